"""What tells one ring from every other, for the keys of caches and checkpoints."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator

from sage.all import QQ, ComplexField, QQbar
from sage.rings.finite_rings.finite_field_base import FiniteField
from sage.rings.number_field.number_field import NumberField_cyclotomic
from sage.rings.polynomial.multi_polynomial_ring_base import MPolynomialRing_base
from sage.structure.element import RingElement
from sage.structure.parent import Parent

from sage_weaver.rings.algebraic import is_number_field, to_algebraic
from sage_weaver.rings.polynomials import (
    constants,
    exponents,
    is_fraction_field,
    is_polynomial_ring,
    variable_names,
)


def _embedding(field: Parent) -> Iterator[str]:
    """Yield the embedding of a number field, if its name does not show it, or too few digits."""
    target = field.coerce_embedding().codomain()
    if is_number_field(target):
        yield from (str(target), *_hidden(target))
        return
    try:
        image = to_algebraic(field.gen())
    except ValueError:
        yield str(target)
        return
    roots = field.polynomial().roots(QQbar, multiplicities=False)
    gap = min((abs((x - y).n()) for x, y in itertools.combinations(roots, 2)), default=1)
    if isinstance(field, NumberField_cyclotomic) or gap <= 1e-10 * abs(image.n()):
        approximations = [ComplexField(200)(x) for x in roots]
        yield f"root {min(range(len(roots)), key=lambda k: abs(approximations[k] - image.n(200)))}"


def _hidden(ring: Parent) -> Iterator[str]:
    """Yield what the printed name of ``ring`` leaves out."""
    if is_fraction_field(ring):
        yield from _hidden(ring.ring())
        return
    base = ring.base_ring()
    if isinstance(ring, FiniteField):
        if ring.degree() > 1:  # The elements may print as integers or logarithms.
            yield from (str(ring.modulus()), str(ring.gen()))
        return
    if ring is QQ or base is ring:
        return
    if isinstance(ring, MPolynomialRing_base) and ring.term_order().name() != "degrevlex":
        yield str(ring.term_order())
    if is_number_field(ring) and ring.coerce_embedding() is not None:
        yield from _embedding(ring)
    if base is not QQ and str(base) not in str(ring):
        yield str(base)
    yield from _hidden(base)


def _terms(value: RingElement) -> object:
    if is_fraction_field(value.parent()):
        return [_terms(value.numerator()), _terms(value.denominator())]
    if is_polynomial_ring(value.parent()):
        return [[powers, _terms(x)] for powers, x in sorted(exponents(value).items())]
    return str(value)


def ring_key(ring: Parent, values: Iterable[RingElement] = ()) -> object:
    """
    Return JSON data that tells ``ring`` from every other ring, in every process.

    It is the printed name wherever that is enough, so checkpoints over such rings keep their
    keys. Where a symbol and a number print alike, the key also spells out the ``values``.

    EXAMPLES::

        sage: from sage_weaver.rings.keys import ring_key
        sage: ring_key(QQ)
        'Rational Field'
        sage: ring_key(GF(121, "a", modulus=[1, 0, 1]))
        ['Finite Field in a of size 11^2', 'x^2 + 1', 'a']
    """
    hidden: list[object] = list(_hidden(ring))
    numbers, names = constants(ring), list(variable_names(ring))
    while numbers.base_ring() is not numbers:
        if is_number_field(numbers) or isinstance(numbers, FiniteField):
            names.append(numbers.variable_name())
        numbers = numbers.base_ring()
    if len(set(names)) < len(names):
        hidden.append(list(map(_terms, values)))
    return [str(ring), *hidden] if hidden else str(ring)
