"""Values of parameters and labels, and the one exact ring that holds them all."""

from __future__ import annotations

import contextlib
import functools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from sage.all import AA, QQ, SR, ZZ, NumberField, PolynomialRing, QQbar
from sage.categories.rings import Rings
from sage.rings.fraction_field import FractionField_generic
from sage.rings.number_field.number_field_base import NumberField as NumberFieldBase
from sage.rings.polynomial.multi_polynomial_ring_base import MPolynomialRing_base
from sage.rings.qqbar import number_field_elements_from_algebraics
from sage.structure.element import get_coercion_model

from sage_weaver.presentation.expressions import parse_scalar, scalar_field
from sage_weaver.presentation.numbers import LOOKALIKES, rational, rational_or_none

_UNIVARIATE = next(
    cls for cls in type(QQ["x"]).__mro__ if cls.__name__.startswith("PolynomialRing_gener")
)


def is_fraction_field(ring: Any) -> bool:
    return isinstance(ring, FractionField_generic)


def is_polynomial_ring(ring: Any) -> bool:
    return isinstance(ring, (_UNIVARIATE, MPolynomialRing_base))


def is_number_field(ring: Any) -> bool:
    return isinstance(ring, NumberFieldBase)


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


def _is_algebraic(field: Any) -> bool:
    return field in (AA, QQbar) or is_number_field(field)


def _embedded(number: Any, field: Any) -> Any:
    """Return ``number`` in ``field``. An algebraic one keeps its place in the complex plane."""
    source = number.parent()
    if field.has_coerce_map_from(source) or not (_is_algebraic(source) and _is_algebraic(field)):
        return field(number)
    number = to_algebraic(number)
    if not is_number_field(field):
        return field(number)
    for root in number.minpoly().roots(field, multiplicities=False):
        if to_algebraic(root) == number:
            return root
    raise ValueError(f"{number} does not lie in {field}")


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
    return ring(value) if _is_polynomial(value) else value


def _is_polynomial(value: Any) -> bool:
    return not is_fraction_field(value.parent()) or not symbols_of(value.denominator())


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
    if all(map(_is_algebraic, fields)):
        numbers = [field.gen() for field in proper]
        numbers += [x for value in values for x in numbers_in(value) if x.parent() in (AA, QQbar)]
        for field in proper:
            with contextlib.suppress(ValueError):
                for number in numbers:
                    _embedded(number, field)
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
    number = functools.partial(_embedded, field=field)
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
        number = functools.partial(_embedded, field=constants(ring))
        return ring(evaluate(value, {}, ring, number))
    except (ArithmeticError, TypeError, ValueError):
        raise ValueError(f"{value} does not lie in {ring}") from None


def holding(ring: Any, values: Iterable[Any]) -> Any:
    """Return ``ring``, or its fraction field if one of the ``values`` needs that."""
    return ring if all(map(_is_polynomial, values)) else ring.fraction_field()


def primitive_scale(values: Sequence[Any]) -> Any:
    """Return the scalar that clears the denominators and the common factor of ``values``."""
    field = values[0].parent()
    scale = field.one()
    if is_fraction_field(field):
        denominator = common = None
        for value in values:
            top, bottom = value.numerator(), value.denominator()
            denominator = bottom if denominator is None else denominator.lcm(bottom)
            common = top if common is None else common.gcd(top)
        scale = field(denominator) / common
    return scale * constant_scale([value * scale for value in values])


def constant_scale(values: Sequence[Any]) -> Any:
    """Return the number that makes the coefficients coprime integers, the last one positive."""
    numbers = [number for value in values for number in _numbers_in_numerator(value)]
    scale = numbers[-1].parent().one()
    if numbers[-1].parent() is not QQ:
        scale, numbers = scale / numbers[-1], [number / numbers[-1] for number in numbers]
        if not (is_number_field(numbers[-1].parent()) and numbers[-1].parent().is_absolute()):
            return scale
        numbers = [part for number in numbers for part in number.list() if part]
    return scale * QQ(
        (
            math.lcm(*(int(x.denominator()) for x in numbers)) * numbers[-1].sign(),
            math.gcd(*(int(x.numerator()) for x in numbers)),
        )
    )


def _numbers_in_numerator(value: Any) -> list[Any]:
    """Return the coefficients of a polynomial, perhaps in a fraction field, the leading last."""
    if not is_fraction_field(value.parent()):
        return [value]
    terms = exponents(value.parent().ring()(value))
    return [terms[key] for key in sorted(terms, key=lambda key: (sum(key), key))]
