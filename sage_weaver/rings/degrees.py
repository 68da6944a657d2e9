"""
A guard against algebraic numbers whose number field would take too long to find.

Sage keeps an algebraic number as an expression in roots of polynomials, and finding its field
joins the fields of all these roots. Each independent square root doubles the degree.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NoReturn

from sage.all import QQ
from sage.rings import qqbar
from sage.rings.integer import Integer
from sage.rings.qqbar import AlgebraicNumber_base as Algebraic
from sage.rings.rational import Rational

from sage_weaver.runtime.limits import SizeLimitError

MAX_DEGREE = 64
#: A single root needs no joining of fields.
_MAX_SINGLE_DEGREE = 256


def independent_radicands(radicands: Iterable[Rational]) -> Iterator[Rational]:
    """Yield those of ``radicands`` that are no square times a product of earlier ones."""
    products = [QQ(1)]
    for radicand in radicands:
        if not any((radicand * x).is_square() for x in products):
            products += [radicand * x for x in products]
            yield radicand


def _roots(numbers: Iterable[Algebraic]) -> list[tuple[Algebraic, int, Integer | None]]:
    """Return the roots that ``numbers`` are made of, their degrees, and radicands if quadratic."""
    seen: set[int] = set()
    stack, roots = list(numbers), []
    while stack:
        number = stack.pop()
        node = number._descr
        identity = id(node.generator() if isinstance(node, qqbar.ANExtensionElement) else node)
        if identity in seen or isinstance(node, qqbar.ANRational):
            continue
        seen.add(identity)
        if isinstance(node, qqbar.ANBinaryExpr):
            stack += [node._left, node._right]
        elif isinstance(node, qqbar.ANUnaryExpr):
            stack.append(node._arg)
        else:
            if isinstance(node, qqbar.ANRoot):
                parts = [qqbar.QQbar(x) for x in node._poly.poly().list()]
                stack += parts
                values = [x._descr._value for x in parts if isinstance(x._descr, qqbar.ANRational)]
            else:
                values = parts = node.generator().field().polynomial().list()
            is_quadratic = len(values) == len(parts) == 3
            radicand = values[1] ** 2 - 4 * values[0] * values[2] if is_quadratic else None
            roots.append((number, len(parts) - 1, radicand))
    return roots


def refuse_large_field() -> NoReturn:
    raise SizeLimitError(
        f"these algebraic numbers need a number field of degree over {MAX_DEGREE}, which would "
        "take too long to find; use a symbol in their place, or give them in a NumberField"
    )


def require_small_field(numbers: Iterable[Algebraic]) -> None:
    """Refuse ``numbers`` that join several roots into a field of more than ``MAX_DEGREE``."""
    roots = _roots(numbers)
    degree = 1
    for _ in independent_radicands(x for _, _, x in roots if x is not None):
        degree *= 2
        if degree > MAX_DEGREE:
            refuse_large_field()
    others = [size for _, size, radicand in roots if radicand is None]
    if max(others, default=0) > _MAX_SINGLE_DEGREE:
        refuse_large_field()
    if degree * math.prod(others) <= max([MAX_DEGREE, *others]):
        return
    # The product of the degrees is only a bound, so join the roots one at a time. The least
    # compositum of their polynomials takes far less time than the field itself.
    joined = QQ["x"].gen().__pari__()
    for root, _, _ in sorted(roots, key=lambda x: x[1]):
        polynomial = root.minpoly().change_variable_name("x").__pari__()
        joined = min(joined.polcompositum(polynomial), key=lambda x: x.poldegree())
        if joined.poldegree() > max(MAX_DEGREE, polynomial.poldegree()):
            refuse_large_field()
