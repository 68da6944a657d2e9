"""The principal W-algebra of sl(n), normalized so that its constants are functions of ``c``."""

from __future__ import annotations

from dataclasses import replace

from sage.all import QQ, PolynomialRing
from sage.rings.polynomial.polynomial_element import Polynomial
from sage.structure.element import FieldElement

from sage_weaver.constructions.closure import FUNCTIONS, Generators, Image, ope_tables
from sage_weaver.constructions.free_fields import counting_number
from sage_weaver.constructions.kac_wakimoto import POLYNOMIALS
from sage_weaver.constructions.orbits import read_orbit
from sage_weaver.constructions.reduction import Reduction, require_room
from sage_weaver.runtime.job import Job
from sage_weaver.vertex.wick import LongField


def _generators(reduction: Reduction, n: int, job: Job) -> Generators:
    """From weight 4 on, each is the primary part of the double pole of ``W`` with the last."""
    found = Generators(reduction.wick, 0, True)
    found.append(Image(reduction.stress, (), ~FUNCTIONS.gen()))
    for weight in job.track(range(3, n + 1), "generators"):
        if weight == 3:
            image = reduction.primary(reduction.cocycle(reduction.order[1]), (), found)
        else:
            first, last = found.fields[1], found.fields[-1]
            field = LongField(found.wick, first.times(last, weight)[weight], weight)
            image = reduction.primary(field, (), found)
            image = replace(image, scale=image.scale * found.scales[1] * found.scales[-1])
        found.append(image)
    return found


def _folded(polynomial: Polynomial, s: Polynomial) -> tuple[Polynomial, int]:
    """Write a palindromic polynomial as ``p(t + 1/t) t^m``, and return ``p(s)`` and ``m``."""
    t, folded = POLYNOMIALS.gen(), s.parent().zero()
    middle = (polynomial.degree() + polynomial.valuation()) // 2
    for power in range(polynomial.degree() - middle, -1, -1):
        x = polynomial[middle + power]
        polynomial -= x * (t**2 + 1) ** power * t ** max(middle - power, 0)
        folded = folded * s + x
    if polynomial:
        raise ArithmeticError("a structure constant is no function of the central charge")
    return folded, middle


def wn_tables(n: object, job: Job) -> dict[str, object]:
    size = counting_number(n, "n", 2)
    orbit = read_orbit(["A", size - 1], None)
    require_room(orbit)
    reduction = Reduction(orbit)
    opes = _generators(reduction, size, job).opes(reduction.miura.central, job)
    # Scale W by the root of ``square``. Generator number i holds i factors of W.
    square = 2 * opes[0, 0, 4][()] / (3 * opes[1, 1, 6][()]) if size > 2 else FUNCTIONS.one()
    for (i, j, _), field in opes.items():
        for monomial in field:
            field[monomial] *= square ** ((i + j - sum(index for index, _ in monomial)) // 2)
    c = PolynomialRing(QQ, "c").gen()
    s = 2 + (1 - c / (size - 1)) / (size * (size + 1))  # t + 1/t

    def convert(value: FieldElement) -> FieldElement:
        (top, m), (bottom, other) = (
            _folded(x, s) for x in (value.numerator(), value.denominator())
        )
        if m != other:
            raise ArithmeticError("a structure constant is no function of the central charge")
        return top / bottom

    names = ["L", "W", "V", *(f"W{weight}" for weight in range(5, size + 1))][: size - 1]
    return {
        "name": f"W{size}",
        "parameters": ["c"],
        "generators": {name: weight for weight, name in enumerate(names, 2)},
        "opes": ope_tables(opes, names, convert),
    }
