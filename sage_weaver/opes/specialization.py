"""A presentation at given values of its parameters."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sage.all import AA, QQ, QQbar
from sage.structure.element import RingElement
from sage.structure.parent import Parent

from sage_weaver import rings
from sage_weaver.opes.constants import scalar_text, warn_if_rounded
from sage_weaver.opes.expressions import suggestion
from sage_weaver.opes.names import folded
from sage_weaver.opes.reader import Presentation
from sage_weaver.opes.table import Table
from sage_weaver.opes.values import exact
from sage_weaver.rings.algebraic import algebraic_field, embedded, is_number_field, legend


@dataclass(frozen=True, eq=False)
class Specialization:
    """``values`` has every parameter. They lie in ``table.ring``; a symbolic one is a variable."""

    presentation: Presentation
    values: dict[str, RingElement]
    table: Table


def substitute(value: RingElement, images: Mapping[str, RingElement]) -> RingElement:
    """Return ``value`` with the variables named in ``images`` replaced, in a ring that fits."""
    present = rings.variable_names(value.parent())
    occurring = rings.symbols_of(value)
    if not images.keys() & set(present):
        return value
    used = [name for name in present if name in images and name in occurring]
    kept = [rings.symbol(name) for name in present if name not in images and name in occurring]
    numbers = list(rings.numbers_in(value)) or [rings.constants(value.parent()).one()]
    ring, converted = rings.common_ring([*(images[name] for name in used), *kept, *numbers])
    constants = dict(zip(numbers, converted[len(used) + len(kept) :]))
    try:
        result = rings.evaluate(value, dict(zip(used, converted)), ring, constants.__getitem__)
    except ZeroDivisionError:
        raise ValueError(f"{value} has a pole at {values_text(images)}") from None
    return rings.holding(ring, [result])(result)


def values_text(values: Mapping[str, RingElement]) -> str:
    """Write the values that are more than a symbol under its own name."""
    shown = {name: value for name, value in values.items() if not is_symbol(value, name)}
    if roots := [name for name, value in shown.items() if value.parent() in (AA, QQbar)]:
        shown |= zip(roots, algebraic_field([shown[name] for name in roots])[1])
    fields = dict.fromkeys(
        x.parent() for value in shown.values() for x in rings.numbers_in(value) if x not in QQ
    )
    legends = "; ".join(filter(None, map(legend, fields)))
    text = ", ".join(f"{name} = {_value_text(value)}" for name, value in shown.items())
    return f"{text}, where {legends}" if legends else text


def is_symbol(value: RingElement, name: str) -> bool:
    """Tell whether ``value`` is the symbol ``name``, and not a number that prints so."""
    return str(value) == name and rings.has_symbols(value.parent())


def _value_text(value: RingElement) -> str:
    """Write a value in several square roots with these, not with the generator of their field."""
    field = rings.constants(value.parent())
    if is_number_field(field) and field.absolute_degree() > 2 and "_plus_" in field.variable_name():
        with contextlib.suppress(ValueError):
            return scalar_text(value)
    return str(value)


def read_values(
    given: Mapping[str, object], names: Sequence[str], kind: str, symbols: Sequence[str] = ()
) -> dict[str, RingElement]:
    """Make the ``given`` values exact. A value may mention the other ``names``, and ``symbols``."""
    given = {name if name in names else folded(str(name)): x for name, x in given.items()}
    for name in given:
        if isinstance(given[name], str):
            warn_if_rounded(str(given[name]), name)
        if name not in names:
            raise ValueError(f"unknown {kind} {name!r} {suggestion(name, names)}")
    values = {
        name: exact(value, name, [*symbols, *names])
        for name, value in given.items()
        if value is not None
    }
    for _ in values:
        settled = {
            name: value
            for name, value in values.items()
            if not rings.symbols_of(value) & values.keys()
        }
        values = {
            name: substitute(value, settled) if rings.symbols_of(value) & settled.keys() else value
            for name, value in values.items()
        }
    return values


def specialize(
    presentation: Presentation, values: Mapping[str, RingElement], ring: Parent = QQ
) -> Specialization:
    """Return the presentation at the exact ``values``, over a ring that holds ``ring``."""
    names = presentation.parameters
    given = [values[name] if name in values else rings.symbol(name) for name in names]
    numbers = rings.constants(presentation.table.ring)
    ones = [ring.one(), numbers.one()]
    ring, converted = rings.common_ring([*given, *ones], rings.variable_names(ring))
    number = functools.cache(functools.partial(embedded, field=rings.constants(ring)))
    images = dict(zip(names, converted))
    try:
        table = presentation.table.map(lambda x: rings.evaluate(x, images, ring, number), ring)
    except ZeroDivisionError as error:
        cause = f"{values_text(images)} is at a pole of the structure constants"
        if ring.characteristic():
            cause += f" in characteristic {ring.characteristic()}"
        raise ValueError(f"{cause}: {error}") from None
    ring = rings.holding(ring, table.coefficients())
    images = {name: ring(value) for name, value in images.items()}
    return Specialization(presentation, images, table.map(ring, ring))
