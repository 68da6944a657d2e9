"""Rings of polynomials and rational functions, and the one ring that holds several values."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from sage.all import AA, QQ, ZZ, PolynomialRing, QQbar
from sage.rings.fraction_field import FractionField_generic
from sage.rings.polynomial.multi_polynomial_ring_base import MPolynomialRing_base
from sage.structure.element import get_coercion_model

from sage_weaver.rings.algebraic import (
    algebraic_field,
    embedded,
    is_algebraic,
    to_algebraic,
)

_UNIVARIATE = next(
    cls for cls in type(QQ["x"]).__mro__ if cls.__name__.startswith("PolynomialRing_gener")
)


def is_fraction_field(ring: Any) -> bool:
    return isinstance(ring, FractionField_generic)


def is_polynomial_ring(ring: Any) -> bool:
    return isinstance(ring, (_UNIVARIATE, MPolynomialRing_base))


def variable_names(ring: Any) -> tuple[str, ...]:
    """Return the symbols of a polynomial ring or its fraction field, inner ones first."""
    if is_fraction_field(ring):
        return variable_names(ring.ring())
    if is_polynomial_ring(ring):
        return variable_names(ring.base_ring()) + tuple(ring.variable_names())
    return ()


def constants(ring: Any) -> Any:
    """Return the field of numbers under a polynomial ring or its fraction field."""
    while is_fraction_field(ring) or is_polynomial_ring(ring):
        ring = ring.base_ring()
    return ring if ring.is_field() else ring.fraction_field()


def has_symbols(ring: Any) -> bool:
    """Tell whether ``ring`` holds functions, algebraic ones included, and not just numbers."""
    base = ring.base_ring()
    return bool(variable_names(ring)) or (base is not ring and has_symbols(base))


def exponents(polynomial: Any) -> dict[tuple[int, ...], Any]:
    """Return the terms of a polynomial in one variable or several."""
    return {
        (int(key),) if isinstance(key, (int, type(ZZ(0)))) else tuple(map(int, key)): value
        for key, value in polynomial.dict().items()
    }


def evaluate(
    value: Any, images: Mapping[str, Any], ring: Any, number: Callable[[Any], Any] | None = None
) -> Any:
    """
    Return ``value`` in ``ring``, with the variables named in ``images`` replaced.

    Other variables keep their names, and constants go through ``number``. The result lies
    in the fraction field if it has to. A pole raises ``ZeroDivisionError``.
    """
    parent = value.parent()
    if is_fraction_field(parent):
        top, bottom = (
            evaluate(part, images, ring, number)
            for part in (value.numerator(), value.denominator())
        )
        if not bottom:
            raise ZeroDivisionError(f"the denominator {value.denominator()} vanishes")
        return top / bottom
    if not is_polynomial_ring(parent):
        return ring(value if number is None else number(value))
    total = ring.zero()
    for powers, coefficient in exponents(value).items():
        term = evaluate(coefficient, images, ring, number)
        for name, power in zip(parent.variable_names(), powers):
            if power:
                term = term * (images[name] if name in images else variable(ring, name)) ** power
        total = total + term
    return total


def variable(ring: Any, name: str) -> Any:
    """Return the variable ``name`` of ``ring`` or of a ring under it."""
    layer = ring
    while True:
        layer = layer.ring() if is_fraction_field(layer) else layer
        if is_polynomial_ring(layer) and name in layer.variable_names():
            return ring(layer.gen(layer.variable_names().index(name)))
        if layer.base_ring() is layer:
            raise ValueError(f"the symbol {name} has no value in {ring}")
        layer = layer.base_ring()


def symbol(name: str) -> Any:
    return PolynomialRing(QQ, name).gen()


def symbols_of(value: Any) -> set[str]:
    """Return the names of the variables that occur in ``value``."""
    parent = value.parent()
    if is_fraction_field(parent):
        return symbols_of(value.numerator()) | symbols_of(value.denominator())
    if not is_polynomial_ring(parent):
        return set()
    return set(map(str, value.variables())).union(*map(symbols_of, value.coefficients()))


def is_polynomial(value: Any) -> bool:
    return not is_fraction_field(value.parent()) or not symbols_of(value.denominator())


def numbers_in(value: Any) -> Iterable[Any]:
    if is_fraction_field(value.parent()):
        yield from numbers_in(value.numerator())
        yield from numbers_in(value.denominator())
    elif is_polynomial_ring(value.parent()):
        for coefficient in value.coefficients():
            yield from numbers_in(coefficient)
    else:
        yield value


def _common_constants(values: Sequence[Any]) -> Any:
    """Return a field over those of the ``values``. Of ``QQbar`` it takes only what occurs."""
    fields = list(dict.fromkeys(constants(value.parent()) for value in values))
    fields = [field for field in fields if field is not QQ] or [QQ]
    proper = [field for field in fields if field not in (AA, QQbar)]
    for field in proper:
        if all(map(field.has_coerce_map_from, fields)):
            return field
    if all(map(is_algebraic, fields)):
        numbers = [field.gen() for field in proper]
        numbers += [x for value in values for x in numbers_in(value) if x.parent() in (AA, QQbar)]
        for field in proper:
            with contextlib.suppress(ValueError):
                for number in numbers:
                    embedded(number, field)
                return field
        return algebraic_field(list(map(to_algebraic, numbers)))[0] if numbers else QQ
    try:
        return get_coercion_model().common_parent(*fields)
    except TypeError:
        raise ValueError(
            f"the values have no common field: {', '.join(map(str, fields))}"
        ) from None


def common_ring(values: Sequence[Any], order: Sequence[str] = ()) -> tuple[Any, list[Any]]:
    """
    Return one ring that holds the exact ``values``, and the values in it.

    Variables of one name are the same variable. Those named in ``order`` come first.
    """
    field = _common_constants(values)
    number = functools.partial(embedded, field=field)
    found = dict.fromkeys(name for value in values for name in variable_names(value.parent()))
    inner = [name for name in found if name in variable_names(field.base_ring())]
    names = [
        name for name in dict.fromkeys([*order, *found]) if name in found and name not in inner
    ]
    ring = field
    if names:
        parents = dict.fromkeys(value.parent() for value in values)
        whole = (p.ring() if is_fraction_field(p) else p for p in parents)
        own = [p for p in whole if is_polynomial_ring(p) and list(p.variable_names()) == names]
        ring = next((p for p in own if p.base_ring() is field), PolynomialRing(field, names))
        if any(is_fraction_field(p) or is_fraction_field(p.base_ring()) for p in parents):
            ring = ring.fraction_field()
    try:
        return ring, [
            value if value.parent() is ring else ring(evaluate(value, {}, ring, number))
            for value in values
        ]
    except ZeroDivisionError:
        raise ValueError(f"a denominator of {list(values)} vanishes in {ring}") from None


def convert(value: Any, ring: Any) -> Any:
    """Return ``value`` in ``ring``, matching variables by name."""
    if ring.has_coerce_map_from(value.parent()):
        return ring(value)
    try:
        number = functools.partial(embedded, field=constants(ring))
        return ring(evaluate(value, {}, ring, number))
    except (ArithmeticError, TypeError, ValueError):
        raise ValueError(f"{value} does not lie in {ring}") from None


def holding(ring: Any, values: Iterable[Any]) -> Any:
    """Return ``ring``, or its fraction field if one of the ``values`` needs that."""
    return ring if all(map(is_polynomial, values)) else ring.fraction_field()
