"""Values of parameters and labels, in any form, become elements of exact rings."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from sage.all import QQ, SR, ZZ, PolynomialRing, QQbar
from sage.categories.rings import Rings

from sage_weaver.opes.expressions import parse_scalar, scalar_field
from sage_weaver.rings.algebraic import (
    algebraic_field,
)
from sage_weaver.rings.numbers import LOOKALIKES, rational, rational_or_none
from sage_weaver.rings.polynomials import (
    evaluate,
    is_polynomial,
    symbols_of,
)


def _from_symbolic(expression: Any, what: str) -> Any:
    names = sorted(map(str, expression.variables()))
    if expression.is_numeric() and not hasattr(expression.pyobject(), "variables"):
        return exact(expression.pyobject(), what)
    try:
        if not expression.is_exact():
            raise TypeError
        if not names:
            return QQbar(expression)
        ring = PolynomialRing(QQbar, len(names), names)
        parts = [part.polynomial(ring=ring) for part in expression.numerator_denominator()]
    except (TypeError, ValueError, NotImplementedError):
        raise ValueError(
            f"{what} = {expression} is not an exact algebraic number or a rational function"
        ) from None
    field, numbers = algebraic_field([x for part in parts for x in part.dict().values()])
    remaining, ring = iter(numbers), PolynomialRing(field, len(names), names)
    top, bottom = (ring({key: next(remaining) for key in part.dict()}) for part in parts)
    return top * ~bottom.constant_coefficient() if bottom.is_constant() else top / bottom


def _from_text(text: str, what: str, names: Sequence[str]) -> Any:
    names = list(dict.fromkeys(names))
    roots: dict[str, Any] = {}

    def name_root(match: re.Match[str]) -> str:
        roots[f"sqrt_{len(roots)}"] = QQbar(rational(match[1], f"{what}: the radicand")).sqrt()
        return f" sqrt_{len(roots) - 1} "

    text = re.sub(r"\bsqrt\(([^()]*)\)", name_root, text.translate(LOOKALIKES))
    field = scalar_field((*names, *roots))
    value = parse_scalar(text, field, dict(zip((*names, *roots), field.gens())), what)
    used = [name for name in names if name in symbols_of(value)]
    numbers, images = algebraic_field(list(roots.values())) if roots else (QQ, [])
    ring = PolynomialRing(numbers, used) if used else numbers
    try:
        value = evaluate(value, dict(zip(roots, images)), ring)
    except ZeroDivisionError:
        raise ValueError(f"{what}: division by zero") from None
    return ring(value) if is_polynomial(value) else value


def exact(value: Any, what: str, names: Sequence[str] = ()) -> Any:
    """Return ``value`` as an element of an exact ring. Text may use the symbols ``names``."""
    if isinstance(value, str) or not hasattr(value, "parent") or not value.parent().is_exact():
        number = rational_or_none(value, what)
        if number is not None:
            return number
    if isinstance(value, str):
        return _from_text(value, what, names)
    parent = value.parent() if hasattr(value, "parent") else None
    if parent is SR:
        return _from_symbolic(value, what)
    if parent is None or parent not in Rings().Commutative():
        raise TypeError(f"{what} must be an exact number or polynomial, not {value!r:.80}")
    if not parent.is_exact():
        raise ValueError(f'{what} = {value} is inexact; write it exactly, as in "7/10" or QQ(7)/10')
    if hasattr(parent, "polynomial_ring") and hasattr(value, "polynomial_construction"):
        return parent.polynomial_ring().fraction_field()(value)  # a Laurent polynomial
    if hasattr(parent, "rational_function_field") and parent.base_field() is parent:
        return value.element()
    if not parent.is_integral_domain():
        raise ValueError(f"{what} lies in {parent}, which has zero divisors")
    return QQ(value) if parent is ZZ else value
