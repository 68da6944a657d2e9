"""Dimensions become Sage series."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from sage.all import QQ, ZZ, LaurentPolynomialRing, PowerSeriesRing, PuiseuxSeriesRing


def _puiseux(ring: Any, name: str, terms: Mapping[Any, Any], precision: Any = None) -> Any:
    parent = PuiseuxSeriesRing(ring, name)
    laurent = parent.laurent_series_ring()
    exponents = [*terms, *([] if precision is None else [precision])]
    index = math.lcm(*(int(x.denominator()) for x in exponents))
    total = sum(
        (value * laurent.gen() ** ZZ(x * index) for x, value in terms.items()), laurent.zero()
    )
    return parent(total if precision is None else total.add_bigoh(ZZ(precision * index)), e=index)


def _charge_monomials(charges: Iterable[tuple[Any, ...]], rank: int) -> tuple[Any, dict[Any, Any]]:
    charges = set(charges)
    if rank == 0:
        return ZZ, {(): ZZ(1)}
    if all(q.denominator() == 1 for charge in charges for q in charge):
        ring = LaurentPolynomialRing(ZZ, "z" if rank == 1 else [f"z{k}" for k in range(rank)])
        return ring, {x: math.prod(z ** ZZ(q) for z, q in zip(ring.gens(), x)) for x in charges}
    if rank > 1:
        raise ValueError("a character in several charges needs them to be integers; rescale them")
    return PuiseuxSeriesRing(ZZ, "z"), {x: _puiseux(ZZ, "z", {x[0]: 1}) for x in charges}


def series(
    counts: Iterable[tuple[Any, tuple[Any, ...], int]],
    rank: int,
    step: Any,
    max_level: Any,
    shift: Any,
) -> Any:
    """
    Return the sum of ``number * z^charge * q^(level + shift)`` over ``counts``.

    Levels are multiples of ``step``, and the first past ``max_level`` is the error term.
    """
    counts = list(counts)
    ring, monomials = _charge_monomials((charge for _, charge, _ in counts), rank)
    terms: dict[Any, Any] = {}
    for level, charge, number in counts:
        terms[level] = terms.get(level, ring.zero()) + number * monomials[charge]
    precision = ((max_level / step).floor() + 1) * step
    if step == 1 and shift == 0:
        coefficients = [terms.get(QQ(level), ring.zero()) for level in range(int(precision))]
        return PowerSeriesRing(ring, "q")(coefficients, prec=int(precision))
    return _puiseux(ring, "q", {x + shift: value for x, value in terms.items()}, precision + shift)
