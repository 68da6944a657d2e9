"""Factors of polynomials over a field that may hold symbols, and the roots that it can adjoin."""

from __future__ import annotations

from collections.abc import Sequence

from sage.all import PolynomialRing, QQbar
from sage.rings.polynomial.polynomial_element import Polynomial
from sage.structure.element import RingElement
from sage.structure.parent import Parent

from sage_weaver import rings
from sage_weaver.rings.algebraic import is_number_field, to_algebraic
from sage_weaver.rings.scaling import primitive_scale


def irreducible_factors(field: Parent, coefficients: Sequence[RingElement]) -> list[Polynomial]:
    """Return the distinct factors of the polynomial with these ``coefficients``, lowest first."""
    symbols, name = rings.variable_names(field), "t"
    while name in symbols:
        name += "t"
    ring = PolynomialRing(field, name)
    if len(coefficients) == 2:
        return [ring(coefficients)]
    try:
        if not symbols:
            return [factor for factor, _ in ring(coefficients).factor()]
        # Sage factors over few fields of functions, but over all their polynomial rings.
        flat = PolynomialRing(rings.constants(field), [*symbols, name])
        scale, t = primitive_scale([x for x in coefficients if x]), flat.gens()[-1]
        whole = flat.sum(rings.convert(x * scale, flat) * t**k for k, x in enumerate(coefficients))
        factors = [factor for factor, _ in whole.factor() if factor.degree(t)]
    except NotImplementedError:
        raise ValueError(f"these tops need to factor over {field}, which Sage cannot") from None
    return [rings.evaluate(factor, {name: ring.gen()}, ring) for factor in factors]


def with_constant_root(factor: Polynomial) -> Parent:
    """Return the same symbols over more numbers, so that ``factor`` has a root, or refuse."""
    field, coefficients = factor.base_ring(), factor.monic().list()
    numbers, roots = rings.constants(field), []
    if is_number_field(numbers) and not any(map(rings.symbols_of, coefficients)):
        polynomial = QQbar["t"]([to_algebraic(rings.convert(x, numbers)) for x in coefficients])
        roots = polynomial.roots(multiplicities=False)
    elif is_number_field(numbers) and factor.degree() == 2:
        discriminant = coefficients[1] ** 2 - 4 * coefficients[0]
        parts = (discriminant.numerator() * discriminant.denominator()).factor()
        if not any(power % 2 for _, power in parts):
            roots = [to_algebraic(rings.convert(parts.unit(), numbers)).sqrt()]
    if not roots:
        raise ValueError(
            f"these tops need a root of {factor} over {field}. Give the parameters and labels "
            "algebraic numbers as their values, or use a named top"
        )
    return rings.common_ring([field.one(), roots[0]])[0]
