"""What becomes a field: text, vacuum states, and the fields of an algebra before a quotient."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from sage.structure.parent import Parent

from sage_weaver import rings
from sage_weaver.algebras.fields import Field
from sage_weaver.ideals.ideal import field_of
from sage_weaver.opes import terms
from sage_weaver.opes.expressions import read_field
from sage_weaver.opes.specialization import (
    substitute,
)
from sage_weaver.parents.common import is_equal
from sage_weaver.vectors.vector import Vector

__all__ = [
    "_covers",
    "_carried",
    "_is_special_case_of",
    "_field_of_state",
    "_element_constructor_",
    "from_terms",
]


def _covers(self: Parent, other: Parent) -> bool:
    """Tell whether ``other`` has these tables and null fields, and perhaps more null fields."""
    own, others = self._definition, other._definition
    if own == others:
        return self._table.names == other._table.names
    return (
        other._ideal is not None
        and self._table.names == other._table.names
        and all(own[key] == others[key] for key in ("generators", "opes", "brackets"))
        and not any(map(other._carried, () if self._ideal is None else self._ideal.seeds()))
    )


def _carried(self: Parent, field: terms.Field) -> Field:
    """Return a field of an algebra that covers this one, with this one's values put in."""
    symbols = rings.variable_names(self.base_ring())
    values = {x: y for x, y in self.parameters().items() if x not in symbols}
    home, scalars = self._with_scalars([substitute(x, values) for x in field.values()])
    return home._normal_form(dict(zip(field, scalars)))


def _is_special_case_of(self: Parent, other: Parent) -> bool:
    """Tell whether this is ``other`` or a quotient of it, perhaps at special values."""
    own, symbols = self.parameters(), rings.variable_names(self.base_ring())
    values = {x: y for x, y in own.items() if x not in symbols}
    return other._covers(self) and all(
        x in own and is_equal(substitute(y, values), own[x]) for x, y in other.parameters().items()
    )


def _field_of_state(self: Parent, vector: Vector) -> Field:
    module = vector._home()
    core, algebra = module._core.verma, module.algebra()
    if not core.data.data.is_vacuum:
        raise ValueError(
            f"only the states of a vacuum module are fields, not those of the {module}"
        )
    if not (algebra._is_special_case_of(self) or self._is_special_case_of(algebra)):
        raise TypeError(f"this vector belongs to the {module}, not to the {self}")
    number, words = core.engine.fields.operators.state, module._words_of(vector)
    state = {number(word): x for word, x in core.reduce(words).items()}
    return self._carried(field_of(core.engine, state))


def _element_constructor_(self: Parent, value: object) -> Field:
    if isinstance(value, Vector):
        return self._field_of_state(value)
    home = value.parent() if isinstance(value, Field) else None
    if home is not None and not self._is_relative(home) and self._is_special_case_of(home):
        return self._carried(value.monomial_coefficients())  # type: ignore[attr-defined]
    if not isinstance(value, str):
        return self._convert(value)
    field = read_field(value, self._presentation.parameters, self._table.names, "field")
    home, values = self._with_scalars([substitute(x, self.parameters()) for x in field.values()])
    return home._normal_form(dict(zip(field, values)))


def from_terms(self: Parent, summands: Iterable[tuple[str, Any]]) -> Field:
    r"""
    Return the field given as pairs of an expression and a coefficient.

    INPUT:

    - ``summands`` -- pairs of an expression and a coefficient

    OUTPUT: a field

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: w_algebras.Virasoro().from_terms([("NO(L, L)", 1), ("D(L, 2)", -3/10)])
        -3/10*D(L, 2) + NO(L, L)
    """
    return self.sum(self(text) * scalar for text, scalar in summands)
