"""
The new factors of a determinant.

Their product is interpolated modulo one prime after another. A large one is factored modulo
each, since a factor has far fewer digits and lifts from fewer primes. Once it has, it is divided
out, and what is left has far fewer terms.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from sage.all import GF, PolynomialRing
from sage.rings.polynomial.multi_polynomial import MPolynomial

from sage_weaver import rings
from sage_weaver.kac.black_box import BlackBox
from sage_weaver.kernels.jets import Array, Points, power_product
from sage_weaver.linear.interpolation import (
    DENSE_SIZE,
    Exponents,
    LowerSet,
    Newton,
    discover,
    restriction,
    values_at,
)
from sage_weaver.linear.lifting import MAX_PRIMES
from sage_weaver.linear.reconstruction import chinese_remainder, small_fraction, small_fractions
from sage_weaver.linear.sampling import Residues
from sage_weaver.rings.modular import Unlucky
from sage_weaver.runtime.interrupts import long_call

#: A polynomial modulo a prime, without its zero terms.
Terms = dict[Exponents, int]
#: One polynomial modulo several primes.
Images = dict[int, Terms]

#: So many leading coefficients, which are the small ones, identify a factor.
_LEADING = 60
_SURE_BITS = 20
_TRIALS = 10


def _order(exponents: Exponents) -> tuple[int, Exponents]:
    return sum(exponents), exponents


def _combined(images: Images, count: int | None = None) -> tuple[list[Exponents], Array, int]:
    """Return the first ``count`` monomials, their coefficients over the first, and the modulus."""
    keys = sorted(next(iter(images.values())), key=_order, reverse=True)[:count]
    rows = [
        np.array([terms[key] for key in keys]) * pow(terms[keys[0]], -1, p) % p
        for p, terms in images.items()
    ]
    return keys, *chinese_remainder(rows, list(images))


def _sure_fractions(images: Images) -> list[tuple[int, int]]:
    _, values, modulus = _combined(images, _LEADING)
    return [x for value in values if (x := small_fraction(value, modulus, _SURE_BITS))]


def _lifted(images: Images, margin: int) -> dict[Exponents, int] | None:
    """Return a multiple with integer coefficients, if they are small."""
    keys, values, modulus = _combined(images)
    bottoms = [bottom for _, bottom in _sure_fractions(images)] if len(keys) > _LEADING // 2 else []
    found = small_fractions(
        values, modulus, margin, int(np.lcm.reduce([1, *bottoms], dtype=object))
    )
    return found and dict(zip(keys, found[0]))


def _downwards(keys: Sequence[Exponents]) -> list[Exponents]:
    found, stack = set(keys), list(keys)
    for key in stack:
        lower = {(*key[:k], x - 1, *key[k + 1 :]) for k, x in enumerate(key) if x} - found
        found |= lower
        stack += lower
    return sorted(found, key=_order)


class _NewPart:
    """The determinant over ``divisor``, a polynomial of ``degree``, and over the parts found."""

    def __init__(self, box: BlackBox, divisor: Mapping[int, int], degree: int) -> None:
        self._box, self._divisor, self._ring = box, divisor, box.factors.ring
        self.found: list[tuple[MPolynomial, int]] = []
        self._known = Residues(self._ring, [])
        self._strides = np.ones(box.count, np.int64)
        p = next(box.primes)
        # A label with a sign symmetry occurs in even powers.
        if box.count > 1 and math.comb(degree + box.count, degree) > DENSE_SIZE:
            points = np.array(box.points(1, p)) * (
                1 - 2 * np.eye(box.count + 1, box.count, -1, int)
            )
            first, *others = self._values(p, points % p)[:, 0]
            self._strides += np.array(others) == first
        self._support, coefficients = discover(
            lambda points: self._values(p, points), box.count, p, box.random, degree, self._strides
        )
        self.images: Images = {p: self._terms(coefficients)}
        if max(map(sum, self.images[p]), default=0) != degree:
            raise Unlucky

    def _values(self, p: int, points: Points) -> Array:
        values = self._box.at(p, points, self._divisor)
        if self.found:
            known = self._known.at(p, points).T[None]
            values = values * power_product(known, [-power for _, power in self.found], p) % p
        return values.T

    def _terms(self, coefficients: Array) -> Terms:
        keys = map(tuple, (self._support.exponents * self._strides).tolist())
        return {key: x for key, x in zip(keys, coefficients[:, 0].tolist()) if x}

    def add_prime(self) -> None:
        box, first = self._box, next(iter(self.images.values()))
        for p in itertools.islice(box.primes, _TRIALS):
            newton = Newton(self._support, p, box.random, self._strides)
            try:
                points = np.concatenate([newton.points(), box.points(1, p)])
                values = self._values(p, points)
            except Unlucky:
                continue
            newton.add(values[:-1])
            coefficients, exponents = newton.coefficients(), self._support.exponents * self._strides
            terms = self._terms(coefficients)
            # Either shows that the first prime divided a coefficient.
            if (
                terms.keys() - first.keys()
                or values_at(exponents, coefficients, points[-1:], p) != values[-1]
            ):
                raise Unlucky
            if terms.keys() == first.keys():
                self.images[p] = terms
                return
        raise Unlucky

    def is_whole(self, candidate: MPolynomial) -> bool:
        """Tell whether ``candidate`` is a multiple of all that is left, at two points."""
        p = next(self._box.primes)
        points = self._box.points(2, p)
        values, own = self._values(p, points), Residues(self._ring, [candidate]).at(p, points)
        return (int(values[0, 0]) * int(own[1, 0]) - int(values[1, 0]) * int(own[0, 0])) % p == 0

    def _vanishes_on(self, candidate: MPolynomial) -> bool:
        for p in itertools.islice(self._box.primes, _TRIALS):
            ring = PolynomialRing(GF(p), "t")
            line = list(map(ring, zip(*self._box.points(2, p))))
            for root, _ in restriction(candidate, line, ring).roots():
                return not self._values(p, [[int(x(root)) for x in line]]).any()
        return False

    def _modular(self, terms: Mapping[Exponents, int], p: int) -> MPolynomial:
        return PolynomialRing(GF(p), self._box.count, "x")(dict(terms))

    def _factors(self) -> Iterator[tuple[Images, int]]:
        """Yield what seems to be one factor modulo all the primes, with its multiplicity."""
        factored = {}
        for p, terms in self.images.items():
            with long_call(len(terms) > 2000):
                factors = self._modular(terms, p).factor()
            factored[p] = [(_integers(factor), int(power)) for factor, power in factors]
        first, *others = factored
        for terms, power in factored[first] if len(factored[first]) > 1 else ():
            images = {first: terms}
            for p in others:
                alike = [x for x, k in factored[p] if k == power and x.keys() == terms.keys()]
                if alike:
                    options = [images | {p: x} for x in alike]
                    images = max(options, key=lambda option: len(_sure_fractions(option)))
            yield images, power

    def divide_out_factors(self) -> bool:
        """Divide out one factor that lifts, and tell whether there was one."""
        if (
            self._box.count == 1
            or len(self._support) < DENSE_SIZE
            or len(self.images) > 4 * _TRIALS
        ):
            return False
        for images, power in self._factors():
            if (terms := _lifted(images, 2)) and self._vanishes_on(factor := self._ring(terms)):
                self.found.append((factor, power))
                self._known = Residues(self._ring, [x for x, _ in self.found])
                for p, image in self.images.items():
                    quotient = self._modular(image, p) // self._modular(terms, p) ** power
                    self.images[p] = _integers(quotient)
                keys = np.array(list(next(iter(self.images.values()))))
                if len({frozenset(x) for x in self.images.values()}) > 1:
                    raise Unlucky
                self._strides[(keys % self._strides).any(axis=0)] = 1
                reduced = list(map(tuple, (keys // self._strides).tolist()))
                self._support = LowerSet(self._box.count, _downwards(reduced))
                return True
        return False


def _integers(polynomial: MPolynomial) -> Terms:
    return {key: int(x) for key, x in rings.exponents(polynomial).items()}


def new_parts(
    box: BlackBox, divisor: Mapping[int, int], degree: int
) -> list[tuple[MPolynomial, int]]:
    """Return polynomials with exponents, whose product is what ``divisor`` leaves, up to scale."""
    part = _NewPart(box, divisor, degree)
    while len(part.images) < MAX_PRIMES:
        margin = 3 if len(next(iter(part.images.values()))) > _LEADING // 2 else 10
        terms = _lifted(part.images, margin)
        if terms:
            rest, room = box.factors.ring(terms), math.prod(part.images) >> _SURE_BITS
            if max(map(abs, terms.values())) * abs(
                next(iter(terms.values()))
            ) < room or part.is_whole(rest):
                return [*part.found, (rest, 1)]
        if not part.divide_out_factors():
            for _ in range(1 + len(part.images) // 16):
                part.add_prime()
    raise Unlucky
