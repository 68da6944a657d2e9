"""
What the statements of a script for OPEdefs declare and define.

A statement that defines nothing is skipped. One that could only be understood by running it
is recorded with the reason, which becomes an error if the algebra depends on it.
"""

from __future__ import annotations

import bisect
import itertools
import re
from collections import defaultdict
from typing import NamedTuple

from sage_weaver.readers.wolfram import (
    Token,
    Tokens,
    enclosed,
    name_of,
    partners,
    spelled,
    split,
    statements,
)

_DECLARATIONS = {"Bosonic": False, "Fermionic": True}
_CLEARINGS = ("Clear", "ClearAll", "Remove")
_ASSIGNMENTS = ("=", ":=", "^=", "^:=", "+=", "-=", "*=", "/=", "++", "--", "/:")
_SUPERSPACE = re.compile(r"S(uper)?OPE(N[0-9])?defs|A?Chiral(Bosonic|Fermionic)")
_CODE = "code, and nothing in the file is run"


class Definition(NamedTuple):
    """
    An assignment in the statement number ``time``.

    ``arguments`` are the patterns of a function. ``problem`` says why it cannot be used.
    """

    time: int
    line: int
    body: Tokens = ()
    is_delayed: bool = False
    arguments: tuple[str, ...] = ()
    problem: str = ""


class Declaration(NamedTuple):
    time: int
    line: int
    odd: bool


class Obstacle(NamedTuple):
    """Why the algebra cannot be read, unless one of ``names`` is a field that is left out."""

    names: frozenset[str]
    message: str


class Script:
    """The declarations, OPEs and abbreviations of a script, in their order."""

    def __init__(self, text: str) -> None:
        self.fields: dict[str, Declaration] = {}
        self.indexed: set[str] = set()
        self.opes: list[tuple[str, str, Definition]] = []
        self.obstacles: list[Obstacle] = []
        #: By name and number of arguments. The number ``None`` stands for any other pattern.
        self._definitions: dict[tuple[str, int | None], list[Definition]] = defaultdict(list)
        self._clearings: dict[str, list[int]] = defaultdict(list)
        if re.search(r"^\s{0,80}Notebook\[\{|application/vnd\.wolfram\.mathematica", text, re.M):
            raise ValueError("a notebook is not read; save its input cells as a .m or .wl file")
        found = list(statements(text))
        self.end = len(found)
        for time, tokens in enumerate(found):
            self._read(time, tokens, found[time + 1][0] if time + 1 < self.end else None)

    def definition(self, name: str, count: int | None, time: int) -> Definition | None:
        """Return what ``name`` with ``count`` arguments means just before ``time``."""
        known = self._definitions.get((name, count), [])
        place = bisect.bisect_left(known, (time,))
        if not place:
            return None
        for times in (self._clearings.get(name, []), self._clearings.get("*", [])):
            if bisect.bisect_right(times, known[place - 1].time) < bisect.bisect_left(times, time):
                return None
        return known[place - 1]

    def _refuse(self, tokens: Tokens, reason: str, about: Tokens = ()) -> None:
        names = frozenset(token.text for token in about if token.kind == "name")
        self.obstacles.append(Obstacle(names, f"line {tokens[0].line}: {spelled(tokens)} {reason}"))

    def _read(self, time: int, tokens: Tokens, following: Token | None) -> None:
        if re.fullmatch(r"In\[[0-9]+\]:=", "".join(x.text for x in tokens[:5])) and tokens[5:]:
            tokens = tokens[5:]
        head = tokens[0].text
        for token in tokens:
            is_used = token.kind == "name" or head.startswith(("Get", "Needs", "Import", "<<"))
            if is_used and _SUPERSPACE.search(token.text):
                raise ValueError(f"line {token.line}: superspace is not read; give the components")
            if token.text == "ClassicalOPEs" and head != "?":
                raise ValueError(
                    f"line {token.line}: ClassicalOPEs, or Poisson brackets, are not read"
                )
        if head in (*_DECLARATIONS, "OPEOperator"):
            self._declare(time, tokens)
        elif tokens[-1].text == "=." or head in _CLEARINGS and enclosed(tokens[1:], "["):
            self._clear(time, tokens)
        elif len(sides := split(tokens, "=", ":=")) > 1 and sides[0]:
            left, body = sides[0], tokens[len(sides[0]) + 1 :]
            is_delayed, problem = tokens[len(left)].text == ":=", ""
            if following and following.text in ("+", "-") and following.line > tokens[-1].line:
                problem = (
                    f"ends before the {following.text!r} that starts line {following.line}; "
                    "put that sign at the end of the line above"
                )
            lefts = [left]
            if all(sides) and len(split(tokens, "=")) == len(sides):  # As in a = b = 2.
                *lefts, body = sides
            for left in lefts:
                self._assign(left, Definition(time, left[0].line, body, is_delayed, (), problem))
            self._scan(time, body, is_run=not is_delayed)
        elif head != "?":
            self._scan(time, tokens, is_run=True)

    def _clear(self, time: int, tokens: Tokens) -> None:
        if tokens[0].text == "OPE":
            self._refuse(tokens, "removes an OPE; delete its definition instead", tokens)
        for token in tokens[:1] if tokens[-1].text == "=." else tokens[1:]:
            name = token.text.strip('"').rpartition("`")[2]
            if token.kind != "sign":
                self._clearings[name].append(time)

    def _declare(self, time: int, tokens: Tokens) -> None:
        head = tokens[0].text
        is_mapped = len(tokens) > 1 and tokens[1].text in ("@@", "/@")
        items = enclosed(tokens[2:], "{") if is_mapped else enclosed(tokens[1:], "[")
        if items is None:
            self._refuse(tokens, f"is {_CODE}; declare fields as in Bosonic[T, J]")
            return
        if head != "OPEOperator":
            parities = [(item, _DECLARATIONS[head]) for item in items]
        else:
            pairs = [enclosed(item, "{") or items for item in items]
            if not all(len(x) == 2 and spelled(x[1]).isdecimal() for x in pairs):
                self._refuse(tokens, "has a parity that is not a number")
                return
            parities = [(item, parity[0].text[-1] in "13579") for item, parity in pairs]
        for item, odd in parities:
            if name := name_of(item):
                first = self.fields.setdefault(name, Declaration(time, item[0].line, odd))
                if first.odd != odd:
                    self._refuse(tokens, f"changes the parity of {name} on line {first.line}", item)
            elif item and item[0].kind == "name" and enclosed(item[1:], "[") is not None:
                self.indexed.add(item[0].text)
                self._refuse(item, "is an indexed field; give each component a name", item[:1])
            else:
                self._refuse(tokens, "does not list plain names, as Bosonic[T, J] does")

    def _assign(self, left: Tokens, definition: Definition) -> None:
        head, items = left[0].text, enclosed(left[1:], "[")
        words = {token.text for token in left}
        if head == "OPE" and items and len(items) == 2 and all(map(name_of, items)):
            self.opes.append((items[0][0].text, items[1][0].text, definition))
        elif head != "OPE" and words & {"OPE", "OPEOperator", *_DECLARATIONS}:
            self._refuse(left, "is not read; write OPE[A, B] = MakeOPE[...] as a statement")
        elif head == "OPE":
            self._refuse(
                left, "is not the OPE of two plain names; indexed fields are not read", left
            )
        elif head in ("NO", "Derivative") or left[-1].text == "'":
            self._refuse(left, "is given a value; pass relations as null_fields= instead", left)
        elif name_of(left):
            self._definitions[head, 0].append(definition)
        elif (targets := enclosed(left, "{")) and all(map(name_of, targets)):
            values = enclosed(definition.body, "{") or []
            if len(values) != len(targets):
                self._obscure(definition.time, left, 0)
            for (target,), value in zip(targets, values if len(values) == len(targets) else ()):
                self._definitions[target.text, 0].append(definition._replace(body=value))
        elif len(split(definition.body, "/;")) > 1:
            self._obscure(definition.time, left[:1], None)
        elif items and all([x.text for x in item[1:]] == ["_"] for item in items):
            arguments = tuple(item[0].text for item in items)
            self._definitions[head, len(items)].append(definition._replace(arguments=arguments))
        elif head == "{" or "/:" in words:
            self._obscure(definition.time, left if head == "{" else left[:1], 0)
        else:
            self._obscure(definition.time, left[:1], None)

    def _obscure(self, time: int, targets: Tokens, count: int | None) -> None:
        problem = (
            f"is made by {_CODE}" if count == 0 else "has indices or conditions, which are not read"
        )
        for token in targets:
            if token.kind == "name":
                definition = Definition(time, token.line, problem=problem)
                self._definitions[token.text, count].append(definition)

    def _scan(self, time: int, tokens: Tokens, is_run: bool) -> None:
        """Look for declarations and assignments inside other code."""
        partner = partners(tokens)
        local: set[str] = set()
        covered, makes_ope = 0, any("MakeOPE" in token.text for token in tokens)
        for place, (token, after) in enumerate(itertools.zip_longest(tokens, tokens[1:])):
            if token.text in (*_DECLARATIONS, "OPEOperator"):
                self._refuse(tokens[place : place + 40], f"stands inside {_CODE}")
            elif token.text in ("Set", "SetDelayed", "ToExpression") and makes_ope:
                self._refuse(tokens[place : place + 40], f"defines an OPE by {_CODE}")
            elif token.text in ("Set", "SetDelayed") and is_run:
                self._obscure(time, tokens[place + 2 : place + 3], 0)
            elif token.text in ("Module", "Block", "With") and place + 2 in partner:
                if place >= covered:
                    covered = partner[place + 2]
                    local.update(x[0].text for x in split(tokens[place + 3 : covered], ",") if x)
            elif after and after.text in _ASSIGNMENTS:
                start = partner.get(place, place)
                if token.text == "]" and start and tokens[start - 1].text == "OPE":
                    target = tokens[start - 1 : min(place + 1, start + 40)]
                    self._refuse(target, f"is defined inside {_CODE}", target)
                elif is_run:
                    is_call = token.text == "]"
                    targets = (
                        tokens[start - 1 : start]
                        if is_call
                        else tokens[start : min(place + 1, start + 200)]
                    )
                    targets = [x for x in targets if x.text not in local]
                    self._obscure(time, targets, None if is_call else 0)
