"""A presentation at given values of its parameters."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sage.all import QQ

from sage_weaver import rings
from sage_weaver.opes.expressions import suggestion
from sage_weaver.opes.reader import Presentation
from sage_weaver.opes.table import Table
from sage_weaver.opes.values import exact
from sage_weaver.rings.algebraic import embedded


@dataclass(frozen=True, eq=False)
class Specialization:
    """``values`` has every parameter. They lie in ``table.ring``; a symbolic one is a variable."""

    presentation: Presentation
    values: dict[str, Any]
    table: Table


def substitute(value: Any, images: Mapping[str, Any]) -> Any:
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


def values_text(values: Mapping[str, Any]) -> str:
    """Write the values that are more than a symbol under its own name."""
    return ", ".join(f"{name} = {value}" for name, value in values.items() if str(value) != name)


def read_values(
    given: Mapping[str, Any], names: Sequence[str], kind: str, symbols: Sequence[str] = ()
) -> dict[str, Any]:
    """Make the ``given`` values exact. A value may mention the other ``names``, and ``symbols``."""
    for name in given:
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
    presentation: Presentation, values: Mapping[str, Any], ring: Any = QQ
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
