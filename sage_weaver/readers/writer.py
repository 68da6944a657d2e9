"""An algebra is written as an algebra file."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator, Mapping

from sage_weaver.opes.files import MAX_FILE_BYTES
from sage_weaver.opes.reader import Tables
from sage_weaver.opes.specialization import Specialization, specialize
from sage_weaver.readers.given_values import (
    FIELD_KEYS,
    describe_ring,
    describe_values,
    read_given_values,
)

_WIDTH = 100


def _string(text: str) -> str:
    def character(x: str) -> str:
        if x in '"\\':
            return f"\\{x}"
        if x.isprintable() and x != "\ufffd":
            return x
        if "\ud800" <= x <= "\udfff":
            raise ValueError(f"{text!r:.80} is not Unicode text")
        return "\\n" if x == "\n" else f"\\U{ord(x):08x}"

    return f'"{"".join(map(character, text))}"'


def _key(key: object) -> str:
    return str(key) if re.fullmatch("[A-Za-z0-9_]+", str(key)) else _string(str(key))


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_lines(value))} }}" if value else "{}"
    if isinstance(value, (list, tuple)):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, str):
        return value if re.fullmatch("0|-?[1-9][0-9]{0,14}", value) else _string(value)
    return str(value).lower()


def _lines(table: Mapping[str, object]) -> Iterator[str]:
    return (f"{_key(key)} = {_value(value)}" for key, value in table.items())


def generator_line(name: str, entry: Tables) -> str:
    """Return a generator's line of the table ``[generators]``."""
    if len(entry.get("charge", ())) == 1:
        entry = entry | {"charge": entry["charge"][0]}
    return f"{_key(name)} = {_value(entry['weight'] if list(entry) == ['weight'] else entry)}"


def _blocks(tables: Tables) -> Iterator[list[str]]:
    head = {key: x for key, x in tables.items() if x is False or x and not isinstance(x, Mapping)}
    yield [
        f"name = {_string(str(x))}" if k == "name" else next(_lines({k: x}))
        for k, x in head.items()
    ]
    for section, table in tables.items():
        if not (table and isinstance(table, Mapping)):
            continue
        if section == "generators":
            yield ["[generators]", *(generator_line(name, x) for name, x in table.items())]
        elif section == "tops" or section == "opes" and max(map(len, _lines(table))) > _WIDTH:
            for key, entry in table.items():
                yield [f"[{section}.{_key(key)}]", *_lines(entry)]
        else:
            yield [f"[{section}]", *_lines(table)]


def description(algebra: Specialization) -> tuple[Tables, Tables]:
    """Return the tables ``[values]`` and ``[ring]`` in full, which tell specializations apart."""
    ring = describe_ring(algebra.table.ring)
    return describe_values(algebra), ring


def _candidates(algebra: Specialization) -> Iterator[tuple[Tables, Tables]]:
    """Yield tables ``[values]`` and ``[ring]`` that may give ``algebra``, the shortest first."""
    values, ring = description(algebra)
    with contextlib.suppress(ValueError):
        roots = describe_values(algebra, by_roots=True)
        yield roots, {}
        yield roots, {key: x for key, x in ring.items() if key not in FIELD_KEYS}
    yield values, ring


def file_text(algebra: Specialization, check_adjoint: bool = True) -> str:
    r"""
    Return the algebra file of ``algebra``: its tables as they were given, and its values.

    EXAMPLES::

        sage: from sage_weaver import WAlgebra
        sage: from sage_weaver.readers.writer import file_text
        sage: A = WAlgebra({"J": 1}, brackets={"J J": "k m"}, parameters=["k"])
        sage: file_text(A.specialize(k=sqrt(2))._specialization).split("\n\n")
        ['parameters = ["k"]', '[values]\nk = "sqrt(2)"', '[generators]\nJ = 1',
         '[brackets]\n"J J" = "k m"\n']
    """
    presentation, wanted = algebra.presentation, description(algebra)
    reason = ""
    for values, ring in _candidates(algebra):
        try:
            found = specialize(presentation, *read_given_values(presentation, values, ring))
            if description(found) == wanted:
                break
        except ValueError as error:
            reason = f": {error}"
    else:
        raise ValueError(f"a file cannot hold these values in {algebra.table.ring}{reason}")
    tables = {"values": values, "ring": ring} | presentation.source
    blocks = _blocks(tables if check_adjoint else tables | {"check_adjoint": False})
    text = "\n\n".join("\n".join(block) for block in blocks if block) + "\n"
    if len(text.encode()) > MAX_FILE_BYTES:
        raise ValueError(f"the file would be past the limit of {MAX_FILE_BYTES} bytes; use save()")
    return text
