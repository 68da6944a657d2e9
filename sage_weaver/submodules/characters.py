"""Dimensions become Sage series."""

from __future__ import annotations

import math
from collections.abc import Iterable

from sage.all import QQ, ZZ, LaurentPolynomialRing, PowerSeriesRing, PuiseuxSeriesRing, infinity
from sage.rings.puiseux_series_ring_element import PuiseuxSeries
from sage.rings.rational import Rational
from sage.structure.element import RingElement
from sage.structure.parent import Parent

from sage_weaver.submodules.sparse_series import (
    SparseSeries,
    SparseSeriesRing,
    Terms,
    series_latex,
)

Charge = tuple[Rational, ...]

#: Sage's own series are used where they list at most this many coefficients.
_MAX_DENSE = 200_000
#: Sage's Laurent polynomials in several variables hold exponents below this.
_MAX_EXPONENT = 2**14


class TypesetSeries(PuiseuxSeries):
    """Sage's Puiseux series, which ``latex`` prints as mathematics."""

    _latex_ = series_latex

    def add_bigoh(self, precision: Rational) -> TypesetSeries:
        return TypesetSeries(self.parent(), super().add_bigoh(precision))

    def shift(self, exponent: Rational) -> TypesetSeries:
        return TypesetSeries(self.parent(), super().shift(exponent))

    def truncate(self, exponent: Rational) -> TypesetSeries:
        return TypesetSeries(self.parent(), super().truncate(exponent))


def _fits_densely(exponents: Iterable[Rational], copies: int = 1) -> bool:
    exponents = list(exponents)
    index = math.lcm(*(int(x.denominator()) for x in exponents))
    low, high = min(exponents, default=0) * index, max(exponents, default=0) * index
    return (high - low) * copies <= _MAX_DENSE and max(-low, high, index) < 2**31


def _puiseux(home: Parent, terms: Terms, precision: Rational = infinity) -> PuiseuxSeries:
    series = SparseSeries(
        SparseSeriesRing(home.base_ring(), home.variable_name()), terms, precision
    )
    if isinstance(home, SparseSeriesRing):
        return series
    return TypesetSeries(home, series.laurent_part(), series.ramification_index())


def _coefficients(
    levels: dict[Rational, dict[Charge, int]], rank: int
) -> tuple[Parent, dict[Rational, RingElement]]:
    """Return the ring of the coefficients, and each level's sum of ``number * z^charge``."""
    if rank == 0:
        return ZZ, {level: ZZ(counts[()]) for level, counts in levels.items()}
    parts = {q for counts in levels.values() for charge in counts for q in charge}
    is_integral = all(q.denominator() == 1 for q in parts)
    if rank > 1:
        if not is_integral or max(map(abs, parts), default=0) >= _MAX_EXPONENT:
            raise ValueError(
                "a character in several charges needs them to be integers below "
                f"{_MAX_EXPONENT}; rescale them"
            )
        ring = LaurentPolynomialRing(ZZ, [f"z{k}" for k in range(rank)])
        return ring, {
            level: ring({tuple(map(int, charge)): x for charge, x in counts.items() if x} or 0)
            for level, counts in levels.items()
        }
    terms = {level: {q: x for (q,), x in counts.items() if x} for level, counts in levels.items()}
    is_dense = _fits_densely(parts, 10)
    if is_integral and is_dense:
        ring = LaurentPolynomialRing(ZZ, "z")
        return ring, {
            level: ring({int(q): x for q, x in each.items()} or 0) for level, each in terms.items()
        }
    ring = (PuiseuxSeriesRing if is_dense else SparseSeriesRing)(ZZ, "z")
    return ring, {level: _puiseux(ring, each) for level, each in terms.items()}


def series(
    counts: Iterable[tuple[Rational, Charge, int]],
    rank: int,
    step: Rational,
    max_level: Rational,
    shift: Rational,
) -> RingElement:
    """
    Return the sum of ``number * z^charge * q^(level + shift)`` over ``counts``.

    Levels are multiples of ``step``, and the first past ``max_level`` is the error term.

    EXAMPLES::

        sage: from sage_weaver.submodules.characters import series
        sage: series([(0/1, (), 1), (1/1, (), 2)], 0, 1/1, 1/1, 1/10^9)
        q^(1/1000000000) + 2*q^(1000000001/1000000000) + O(q^(2000000001/1000000000))
    """
    levels: dict[Rational, dict[Charge, int]] = {}
    for level, charge, number in counts:
        row = levels.setdefault(level, {})
        row[charge] = row.get(charge, 0) + number
    ring, terms = _coefficients(levels, rank)
    precision = ((max_level / step).floor() + 1) * step
    if step == 1 and shift == 0:
        coefficients = [terms.get(QQ(level), ring.zero()) for level in range(int(precision))]
        return PowerSeriesRing(ring, "q")(coefficients, prec=int(precision))
    terms, precision = {x + shift: value for x, value in terms.items()}, precision + shift
    kind = PuiseuxSeriesRing if _fits_densely([*terms, precision]) else SparseSeriesRing
    return _puiseux(kind(ring, "q"), terms, precision)
