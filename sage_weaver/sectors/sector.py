"""A sector and a top, as the user describes them, become ``ModuleData``."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from sage.all import QQ

from sage_weaver import rings
from sage_weaver.engine.module_data import ModuleData, sign_of
from sage_weaver.opes.expressions import suggestion
from sage_weaver.opes.reader import sector_name
from sage_weaver.opes.specialization import Specialization, read_values, substitute
from sage_weaver.opes.table import Table
from sage_weaver.opes.values import exact
from sage_weaver.rings.numbers import rational
from sage_weaver.sectors.moding import check_moding, offsets_of
from sage_weaver.sectors.top_checks import FREE, check_free_modes


@dataclass(frozen=True, eq=False)
class Sector:
    """The arguments of ``verma_module`` in normal form. ``labels`` has every label, in order."""

    name: str
    moding: dict[str, Any]
    top: str | dict[str, Any]
    form: Any
    labels: dict[str, Any]

    def map(self, function: Any) -> Sector:
        top = self.top if isinstance(self.top, str) else _mapped(self.top, function)
        form, labels = _mapped(self.form, function), _mapped(self.labels, function)
        return replace(self, top=top, form=form, labels=labels)


def _mapped(value: Any, function: Any) -> Any:
    if isinstance(value, dict):
        return {key: _mapped(entry, function) for key, entry in value.items()}
    if isinstance(value, list):
        return [_mapped(entry, function) for entry in value]
    return value if value is None or isinstance(value, str) else function(value)


def _by_generator(given: Any, what: str, table: Table) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise TypeError(f"{what}= takes a dict whose keys are generators' names, not {given!r:.80}")
    for name in map(str, given):
        if name not in table.names:
            raise ValueError(f"{what}: unknown generator {name!r} {suggestion(name, table.names)}")
    return {str(name): value for name, value in given.items()}


def _read_matrix(value: Any, what: str, names: list[str]) -> Any:
    """Return a number, or a square matrix as a list of rows."""
    rows = [list(row) for row in value.rows()] if hasattr(value, "nrows") else value
    if not isinstance(rows, (list, tuple)):
        return exact(value, what, names)
    if not rows or not all(isinstance(r, (list, tuple)) and len(r) == len(rows) for r in rows):
        raise ValueError(f"{what} must be a number or a square matrix")
    return [[exact(entry, what, names) for entry in row] for row in rows]


def _named_top(algebra: Specialization, sector: str, top: Any, labels: Mapping[str, Any]) -> Any:
    """Return the name of the algebra's own top that ``top`` and ``labels`` ask for, if any."""
    tops = {name: x for name, x in algebra.presentation.tops.items() if x.sector == sector}
    if top is not None:
        if top not in tops:
            raise ValueError(f"unknown top {top!r} in the sector {sector} {suggestion(top, tops)}")
        return top
    label_of = {g.name: g.label for g in algebra.table.generators}
    for name, candidate in tops.items():
        scalars = [
            label_of[x] for x, entry in candidate.modes.items() if not isinstance(entry, list)
        ]
        if labels.keys() <= {*candidate.labels, *scalars}:
            return name
    return next(iter(tops), None)


def _read_moding(table: Table, sector: str, moding: Any) -> dict[str, Any]:
    """Return the modes modulo 1 of the generators that ``moding`` moves from the sector's."""
    given = _by_generator({} if moding is None else moding, "moding", table)
    numbers = {name: rational(n, f"the moding of {name}") for name, n in given.items()}
    offsets, usual = offsets_of(table, sector, numbers), offsets_of(table, sector, {})
    check_moding(table, offsets)
    return {name: x for name, x, other in zip(table.names, offsets, usual) if x != other}


def _labelled(table: Table, offsets: tuple[Any, ...], modes: Mapping[str, Any]) -> dict[str, str]:
    """Return the generators with a neutral bosonic zero mode, by their labels."""
    for name, offset in zip(table.names, offsets):
        if offset and name in modes:
            raise ValueError(f"top: {name} has no zero mode in this sector")
    return {
        generator.label: generator.name
        for generator, offset in zip(table.generators, offsets)
        if not (offset or generator.odd or any(generator.charge))
    }


def _settled(algebra: Specialization, value: Any, labels: Mapping[str, Any]) -> Any:
    """Put in the values of the parameters and ``labels``, but for the algebra's own symbols."""
    symbols = rings.variable_names(algebra.table.ring)
    known = algebra.values | dict(labels)
    return substitute(value, {x: y for x, y in known.items() if x not in symbols and str(y) != x})


def _require_label(label: str, value: Any, name: str, entry: Any) -> None:
    """Refuse a label's ``value`` unless the top gives its zero mode the same."""
    if isinstance(entry, (list, str)) or len(set(rings.common_ring([entry, value])[1])) > 1:
        raise ValueError(f"{label} = {value}, but this top has {name}[0] = {entry}")


def read_sector(
    algebra: Specialization,
    sector: Any,
    moding: Any,
    top: Any,
    form: Any,
    labels: Mapping[str, Any],
) -> Sector:
    """Check the arguments of ``verma_module`` and make their numbers exact."""
    table, parameters = algebra.table, algebra.presentation.parameters
    sector = sector_name(sector)
    moding = _read_moding(table, sector, moding)
    labels = {name: value for name, value in labels.items() if value is not None}
    if isinstance(top, str) or (top is None and not moding):
        top = _named_top(algebra, sector, top, labels)
    named = algebra.presentation.tops[top] if isinstance(top, str) else None
    modes = named.modes if named else _by_generator({} if top is None else top, "top", table)

    # The module's own labels are free to choose; the others only repeat what the top says.
    labelled = _labelled(table, offsets_of(table, sector, moding), modes)
    own = [*named.labels] if named else []
    own += [x for x, name in labelled.items() if x not in own and name not in modes]
    repeated = [x for x in labelled if x not in own and x in labels]
    values = read_values(labels, [*own, *repeated], "label", parameters)
    values = {x: _settled(algebra, value, {}) for x, value in values.items()}

    def read(value: Any, what: str) -> Any:
        entries = _read_matrix(value, what, [*parameters, *own])
        return _mapped(entries, lambda entry: _settled(algebra, entry, values))

    if not named:
        top = {
            name: FREE if isinstance(x, str) and x == FREE else read(x, f"top[{name!r}]")
            for name, x in modes.items()
        }
    form = None if form is None else read(form, "form")
    result = Sector(sector, moding, top, form, {x: values.get(x, rings.symbol(x)) for x in own})
    for x in repeated:
        _require_label(x, values[x], labelled[x], _top_entries(algebra, result)[0][labelled[x]])
    return result


def _top_entries(algebra: Specialization, sector: Sector) -> tuple[dict[str, Any], Any]:
    """Return the zero modes and the form that are given, at the values of the labels."""
    if not isinstance(sector.top, str):
        return sector.top, sector.form
    named = algebra.presentation.tops[sector.top]
    modes, form = _mapped(
        [named.modes, named.form], lambda x: substitute(x, algebra.values | sector.labels)
    )
    return modes, form if sector.form is None else sector.form


def module_data(
    algebra: Specialization, sector: Sector, ring: Any
) -> tuple[ModuleData, dict[str, Any]]:
    """Return the module over a ring that holds ``ring``, and its parameters and labels there."""
    table = algebra.table
    moding = offsets_of(table, sector.name, sector.moding)
    given, form = _top_entries(algebra, sector)
    modes: dict[int, Any] = {}
    for i, generator in enumerate(table.generators):
        if generator.name in given:
            modes[i] = given[generator.name]
        elif moding[i] == 0 and sign_of(generator.charge) <= 0:
            creates = generator.odd or any(generator.charge)
            modes[i] = FREE if creates else sector.labels[generator.label]
    free = frozenset(i for i, entry in modes.items() if isinstance(entry, str))
    check_free_modes(table, free, given)
    modes = {i: entry for i, entry in modes.items() if i not in free}
    sizes = {len(entry) for entry in (*modes.values(), form) if isinstance(entry, list)} or {1}
    if len(sizes) > 1:
        raise ValueError(f"the matrices of top= and form= have different sizes: {sorted(sizes)}")
    (size,) = sizes

    def rows(entry: Any) -> Any:
        if isinstance(entry, list):
            return tuple(map(tuple, entry))
        return tuple(tuple(entry if i == j else QQ(0) for j in range(size)) for i in range(size))

    top = {i: rows(entry) for i, entry in modes.items()}
    data = ModuleData(table, moding, top, free, rows(QQ(1) if form is None else form))
    return over_common_ring(data, algebra.values | sector.labels, ring)


def over_common_ring(
    data: ModuleData, values: Mapping[str, Any], ring: Any
) -> tuple[ModuleData, dict[str, Any]]:
    """Put the coefficients of ``data``, the ``values`` and ``ring`` into one ring."""
    entries = [*values.values(), ring.one(), data.ring.one(), *data.coefficients()]
    order = [name for value in values.values() for name in rings.variable_names(value.parent())]
    common, converted = rings.common_ring(entries, rings.variable_names(ring) or order)
    images = {id(entry): image for entry, image in zip(entries, converted)}
    return data.map(lambda entry: images[id(entry)], common), dict(zip(values, converted))
