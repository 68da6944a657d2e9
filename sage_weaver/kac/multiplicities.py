"""
Multiplicities of known factors, and the degree of the rest, from one random line.

The logarithmic derivative of the determinant divided by a guess has simple poles at the
new factors and at those guessed wrongly, and its residues are the missing exponents.
The better the guess, the fewer points determine it; a bad guess only costs time.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from sage_weaver.kac.black_box import BlackBox
from sage_weaver.rings.modular import Unlucky

#: Points beyond those that determine the rational function.
_SPARE_POINTS = 2


def _rational_function(polynomial: Any, modulus: Any) -> tuple[Any, Any] | None:
    """Return a proper fraction that equals ``polynomial`` modulo ``modulus`` with room to spare."""
    ring = modulus.parent()
    previous, remainder, before, cofactor = modulus, polynomial, ring.zero(), ring.one()
    while remainder:
        quotient, following = previous.quo_rem(remainder)
        if quotient.degree() > _SPARE_POINTS and remainder.degree() < cofactor.degree():
            return remainder, cofactor
        previous, remainder = remainder, following
        before, cofactor = cofactor, before - quotient * cofactor
    return None if polynomial else (ring.zero(), ring.one())


def _logarithmic_derivative(box: BlackBox, line: tuple[Any, ...], guess: Mapping[int, int]) -> Any:
    ring = line[0].parent()
    field, t = ring.base_ring(), ring.gen()
    p, direction = int(field.order()), [int(x[1]) for x in line]
    polynomial, modulus = ring.zero(), ring.one()
    while True:
        nodes = [field(box.random.randrange(p)) for _ in range(max(6, modulus.degree() // 3))]
        values, slopes = box.at(
            p, [[int(x(node)) for x in line] for node in nodes], guess, direction
        )
        if not values.all() or len(set(nodes)) < len(nodes) or not all(map(modulus, nodes)):
            raise Unlucky
        for node, slope in zip(nodes, slopes.tolist()):
            polynomial += (slope - polynomial(node)) / modulus(node) * modulus
            modulus *= t - node
        if fraction := _rational_function(polynomial, modulus):
            return fraction


def known_exponents(
    box: BlackBox, line: tuple[Any, ...], guess: Mapping[int, int]
) -> tuple[dict[int, int], int]:
    """Return the exponents of the known factors, and the total degree of what they leave."""
    numerator, denominator = _logarithmic_derivative(box, line, guess)
    p, slope = int(line[0].base_ring().order()), denominator.derivative()
    exponents = dict(guess)
    for index, polynomial in enumerate(box.factors.polynomials):
        if polynomial.degree() > denominator.degree():
            continue
        factor = box.factors.restriction(index, line)
        if factor.degree() != polynomial.degree():
            raise Unlucky
        if not denominator % factor:
            top, bottom = numerator % factor, slope % factor
            if not bottom or top.degree() != bottom.degree() or top % bottom:
                raise Unlucky
            residue = int((top // bottom)[0])
            exponents[index] = exponents.get(index, 0) + residue - p * (residue > p // 2)
            denominator //= factor
    # The residues of a new factor's roots are its multiplicity.
    degree = 0
    for multiplicity in range(1, 1000 * box.evaluator.grading.dimension(box.piece)):
        if denominator.degree() == 0:
            return {index: power for index, power in exponents.items() if power}, degree
        roots = denominator.gcd(numerator - multiplicity * slope)
        degree += multiplicity * int(roots.degree())
        denominator //= roots
    raise Unlucky
