"""Algebraic numbers, in embedded number fields."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from sage.all import AA, QQ, NumberField, QQbar
from sage.rings.number_field.number_field_base import NumberField as NumberFieldBase
from sage.rings.qqbar import number_field_elements_from_algebraics


def is_number_field(ring: Any) -> bool:
    return isinstance(ring, NumberFieldBase)


def algebraic_field(numbers: Sequence[Any]) -> tuple[Any, list[Any]]:
    """Return an embedded number field that holds the algebraic ``numbers``, and them in it."""
    numbers = [QQbar(number) for number in numbers]
    field, elements, embedding = number_field_elements_from_algebraics(numbers, minimal=True)
    if field is QQ:
        return QQ, list(map(QQ, elements))
    root = QQbar(embedding(field.gen()))
    if field.degree() == 2:
        square = field.polynomial().discriminant().squarefree_part()
        name = "I" if square == -1 else f"sqrt{square}".replace("-", "m")
        latex = "i" if square == -1 else rf"\sqrt{{{square}}}"
        polynomial, image = QQ["x"]([-square, 0, 1]), QQbar(square).sqrt()
    else:
        name, latex, polynomial, image = "a", "a", field.polynomial(), root
    image = AA(image) if image.imag() == 0 else image
    result = NumberField(polynomial, name, embedding=image, latex_name=latex)
    generator = result.gen()
    if field.degree() == 2:
        roots = field.polynomial().roots(result, multiplicities=False)
        generator = next(x for x in roots if to_algebraic(x) == root)
    return result, [result(element.polynomial()(generator)) for element in elements]


def to_algebraic(number: Any) -> Any:
    """Return an element of ``QQ``, ``QQbar`` or an embedded number field in ``QQbar``."""
    parent = number.parent()
    if parent is QQ or not is_number_field(parent):
        return QQbar(number)
    if parent.coerce_embedding() is None:
        if number in QQ:
            return QQbar(QQ(number))
        raise ValueError(f"{parent} has no embedding in the complex numbers; give it one")
    approximation = parent.gen_embedding().n(200)
    roots = parent.polynomial().roots(QQbar, multiplicities=False)
    return QQbar(number.polynomial()(min(roots, key=lambda x: abs(x.n(200) - approximation))))


def is_algebraic(field: Any) -> bool:
    return field in (AA, QQbar) or is_number_field(field)


def embedded(number: Any, field: Any) -> Any:
    """Return ``number`` in ``field``. An algebraic one keeps its place in the complex plane."""
    source = number.parent()
    if field.has_coerce_map_from(source) or not (is_algebraic(source) and is_algebraic(field)):
        return field(number)
    number = to_algebraic(number)
    if not is_number_field(field):
        return field(number)
    for root in number.minpoly().roots(field, multiplicities=False):
        if to_algebraic(root) == number:
            return root
    raise ValueError(f"{number} does not lie in {field}")
