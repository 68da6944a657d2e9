"""Numbers of states, from the generating function and without listing any."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from sage.all import ZZ, LaurentPolynomialRing

from sage_weaver.presentation import rings

Charge = tuple[int, ...]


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
        self._ring = LaurentPolynomialRing(ZZ, [f"z{k}" for k in range(rank)]) if rank else None
        self._series: list[Any] = []
        self._counts: dict[int, dict[Charge, int]] = {}

    def _expand(self, length: int) -> list[Any]:
        one = 1 if self._ring is None else self._ring.one()
        series = [one] + [0 * one] * (length - 1)
        for first, step, charge, odd in self._families:
            monomial = one * self._sign if odd else one
            for variable, power in zip(self._ring.gens() if self._ring else (), charge):
                monomial *= variable**power
            plain = monomial == 1
            for depth in range(first, length, step):
                levels = range(depth, length)
                for level in reversed(levels) if odd else levels:
                    if lower := series[level - depth]:
                        series[level] = series[level] + (lower if plain else lower * monomial)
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
