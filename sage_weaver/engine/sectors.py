"""A sector and a top, as the user describes them, become checked ``ModuleData``."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from sage.all import QQ

from sage_weaver.engine.engine import Engine
from sage_weaver.engine.module_data import ModuleData, sign_of
from sage_weaver.presentation import rings, terms
from sage_weaver.presentation.expressions import suggestion
from sage_weaver.presentation.numbers import rational
from sage_weaver.presentation.reader import sector_name
from sage_weaver.presentation.specialization import Specialization, read_values, substitute
from sage_weaver.presentation.table import Table

FREE = "free"
_HOW_TO_PASS = "Pass top={{{}}} with the zero modes as matrices, and form= with their inner product"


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


def _moding(table: Table, sector: str, given: Mapping[str, Any]) -> tuple[Any, ...]:
    numbers = [
        given.get(g.name, 0 if sector == "R" and g.weight.denominator() == 2 else -g.weight)
        for g in table.generators
    ]
    return tuple(QQ(number) - QQ(number).floor() for number in numbers)


def moding_text(offset: Any) -> str:
    return f"Z + {offset}" if offset else "Z"


def _check_moding(table: Table, moding: tuple[Any, ...]) -> None:
    def offset(term: Any) -> Any:
        total = sum((moding[i] for i, _ in terms.letters(term)), QQ(0))
        return total - total.floor()

    for statement in table.statements:
        wanted = offset(((statement.left, 0), (statement.right, 0)))
        for term in (term for field in statement.ope.values() for term in field):
            if offset(term) != wanted:
                a, b = (
                    f"{table.names[i]} in {moding_text(moding[i])}"
                    for i in (statement.left, statement.right)
                )
                text = terms.term_text(term, table.names) if term else "the central term"
                raise ValueError(
                    f"the brackets forbid this moding: with modes of {a} and {b}, "
                    f"{statement.where} needs those of {text} in {moding_text(wanted)}, "
                    f"not in {moding_text(offset(term))}"
                )


def _read_matrix(value: Any, what: str, names: list[str]) -> Any:
    """Return a number, or a square matrix as a list of rows."""
    rows = [list(row) for row in value.rows()] if hasattr(value, "nrows") else value
    if not isinstance(rows, (list, tuple)):
        return rings.exact(value, what, names)
    if not rows or not all(isinstance(r, (list, tuple)) and len(r) == len(rows) for r in rows):
        raise ValueError(f"{what} must be a number or a square matrix")
    return [[rings.exact(entry, what, names) for entry in row] for row in rows]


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
    given = _by_generator({} if moding is None else moding, "moding", table)
    offsets = _moding(
        table, sector, {x: rational(n, f"the moding of {x}") for x, n in given.items()}
    )
    _check_moding(table, offsets)
    usual = _moding(table, sector, {})
    moding = {x: offset for x, offset, other in zip(table.names, offsets, usual) if offset != other}
    labels = {name: value for name, value in labels.items() if value is not None}
    if isinstance(top, str) or (top is None and not moding):
        top = _named_top(algebra, sector, top, labels)
    named = algebra.presentation.tops[top] if isinstance(top, str) else None
    modes = named.modes if named else _by_generator({} if top is None else top, "top", table)
    own = [*named.labels] if named else []
    fixed = {}
    for generator, offset in zip(table.generators, offsets):
        if offset and generator.name in modes:
            raise ValueError(f"top: {generator.name} has no zero mode in this sector")
        if not (offset or generator.odd or any(generator.charge) or generator.label in own):
            if generator.name not in modes:
                own.append(generator.label)
            elif generator.label in labels:
                fixed[generator.label] = generator.name

    names = [*parameters, *own]
    values = read_values(labels, [*own, *fixed], "label", parameters)
    known = {x: value for x, value in (algebra.values | values).items() if str(value) != x}
    symbolic = rings.variable_names(table.ring)

    def settled(value: Any) -> Any:
        used = rings.symbols_of(value) & known.keys()
        return substitute(value, {x: known[x] for x in used if x not in symbolic})

    values = {
        x: substitute(value, {p: known[p] for p in parameters if p in known and p not in symbolic})
        for x, value in values.items()
    }
    known |= values
    if not named:
        top = modes = {
            name: FREE
            if isinstance(x, str) and x == FREE
            else _mapped(_read_matrix(x, f"top[{name!r}]", names), settled)
            for name, x in modes.items()
        }
    form = None if form is None else _mapped(_read_matrix(form, "form", names), settled)
    own_values = {x: values[x] if x in values else rings.symbol(x) for x in own}
    result = Sector(sector, moding, top, form, own_values)
    for label, name in fixed.items():
        entry = _top_entries(algebra, result)[0][name]
        if (
            isinstance(entry, (list, str))
            or len(set(rings.common_ring([entry, values[label]])[1])) > 1
        ):
            raise ValueError(f"{label} = {values[label]}, but this top has {name}[0] = {entry}")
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
    moding = _moding(table, sector.name, sector.moding)
    given, form = _top_entries(algebra, sector)
    modes: dict[int, Any] = {}
    for i, generator in enumerate(table.generators):
        if generator.name in given:
            modes[i] = given[generator.name]
        elif moding[i] == 0 and sign_of(generator.charge) <= 0:
            free = generator.odd or any(generator.charge)
            modes[i] = FREE if free else sector.labels[generator.label]
    free = frozenset(i for i, entry in modes.items() if isinstance(entry, str))
    _check_free_modes(table, free, given)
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


def _check_free_modes(table: Table, free: frozenset[int], given: Mapping[str, Any]) -> None:
    neutral = [table.generators[i] for i in sorted(free) if not any(table.generators[i].charge)]
    if len(neutral) > 1 and any(generator.name not in given for generator in neutral):
        names = [generator.name for generator in neutral]
        example = ", ".join(f'"{name}": ...' for name in names)
        raise ValueError(
            f"there is no default top, as {', '.join(names)} all have neutral fermionic zero modes. "
            f"{_HOW_TO_PASS.format(example)}. A number is a multiple of the identity, and "
            f'"{FREE}" lets a fermionic zero mode create a new state.'
        )
    for generator in (table.generators[i] for i in free):
        if sign_of(generator.charge) >= generator.odd:
            raise ValueError(
                f"top: {generator.name}[0] cannot act freely; only a zero mode of negative charge "
                "or a neutral fermionic one can"
            )


def check_top(engine: Engine, is_default: bool) -> None:
    """Raise ``ValueError`` unless the zero modes obey their brackets on the top."""
    operators, data = engine.operators, engine.data
    one, names = engine.coefficients.one, data.table.names
    bound = [i for i, offset in enumerate(data.moding) if not offset and i not in data.free]
    for i, j in itertools.combinations_with_replacement(bound, 2):
        a, b = {(i, 0): one}, {(j, 0): one}
        odd = engine.relations.odd[i] and engine.relations.odd[j]
        for top in ({k: one} for k in range(len(data.form))):
            total = operators.apply(a, 0, operators.apply(b, 0, top))
            terms.add_to(
                total, operators.apply(b, 0, operators.apply(a, 0, top)), one if odd else -one
            )
            terms.add_to(total, operators.apply(engine.relations.bracket(i, 0, j, 0), 0, top), -one)
            if residue := engine.lower(total):
                bracket = ("{{{}[0], {}[0]}}" if odd else "[{}[0], {}[0]]").format(
                    names[i], names[j]
                )
                example = ", ".join(f'"{names[k]}": ...' for k in dict.fromkeys((i, j)))
                advice = f". {_HOW_TO_PASS.format(example)}, or give the generators charges"
                raise ValueError(
                    f"{'the default' if is_default else 'this'} top breaks the bracket {bracket} by "
                    f"{next(iter(residue.values()))}{advice if is_default else ''}"
                )


def check_form(engine: Engine) -> None:
    """Raise ``ValueError`` unless the form on the top is symmetric and fits the adjoint."""
    operators, data = engine.operators, engine.data
    table, one = data.table, engine.coefficients.one
    for name, offset, adjoint in zip(table.names, data.moding, table.adjoints):
        if not all(engine.relations.has_mode(term, -offset) for term in adjoint):
            raise ValueError(
                f"this sector has no form: {name} has modes in {moding_text(offset)}, and its "
                f"adjoint {table.text(adjoint)} lacks their negatives"
            )
    if data.form != tuple(zip(*data.form)):
        raise ValueError("the form on the top is not symmetric")
    tops = range(len(data.form))
    states = [*tops, *(operators.join(operators.mode(i, 0), k) for i in data.free for k in tops)]
    for i in (i for i, offset in enumerate(data.moding) if not offset):
        images = operators.columns({(i, 0): one}, 0, states)
        adjoints = operators.columns(engine.relations.adjoint(i, 0), 0, states)
        for (u, image), (v, other) in itertools.product(zip(states, adjoints), zip(states, images)):
            difference = engine.gram.pair_with(u, other) - engine.gram.pair_with(v, image)
            if engine.coefficients.lower(difference):
                raise ValueError(
                    f"the form on the top is not invariant: under it, {table.names[i]}[0] is not "
                    f"adjoint to the zero mode of {table.text(table.adjoints[i])}. Pass another form="
                )
