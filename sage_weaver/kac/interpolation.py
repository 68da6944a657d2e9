"""
The new part of a determinant, by Newton interpolation on a lower set of exponents.

With random nodes, a Newton coefficient is non-zero exactly when some monomial of the
polynomial is a multiple of its own. So the first prime discovers the set, degree by
degree, and the others reuse it.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sage_weaver.kac.black_box import BlackBox
from sage_weaver.kernels.jets import Array, invert
from sage_weaver.linear.reconstruction import chinese_remainder, small_fraction
from sage_weaver.rings.modular import Unlucky

Exponents = tuple[int, ...]

#: Up to this many monomials, all are sampled at once without looking for zeros.
_DENSE_SIZE = 100
_MARGIN_BITS = 10
_MAX_PRIMES = 2000


def _step(exponents: Exponents, axis: int, step: int) -> Exponents:
    return (*exponents[:axis], exponents[axis] + step, *exponents[axis + 1 :])


class _Newton:
    """Newton coefficients modulo ``p`` on a lower set that grows."""

    def __init__(self, box: BlackBox, divisor: Mapping[int, int], degree: int, p: int) -> None:
        self.box, self.divisor, self.p = box, divisor, p
        self.nodes = np.array(box.points(degree + 1, p), np.int64).T
        # weights[axis, a, j] is the weight of value j in the divided difference of order a.
        gaps = (self.nodes[:, None, :] - self.nodes[:, :, None]) % p
        gaps[:, range(degree + 1), range(degree + 1)] = 1
        self.weights = invert(gaps[None].astype(np.uint32), p)[0].astype(np.int64)
        for order in range(1, degree + 1):
            self.weights[:, order] = self.weights[:, order] * self.weights[:, order - 1] % p
        self.places: dict[Exponents, int] = {}
        self.below = np.zeros((box.count, 0), np.intp)
        #: Row k holds the values after differencing along the first k axes.
        self.stages = np.zeros((box.count + 1, 0), np.int64)

    def extend(self, new: list[Exponents]) -> Array:
        """Sample ``new``, which keeps the set a lower set, and return its coefficients."""
        count, p, first = self.box.count, self.p, len(self.places)
        self.places.update(zip(new, itertools.count(first)))
        below = [[self.places.get(_step(x, axis, -1), 0) for x in new] for axis in range(count)]
        self.below = np.concatenate([self.below, np.array(below, np.intp)], axis=1)
        orders = np.array(new).T
        self.stages = np.concatenate(
            [self.stages, np.zeros((count + 1, len(new)), np.int64)], axis=1
        )
        points = np.take_along_axis(self.nodes, orders, axis=1).T
        self.stages[0, first:] = self.box.at(p, points, self.divisor)[0]
        for axis, order in enumerate(orders):
            places, total = np.arange(first, len(self.places)), 0
            for back in range(order.max() + 1):
                weights = self.weights[axis, order, order - back] * (order >= back)
                total = (total + weights * self.stages[axis, places]) % p
                places = self.below[axis, places]
            self.stages[axis + 1, first:] = total
        return self.stages[-1, first:]

    def monomial_coefficients(self) -> dict[Exponents, int]:
        values, orders = self.stages[-1].copy(), np.array(list(self.places)).T
        for axis, order in enumerate(orders):
            for node in reversed(range(order.max())):
                upper = np.flatnonzero(order > node)
                lower = self.below[axis, upper]
                values[lower] = (values[lower] - self.nodes[axis, node] * values[upper]) % self.p
        return dict(zip(self.places, values.tolist()))


def _discover(newton: _Newton, degree: int) -> list[Exponents]:
    """Extend ``newton`` until it holds the polynomial, and return its non-zero lower set."""
    axes = range(newton.box.count)
    dense = math.comb(degree + len(axes), degree) <= _DENSE_SIZE
    found: list[Exponents] = []
    layer = [(0,) * len(axes)]
    for _ in range(degree + 1):
        if not layer:
            raise Unlucky
        alive = dict.fromkeys(layer if dense else itertools.compress(layer, newton.extend(layer)))
        found += alive
        layer = [
            x
            for x in dict.fromkeys(_step(x, axis, 1) for x in alive for axis in axes)
            if all(_step(x, axis, -1) in alive for axis in axes if x[axis])
        ]
    return list(itertools.compress(found, newton.extend(found))) if dense else found


def new_part(box: BlackBox, divisor: Mapping[int, int], degree: int) -> Any:
    """Return a multiple over ``QQ`` of the quotient by ``divisor``, a polynomial of ``degree``."""
    newton = _Newton(box, divisor, degree, next(box.primes))
    lower_set = _discover(newton, degree)
    image = newton.monomial_coefficients()
    support = [exponents for exponents in image if image[exponents]]
    leading = max(support, key=lambda exponents: (sum(exponents), exponents[::-1]), default=())
    if sum(leading) != degree:
        raise Unlucky
    residues, modulus = [0] * len(support), 1
    for _ in range(_MAX_PRIMES):
        if image[leading]:
            p, scale = newton.p, pow(image[leading], -1, newton.p)
            residues = chinese_remainder(residues, modulus, [image[x] * scale for x in support], p)
            modulus *= p
            if integers := _integer_multiple(residues, modulus):
                return box.factors.ring(dict(zip(support, integers)))
        newton = _sampled(box, divisor, degree, lower_set)
        image = dict.fromkeys(support, 0) | newton.monomial_coefficients()
        if sum(map(bool, image.values())) > len(support):
            raise Unlucky  # The first prime divided a coefficient.
    raise Unlucky


def _sampled(box: BlackBox, divisor: Mapping[int, int], degree: int, lower_set: Any) -> _Newton:
    for _ in range(10):
        try:
            newton = _Newton(box, divisor, degree, next(box.primes))
            newton.extend(lower_set)
        except Unlucky:
            continue
        return newton
    raise Unlucky


def _integer_multiple(residues: list[int], modulus: int) -> list[int] | None:
    """Return integers, much smaller than ``modulus``, that are proportional to ``residues``."""
    bound, denominator = modulus >> _MARGIN_BITS, 1
    for residue in residues:
        value = residue * denominator % modulus
        if min(value, modulus - value) > bound >> _MARGIN_BITS:
            fraction = small_fraction(value, modulus, _MARGIN_BITS)
            if fraction is None or denominator * fraction[1] > bound:
                return None
            denominator *= fraction[1]
    half = modulus // 2
    integers = [(residue * denominator + half) % modulus - half for residue in residues]
    margin = _MARGIN_BITS * (1 if len(residues) > 8 else 2)
    return integers if max(map(abs, integers)) * denominator < modulus >> margin else None
