"""
Multiplicities of known factors, and the degree of the rest, from one random line.

The logarithmic derivative of the determinant divided by a guess has simple poles at the
new factors and at those guessed wrongly, and its residues are the missing exponents.
The better the guess, the fewer points determine it; a bad guess only costs time.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from sage.rings.polynomial.polynomial_element import Polynomial

from sage_weaver.kac.black_box import BlackBox, Line
from sage_weaver.kernels.jets import Array
from sage_weaver.linear.interpolation import fraction_on_line
from sage_weaver.rings.modular import Unlucky


def _logarithmic_derivative(
    box: BlackBox, line: Line, guess: Mapping[int, int]
) -> tuple[Polynomial, Polynomial]:
    p = int(line[0].base_ring().order())
    start, direction = ([int(x[k]) for x in line] for k in (0, 1))

    def slopes(t: Array) -> Array:
        points = (np.array(start) + t[:, None] * direction) % p
        values, logarithmic = box.at(p, points, guess, direction)
        if not values.all():
            raise Unlucky
        return logarithmic

    top, bottom = fraction_on_line(slopes, p, box.random)
    if top.degree() >= bottom.degree():
        raise Unlucky
    return top, bottom


def known_exponents(
    box: BlackBox, line: Line, guess: Mapping[int, int]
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
