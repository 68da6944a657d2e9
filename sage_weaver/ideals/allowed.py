"""Whether the null fields of an algebra allow the top of a module."""

from __future__ import annotations

from collections.abc import Mapping

from sage.structure.element import RingElement

from sage_weaver import rings
from sage_weaver.engine.engine import Engine
from sage_weaver.ideals.null_ideal import NullIdeal
from sage_weaver.linear.elimination import exact_matrices
from sage_weaver.spaces.ideal_action import IdealAction
from sage_weaver.spaces.space import Verma


def _kills_a_top_state(space: Verma, action: IdealAction) -> bool:
    size, subspace = len(space.engine.data.form), action.at(space.top)
    tops = space.vectors(space.top, [{(k,): space.engine.data.ring.one()} for k in range(size)])
    return subspace.plus(tops).dimension < subspace.dimension + size


def require_allowed(ideal: NullIdeal, engine: Engine, labels: Mapping[str, RingElement]) -> None:
    """Refuse a Verma module in which the null fields would kill a top state, and say why."""
    data = engine.data
    ideal.require_moding(data.moding)
    space, fields = (
        Verma(engine, exact_matrices(data.ring.fraction_field())),
        data.table.null_fields,
    )
    if not _kills_a_top_state(space, IdealAction(space, fields)):
        return
    values = {
        data.table.generators[i].label: rows[0][0] for i, rows in data.top.items() if len(rows) == 1
    }
    where = ", ".join(f"{x} = {y}" for x, y in labels.items() if str(y) != x)
    symbols = ", ".join(x for x, y in labels.items() if str(y) == x)
    where = ", ".join(filter(None, [where, symbols and f"generic {symbols}"])) or "this top"
    conditions = ideal.label_conditions(data.moding)
    if conditions.ring is not None and values.keys() >= set(conditions.ring.variable_names()):
        for condition in conditions.polynomials:
            if rings.evaluate(condition, values, data.ring, lambda x: rings.convert(x, data.ring)):
                raise ValueError(
                    f"the null fields allow no module with {where}: it breaks the condition "
                    f"{condition} = 0. See label_conditions() and highest_weights()."
                )
    field = next(
        fields[k]
        for k in range(len(fields))
        if _kills_a_top_state(space, IdealAction(space, fields[: k + 1]))
    )
    raise ValueError(
        f"the null fields allow no module with {where}: it breaks the condition that the zero "
        f"mode of {data.table.text(field)} vanishes on the top"
    )
