"""Numbers of states, from the generating function and without listing any."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from operator import add
from typing import Any

from sage.all import ZZ, LaurentPolynomialRing

from sage_weaver import rings

Charge = tuple[int, ...]


def _divide(series: list[Any], depth: int, factor: Any = None) -> None:
    """Divide ``series`` by ``1 - factor * q^depth``."""
    for level in range(depth, len(series)):
        if lower := series[level - depth]:
            series[level] = series[level] + (lower if factor is None else lower * factor)


def _with_family(series: list[Any], first: int, step: int, z: Any, odd: bool) -> list[Any]:
    """
    Multiply ``series`` by the generating function of one generator's modes.

    With ``x = z q^first`` and ``p = q^step``, the identities of Euler and Cauchy give it as the
    sum of ``x^n p^(n(n-1)/2) / (p; p)_n`` for a fermion, and of
    ``x^n p^(n(n-1)) / ((p; p)_n (x; p)_n)`` for a boson. Few terms reach a given level.
    """
    total, term, start = list(series), series, 0
    for n in itertools.count():
        start += first + step * n * (1 if odd else 2)
        if start >= len(series):
            break
        term = [x * z for x in term[: len(series) - start]]
        _divide(term, step * (n + 1))
        if not odd:
            _divide(term, first + step * n, z)
        total[start:] = map(add, total[start:], term)
    return total


class Counter:
    """
    Counts the properly ordered products of creation modes, by level and charge.

    A family ``(first, step, charge, odd)`` has modes of depth ``first``, ``first + step``
    and so on; a bosonic one has ``first > 0``. With ``sign = -1``, odd products count -1.
    """

    def __init__(
        self, families: Sequence[tuple[int, int, Charge, bool]], rank: int, sign: int
    ) -> None:
        self._families, self._sign = families, sign
        self._ring: Any = None
        if rank:  # In one variable, Sage's dense polynomials are much faster.
            names = [f"z{k}" for k in range(rank)]
            self._ring = LaurentPolynomialRing(ZZ, names if rank > 1 else "z")
        self._series: list[Any] = []
        self._counts: dict[int, dict[Charge, int]] = {}

    def _expand(self, length: int) -> list[Any]:
        one = 1 if self._ring is None else self._ring.one()
        series = [one] + [0 * one] * (length - 1)
        # Charged bosons come last, as they spread the charges most.
        for first, step, charge, odd in sorted(self._families, key=lambda x: (any(x[2]), not x[3])):
            monomial = one * self._sign if odd else one
            for variable, power in zip(self._ring.gens() if self._ring else (), charge):
                monomial *= variable**power
            series = _with_family(series, first, step, monomial, odd)
        return series

    def counts(self, level: int) -> dict[Charge, int]:
        """Return the non-zero counts at ``level`` by charge."""
        if level not in self._counts:
            if level >= len(self._series):
                self._series = self._expand(max(level + 1, len(self._series) * 3 // 2, 8))
            value = self._series[level]
            counts = {(): value} if self._ring is None else rings.exponents(value)
            self._counts[level] = {charge: int(x) for charge, x in counts.items() if x}
        return self._counts[level]
