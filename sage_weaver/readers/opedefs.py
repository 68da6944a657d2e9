"""A script for Thielemans' OPEdefs becomes the tables of an algebra file."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from sage.all import QQ
from sage.structure.element import RingElement

from sage_weaver import rings
from sage_weaver.opes import terms
from sage_weaver.opes.constants import scalar_text
from sage_weaver.opes.expressions import read_field
from sage_weaver.opes.names import MAX_PARAMETERS, Names, listed
from sage_weaver.opes.reader import (
    MAX_GENERATORS,
    MAX_WEIGHT,
    Presentation,
    Tables,
    generator_entry,
    read_presentation,
)
from sage_weaver.opes.terms import Field
from sage_weaver.readers.gradings import infer_charges, infer_weights
from sage_weaver.readers.scripts import Script
from sage_weaver.readers.translation import DISTANCE, POSITION, Translator
from sage_weaver.readers.wolfram import unescaped


@dataclass
class Import:
    """``inferred`` holds the keys of generators that nobody gave. ``lines`` are those of OPEs."""

    tables: Tables
    inferred: dict[str, Tables]
    lines: list[int]
    #: The name of each of the script's symbols.
    names: dict[str, str]
    notes: list[str]

    def presentation(self) -> Presentation:
        """Read the tables. Errors in an OPE will name its line in the script."""
        found = read_presentation(self.tables)
        statements = tuple(
            replace(statement, where=f"line {line}")
            for statement, line in zip(found.table.statements, self.lines)
        )
        return replace(found, table=replace(found.table, statements=statements))

    def infer(self, name: str, key: str, value: object) -> None:
        self.tables["generators"][name][key] = self.inferred[name][key] = value


def _choice(script: Script, generators: object) -> tuple[list[str], dict[str, object]]:
    """Return the symbols of the generators, and the entries that ``generators`` gives."""
    in_opes = {name for left, right, _ in script.opes for name in (left, right)}
    fields = [x for x in script.fields if x in in_opes or not script.definition(x, 0, script.end)]
    if isinstance(generators, str):
        generators = generators.replace(",", " ").split()
    if isinstance(generators, Mapping):
        items = list(generators.items())
        is_choice = bool(items) and all(entry in (None, {}) for _, entry in items)
    elif isinstance(generators, (list, tuple)):
        items = [
            (x[0], x[1]) if isinstance(x, (list, tuple)) and len(x) == 2 else (x, {})
            for x in generators
        ]
        is_choice = True
    elif generators is None:
        items, is_choice = [], False
    else:
        raise ValueError(f"generators= is a dict or a list of names, not {generators!r:.80}")
    names, entries = Names(fields), {}
    for key, entry in items:
        word = unescaped(key) if isinstance(key, str) else ""
        symbol = names.find(word) or names.find(word.rstrip("_"))
        if symbol is None:
            raise ValueError(f"generators: the file declares no field {key!r:.80} {listed(fields)}")
        entries[symbol] = {} if entry is None else entry
    return list(entries) if is_choice else fields, entries


def _powers(value: RingElement) -> dict[int, RingElement]:
    """Return the coefficients of a Laurent polynomial in the last variable, by exponent."""
    top, bottom = (rings.exponents(part) for part in (value.numerator(), value.denominator()))
    shift, *others = {key[-1] for key in bottom}
    if others or POSITION in rings.symbols_of(value):
        raise ValueError("a series holds z and w only in powers of z - w")
    ring = value.parent().ring()
    denominator = ring({(*key[:-1], 0): x for key, x in bottom.items()})
    parts: dict[int, dict[tuple[int, ...], RingElement]] = {}
    for key, x in top.items():
        parts.setdefault(key[-1] - shift, {})[(*key[:-1], 0)] = x
    return {power: ring(part) / denominator for power, part in parts.items()}


class _Poles:
    """Turns the right-hand sides of OPEs into tables of poles, and collects their parameters."""

    def __init__(self, translator: Translator) -> None:
        self.translator = translator
        self.generators = set(translator.names.values())
        self.parameters: dict[str, None] = {}
        self._known: dict[str, dict[int, str]] = {}

    def read(self, given: list[str] | str) -> dict[int, str]:
        if isinstance(given, str):
            return {-power: text for power, text in self._series(given).items()}
        found = (self._series(text, is_pole=True).get(0) for text in given)
        return {len(given) - k: text for k, text in enumerate(found) if text}

    def _series(self, text: str, is_pole: bool = False) -> dict[int, str]:
        """Return the singular terms of a series by power, or one pole as the power 0."""
        key = f"{is_pole} {text}"
        if key not in self._known:
            words = dict.fromkeys(re.findall(r"[^\W\d]\w*", text))
            names = [word for word in words if word in self.generators]
            fixed = ("NO", "sqrt", "binomial", DISTANCE, POSITION)
            symbols = [word for word in words if word not in self.generators and word not in fixed]
            if len(symbols) > MAX_PARAMETERS:
                raise ValueError(f"the parameters are past the limit of {MAX_PARAMETERS}")
            field = read_field(text, [*symbols, POSITION, DISTANCE], names or ["_"], "written out")
            fields: dict[int, Field] = {}
            for term, value in field.items():
                for power, part in _powers(value).items():
                    if power < 0 or is_pole:
                        fields.setdefault(power, {})[term] = part
                        used = rings.symbols_of(part)
                        self.parameters |= dict.fromkeys(x for x in symbols if x in used)
            self._known[key] = {power: _text(fields[power], names) for power in sorted(fields)}
        self.translator.spend(sum(map(len, self._known[key].values())))
        return self._known[key]


def _text(field: Field, names: list[str]) -> str:
    return terms.sum_text([(scalar_text(x), terms.term_text(t, names)) for t, x in field.items()])


def _require_readable(script: Script, symbols: Iterable[str]) -> None:
    left_out = script.fields.keys() - set(symbols)
    for obstacle in script.obstacles:
        if not obstacle.names & left_out:
            raise ValueError(obstacle.message)
    for *pair, definition in script.opes:
        for name in pair:
            if name not in script.fields and not left_out.intersection(pair):
                raise ValueError(
                    f"line {definition.line}: {name} is declared neither Bosonic nor Fermionic"
                )


def read_script(text: str, generators: object = None, kept: Iterable[str] = ()) -> Import:
    """
    Return the algebra of a script, with its weights and charges, but with no inferred adjoint.

    The symbols ``kept`` stay parameters, even if the script gives them values.

    EXAMPLES::

        sage: from sage_weaver.readers.opedefs import read_script
        sage: found = read_script("Bosonic[J]; OPE[J, J] = MakeOPE[{k One, 0}]")
        sage: found.tables["generators"], found.tables["opes"]
        ({'J': {'weight': '1'}}, {'J J': {2: 'k'}})
    """
    script = Script(text)
    symbols, given = _choice(script, generators)
    if generators is not None and not isinstance(generators, Mapping):
        script.obstacles = [x for x in script.obstacles if not x.names & script.indexed]
    _require_readable(script, symbols)
    if not symbols:
        raise ValueError(
            "no field is declared or chosen; a script has Bosonic[...] or Fermionic[...]"
        )
    if len(symbols) > MAX_GENERATORS:
        raise ValueError(f"{len(symbols)} generators are past the limit of {MAX_GENERATORS}")
    translator = Translator(script, symbols, len(text), kept)
    names, poles = translator.names, _Poles(translator)
    opes: dict[str, dict[int, str]] = {}
    lines: dict[str, int] = {}
    for left, right, definition in script.opes:
        if left in translator.generators and right in translator.generators:
            key = f"{names[left]} {names[right]}"
            try:
                for name in (left, right):
                    if found := script.definition(name, 0, definition.time):
                        raise ValueError(f"the field {name} is given a value on line {found.line}")
                ope = poles.read(translator.ope(definition))
                if opes.setdefault(key, ope) != ope:
                    raise ValueError(f"line {lines[key]} defines it otherwise; keep one of the two")
                if max(ope, default=0) > 2 * MAX_WEIGHT:
                    raise ValueError(f"a pole's order is past the limit of {2 * MAX_WEIGHT}")
            except ValueError as error:
                raise ValueError(f"line {definition.line}: OPE[{left}, {right}]: {error}") from None
            lines.setdefault(key, definition.line)

    notes = [
        f"{x} has the value that line {line} gives it" for x, line in translator.values.items()
    ]
    notes += [
        f"the value that line {y} gives {x} is not read" for x, y in translator.unread.items()
    ]
    kept = poles.generators | poles.parameters.keys()
    notes += [f"{x} is called {y}" for x, y in names.items() if y in kept and x != y]
    if left_out := [x for x in script.fields if x not in translator.generators]:
        notes.append(f"left out: {', '.join(left_out)}")
    entries = {
        names[x]: {"weight": 0} | ({"odd": True} if script.fields[x].odd else {}) for x in symbols
    }
    tables = {"parameters": list(poles.parameters), "generators": entries, "opes": opes}
    result = Import(tables, {name: {} for name in entries}, list(lines.values()), names, notes)
    _add_gradings(result, {names[symbol]: entry for symbol, entry in given.items()})
    return result


def _add_gradings(result: Import, given: Mapping[str, object]) -> None:
    table, entries = result.presentation().table, result.tables["generators"]
    own: dict[int, Tables] = {}
    for i, name in enumerate(table.names):
        entry = given.get(name, {})
        entry = entry if isinstance(entry, Mapping) else {"weight": entry}
        own[i] = {
            k: x for k, x in generator_entry(name, {"weight": 0, **entry}).items() if k in entry
        }
        entries[name] |= own[i]
    weights = infer_weights(table, {i: QQ(x["weight"]) for i, x in own.items() if "weight" in x})
    if missing := [name for name, weight in zip(table.names, weights) if weight is None]:
        raise ValueError(
            f"the OPEs do not decide the weights of {', '.join(missing)}. Give them, as in "
            f'generators={{"{missing[0]}": ...}}, or choose other fields with a list of names'
        )
    known = {i: list(map(QQ, x["charge"])) for i, x in own.items() if "charge" in x}
    for i, (weight, charge) in enumerate(zip(weights, infer_charges(table, weights, known))):
        if "weight" not in own[i]:
            result.infer(table.names[i], "weight", str(weight))
        if i not in known and any(charge):
            result.infer(table.names[i], "charge", list(map(str, charge)))
