"""A back end that records the recursion's arithmetic as a circuit, for use at many points."""

from __future__ import annotations

import random
from collections.abc import Callable

from sage.all import QQ
from sage.rings.rational import Rational
from sage.structure.element import RingElement

from sage_weaver.engine.coefficients import Coefficients, Parts, Scalar, back_end
from sage_weaver.engine.engine import Engine
from sage_weaver.engine.module_data import ModuleData
from sage_weaver.kernels import can_record, circuits
from sage_weaver.rings.modular import Unlucky, random_primes, reduction, residue


class _Ring:
    """As much of a ring as a ``Table`` asks for."""

    def __init__(self, rational: Callable[[Rational], Scalar]) -> None:
        self._rational = rational

    def __call__(self, number: Rational | int) -> Scalar:
        return self._rational(QQ(number))

    def one(self) -> Scalar:
        return self(1)


class Recorded(Coefficients):
    """
    The values are nodes of ``circuit``, whose leaves are polynomials of the back end ``exact``.

    Values count as equal if they agree at a few random points modulo primes, so no proof
    may rest on this back end. It cannot ``lower``.
    """

    def __init__(self, data: ModuleData) -> None:
        self.exact = back_end(data.ring, data.coefficients())
        self.public, self.ring = data.ring, _Ring(self.rational)
        self.denominators = self.exact.denominators
        generator = random.Random(data.key)
        self._reductions: dict[int, Callable[[RingElement], int]] = {}
        for p in random_primes(generator):
            reduce = reduction(data.ring, p, generator)
            try:
                list(map(reduce, data.coefficients()))
            except Unlucky:
                continue
            self._reductions[p] = reduce
            if len(self._reductions) == circuits.FINGERPRINT_PRIMES:
                break
        self.circuit = circuits.Circuit(list(self._reductions), self.exact.ring)
        self._rationals: dict[Rational, Scalar] = {}
        self.zero, self.one = self.ring(0), self.ring(1)

    def rational(self, number: Rational | int) -> Scalar:
        if number not in self._rationals:
            residues = [residue(number, p) for p in self._reductions]
            self._rationals[number] = self.circuit.leaf(residues, self.exact.rational(number))
        return self._rationals[number]

    def lift(self, value: RingElement) -> Scalar:
        residues = [reduce(value) for reduce in self._reductions.values()]
        return self.circuit.leaf(residues, self.exact.lift(value))

    def combine(self, parts: Parts) -> dict[int, Scalar]:
        return self.circuit.combine(parts)


def recording_engine(data: ModuleData) -> Engine:
    """Return an engine that records if it can, and else an exact one."""
    return Engine(data, Recorded(data) if can_record() else None)
