"""The tables of an algebra file, as dicts, are checked and become a ``Presentation``."""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sage.all import QQ

from sage_weaver.opes.brackets import ope_from_bracket
from sage_weaver.opes.constants import expression_text, scalar_field, with_roots
from sage_weaver.opes.expressions import parse_field, parse_scalar, suggestion
from sage_weaver.opes.table import Generator, Ope, Statement, Table
from sage_weaver.rings.numbers import rational

MAX_GENERATORS = 500
MAX_PARAMETERS = 100
MAX_WEIGHT = 100
#: The ``null_fields`` that stand for whatever the Jacobi identity leaves.
AUTO = "auto"

_SECTIONS = ("name", "parameters", "generators", "opes", "brackets", "tops", "null_fields")
_GENERATOR_KEYS = ("weight", "odd", "charge", "adjoint", "label")
_TOP_KEYS = ("sector", "labels", "modes", "form")
_RESERVED = {
    "m": "a mode number",
    "n": "a mode number",
    "D": "the derivative",
    "NO": "the normal-ordered product",
}
_KEYWORDS = ("sector", "moding", "top", "form", "check", "path", "self")


@dataclass(frozen=True)
class NamedTop:
    """A top that comes with the algebra. Entries are functions of parameters and ``labels``."""

    sector: str
    labels: tuple[str, ...]
    modes: dict[str, Any]
    form: Any


@dataclass(frozen=True, eq=False)
class Presentation:
    """An algebra with every parameter symbolic. ``source`` holds its tables as plain data."""

    name: str | None
    parameters: tuple[str, ...]
    table: Table
    tops: dict[str, NamedTop]
    source: dict[str, Any]
    #: Whether it is known to pass every check, at all values of its parameters.
    trusted: bool = False


def sector_name(sector: Any) -> str:
    """Return ``"NS"`` or ``"R"``."""
    names = {"ns": "NS", "neveu-schwarz": "NS", "r": "R", "ramond": "R"}
    if str(sector).lower() not in names:
        raise ValueError(
            f"unknown sector {sector!r}: use 'NS' or 'R', and moding= for twisted ones"
        )
    return names[str(sector).lower()]


def _table(value: Any, where: str, keys: Sequence[str] | None = None) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise ValueError(f"{where} must be a table (a dict), not {value!r:.80}")
    for key in value if keys else ():
        if key not in (keys or ()):
            raise ValueError(f"{where}: unknown key {key!r} {suggestion(key, keys or ())}")
    return value


def _require_name(name: Any, what: str, taken: Mapping[str, str], variable: bool) -> None:
    pattern = "[A-Za-z][A-Za-z0-9_]*" if variable else r"[^\W\d_]\w*"
    if not (isinstance(name, str) and re.fullmatch(pattern, name) and name.isidentifier()):
        letter = "an ASCII letter" if variable else "a letter"
        raise ValueError(
            f"{name!r:.80} cannot name a {what}: a name is {letter}, then letters, digits or '_'"
        )
    meaning = taken.get(name) or (variable and name in _KEYWORDS and "an option of the API")
    if meaning:
        raise ValueError(f"the {what} name {name!r} clashes with {meaning}; choose another name")


def _variables(value: Any, what: str, taken: Mapping[str, str]) -> tuple[str, ...]:
    if isinstance(value, str):
        value = value.replace(",", " ").split()
    if not isinstance(value, (list, tuple)) or len(value) > MAX_PARAMETERS:
        raise ValueError(f"{what}s must be a list of at most {MAX_PARAMETERS} names")
    names = tuple(str(name) if hasattr(name, "parent") else name for name in value)
    for position, name in enumerate(names):
        _require_name(name, what, taken, variable=True)
        if name in names[:position]:
            raise ValueError(f"the {what} {name!r} is declared twice")
    return names


def _generator_entry(name: str, entry: Any) -> dict[str, Any]:
    where = f"generators.{name}"
    entry = (
        dict(_table(entry, where, _GENERATOR_KEYS))
        if isinstance(entry, Mapping)
        else {"weight": entry}
    )
    if "weight" not in entry:
        raise ValueError(f"{where}: the weight is missing")
    weight = rational(entry["weight"], f"{where}: the weight")
    if not 0 <= weight <= MAX_WEIGHT:
        raise ValueError(
            f"{where}: the weight {weight} is not between 0 and the limit {MAX_WEIGHT}"
        )
    entry["weight"] = str(weight)
    if entry.get("odd", False) not in (True, False):
        raise ValueError(f"{where}: odd is true or false, without quotes, not {entry['odd']!r}")
    if "odd" in entry:
        entry["odd"] = bool(entry["odd"])
    if "charge" in entry:
        charge = entry["charge"]
        parts = charge if isinstance(charge, (list, tuple)) else [charge]
        entry["charge"] = [str(rational(part, f"{where}: the charge")) for part in parts]
    if "adjoint" in entry:
        entry["adjoint"] = expression_text(entry["adjoint"], f"{where}.adjoint")
    return entry


def _labels(entries: Mapping[str, dict[str, Any]], parameters: Sequence[str]) -> dict[str, str]:
    """Return each generator's label: its own, ``h`` for a stress tensor, or its lower case."""
    taken = dict.fromkeys(parameters, "a parameter")
    labels = {}
    for name, entry in entries.items():
        if "label" in entry:
            _require_name(entry["label"], "label", taken, variable=True)
            labels[name] = entry["label"]
            taken[entry["label"]] = f"the label of {name}"
    for name in ("L", "T"):
        if entries.get(name, {}).get("weight") == "2" and name not in labels and "h" not in taken:
            labels[name], taken["h"] = "h", f"the label of {name}"
    for index, name in enumerate(entries):
        if name not in labels:
            label = name.lower() if name.isascii() else f"x{index}"
            while label in taken or label in _KEYWORDS:
                label += "0"
            labels[name] = label
            taken[label] = f"the label of {name}"
    return labels


def _generators(
    entries: Mapping[str, dict[str, Any]], parameters: Sequence[str]
) -> tuple[Generator, ...]:
    labels = _labels(entries, parameters)
    charges = {name: tuple(map(QQ, entry.get("charge", ()))) for name, entry in entries.items()}
    rank = max((len(charge) for charge in charges.values() if any(charge)), default=0)
    generators = []
    for name, entry in entries.items():
        charge = charges[name] if any(charges[name]) else (QQ(0),) * rank
        if len(charge) != rank:
            raise ValueError(
                f"generators.{name}: the charge has {len(charge)} components, "
                f"but others have {rank}"
            )
        odd = entry.get("odd", False)
        generators.append(Generator(name, QQ(entry["weight"]), odd, charge, labels[name]))
    return tuple(generators)


def _pair(
    key: Any, section: str, names: Sequence[str], used: Mapping[str, Any]
) -> tuple[str, int, int]:
    """Return the key as text, and the two generators that it names."""
    parts = key.replace(",", " ").split() if isinstance(key, str) else key
    if not isinstance(parts, (list, tuple)) or len(parts) != 2:
        raise ValueError(f'{section}: the key {key!r} must name two generators, as in "L G"')
    for part in parts:
        if part not in names:
            raise ValueError(
                f'{section}."{key}": unknown generator {part!r} {suggestion(part, names)}'
            )
    text = " ".join(parts)
    while text in used:
        text += " "
    return text, names.index(parts[0]), names.index(parts[1])


def _read_ope(
    poles: Any, where: str, ring: Any, scalars: Any, names: Sequence[str]
) -> tuple[Ope, dict[str, str]]:
    ope: Ope = {}
    source = {}
    for key, value in _table(poles, where).items():
        text = str(key).strip()
        if not re.fullmatch("[0-9]{1,3}", text) or not 1 <= int(text) <= 2 * MAX_WEIGHT:
            hint = "; name and parameters go above the first table" if text in _SECTIONS else ""
            raise ValueError(
                f"{where}: the key {key!r} must be the order of a pole, from 1 to the limit "
                f"{2 * MAX_WEIGHT}{hint}"
            )
        pole = int(text)
        if pole in ope:
            raise ValueError(f"{where}: the pole of order {pole} is given twice")
        ope[pole] = parse_field(value, ring, scalars, names, f"{where}.{pole}")
        source[str(pole)] = expression_text(value, where)
    return {pole: field for pole, field in ope.items() if field}, source


def _read_top(
    entry: Any, where: str, parameters: tuple[str, ...], names: Sequence[str], numbers: Any
) -> tuple[NamedTop, dict[str, Any]]:
    entry = _table(entry, where, _TOP_KEYS)
    labels = _variables(entry.get("labels", ()), "label", dict.fromkeys(parameters, "a parameter"))
    ring = scalar_field(parameters + labels, numbers)
    scalars = dict(zip(parameters + labels, ring.gens()))

    def read(value: Any, where: str, function: Any, depth: int = 0) -> Any:
        if isinstance(value, (list, tuple)) and depth < 2:
            return [read(part, where, function, depth + 1) for part in value]
        return value if depth == 0 and value in (None, "free") else function(value, where)

    def contents(function: Any) -> dict[str, Any]:
        modes = _table(entry.get("modes", {}), f"{where}.modes", names)
        return {
            "sector": sector_name(entry.get("sector", "NS")),
            "labels": labels,
            "modes": {
                name: read(x, f"{where}.modes.{name}", function) for name, x in modes.items()
            },
            "form": read(entry.get("form"), f"{where}.form", function),
        }

    top = NamedTop(**contents(lambda x, where: parse_scalar(x, ring, scalars, where, names)))
    return top, {key: x for key, x in contents(expression_text).items() if x is not None}


def read_presentation(tables: Mapping[str, Any]) -> Presentation:
    """Read the tables of an algebra file. A mistake raises ``ValueError`` naming its entry."""
    return with_roots(functools.partial(_read_over, tables))


def _read_over(tables: Mapping[str, Any], numbers: Any) -> Presentation:
    _table(tables, "the algebra", _SECTIONS)
    title = tables.get("name") or None
    if title is not None and not isinstance(title, str):
        raise ValueError(f"name must be text, not {title!r:.80}")
    parameters = _variables(tables.get("parameters", ()), "parameter", _RESERVED)
    declared = _table(tables.get("generators", {}), "generators")
    if not 1 <= len(declared) <= MAX_GENERATORS:
        raise ValueError(
            f"generators: an algebra needs at least one generator; the limit is {MAX_GENERATORS}"
        )
    taken = _RESERVED | dict.fromkeys(parameters, "a parameter")
    for name in declared:
        _require_name(name, "generator", taken, variable=False)
    names = list(declared)
    entries = {name: _generator_entry(name, entry) for name, entry in declared.items()}
    generators = _generators(entries, parameters)

    ring = scalar_field(parameters, numbers)
    scalars = dict(zip(parameters, ring.gens()))
    adjoints = tuple(
        parse_field(entry.get("adjoint", name), ring, scalars, names, f"generators.{name}.adjoint")
        for name, entry in entries.items()
    )
    source: dict[str, Any] = {"name": title, "parameters": list(parameters), "generators": entries}
    source |= {"opes": {}, "brackets": {}, "tops": {}}
    statements = []
    for key, poles in _table(tables.get("opes", {}), "opes").items():
        text, left, right = _pair(key, "opes", names, source["opes"])
        where = f'opes."{text.strip()}"'
        ope, source["opes"][text] = _read_ope(poles, where, ring, scalars, names)
        statements.append(Statement(left, right, ope, where))

    mode_ring = scalar_field((*parameters, "m", "n"), numbers)
    mode_scalars = dict(zip((*parameters, "m", "n"), mode_ring.gens()))
    weight = Table(ring, generators, (), ()).weight
    for key, value in _table(tables.get("brackets", {}), "brackets").items():
        text, left, right = _pair(key, "brackets", names, source["brackets"])
        where = f'brackets."{text.strip()}"'
        bracket = parse_field(value, mode_ring, mode_scalars, names, where)
        ope = ope_from_bracket(bracket, generators[left].weight, weight, ring, where)
        statements.append(Statement(left, right, ope, where))
        source["brackets"][text] = expression_text(value, where)

    tops = {}
    for key, entry in _table(tables.get("tops", {}), "tops").items():
        read_top = functools.partial(_read_top, entry, f"tops.{key}", parameters, names)
        tops[key], source["tops"][key] = with_roots(read_top)
    null_fields, given = [], tables.get("null_fields") or []
    if given == AUTO:
        source["null_fields"] = AUTO
    elif not isinstance(given, (list, tuple)):
        raise ValueError(f'null_fields is a list of expressions, or "{AUTO}", not {given!r:.80}')
    elif given:
        null_fields = [parse_field(x, ring, scalars, names, "null_fields") for x in given]
        source["null_fields"] = [expression_text(x, "null_fields") for x in given]
    table = Table(ring, generators, tuple(statements), adjoints, tuple(null_fields))
    return Presentation(title, parameters, table, tops, source)
