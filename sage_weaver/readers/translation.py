"""The right-hand sides of a script for OPEdefs become expressions of an algebra file."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sage_weaver.opes.files import MAX_FILE_BYTES
from sage_weaver.opes.names import KEYWORDS, RESERVED, folded
from sage_weaver.opes.tokens import MAX_NESTING
from sage_weaver.readers.scripts import Definition, Script
from sage_weaver.readers.wolfram import Token, Tokens, enclosed, name_of, spelled, split

#: The variables that stand for ``z - w`` and for ``w`` in a series.
DISTANCE, POSITION = "z_minus_w", "at_w"

_Z = f"({DISTANCE} + {POSITION})"
_SAME_VALUE = ("Collect", "Expand", "Factor", "FullSimplify", "OPESimplify", "Simplify", "Together")
_FUNCTIONS = {"Sqrt": "sqrt({})", "Binomial": "binomial({}, {})", "Rational": "(({})/({}))"}
_TAKEN = (*RESERVED, *KEYWORDS, "generators", "sqrt", "binomial")


class LimitError(ValueError):
    """The script expands or nests past a limit."""


class _Place(NamedTuple):
    """When an expression is evaluated, and what ``z``, ``w`` and a function's arguments are."""

    time: int
    positions: tuple[str, ...] = ()
    arguments: tuple[tuple[str, str], ...] = ()


def _grouped(text: str) -> str:
    return text if re.fullmatch(r"\w+", text) or text == _Z else f"({text})"


def _is_option(tokens: Tokens) -> bool:
    """Tell whether a further argument of ``Simplify`` or its like leaves the value as it is."""
    return not any(token.text in ("==", "N", "&", "Modulus") for token in tokens)


class Translator:
    """
    Writes out abbreviations as Mathematica would: ``=`` takes the values of its own moment,
    and a symbol that had none then takes the one that it has at the end. Those that are
    ``kept`` are parameters, whatever the script gives them.

    ``names`` maps the symbols of the generators, and then of the parameters, to their names.
    """

    def __init__(
        self, script: Script, generators: list[str], size: int, kept: Iterable[str]
    ) -> None:
        self.script, self.generators = script, set(generators)
        self.names: dict[str, str] = {}
        self._taken = set(_TAKEN)
        for symbol in generators:
            self._name(symbol, symbol)
        #: The lines that give symbols numbers, or any values after the symbols were used.
        self.values: dict[str, int] = {}
        #: The lines of such later values that cannot be read.
        self.unread: dict[str, int] = {}
        self._known: dict[tuple[str, int, _Place], str] = {}
        self._kept = set(map(folded, kept))
        self._limit = self._budget = min(200_000 + 20 * size, 8 * MAX_FILE_BYTES)
        self._depth = self._time = 0

    def _name(self, symbol: str, name: str) -> str:
        if symbol not in self.names:
            name = name.replace("$", "S")
            while (
                name in self._taken or symbol not in self.generators and folded(name) in self._taken
            ):
                name += "_"
            self._taken |= {name, folded(name)}
            self.names[symbol] = name
        return self.names[symbol]

    def spend(self, characters: int) -> None:
        self._budget -= characters
        if self._budget < 0:
            raise LimitError(f"the file would expand past the limit of {self._limit} characters")

    @contextlib.contextmanager
    def nested(self) -> Iterator[None]:
        if self._depth >= MAX_NESTING:
            raise LimitError(
                f"the nesting is deeper than the limit of {MAX_NESTING}, "
                "or a definition refers to itself"
            )
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1

    def ope(self, definition: Definition) -> list[str] | str:
        """Return the poles from the highest down, or else a series."""
        self._time = definition.time
        self._require_usable("the definition", definition)
        return self._ope(definition.body, self.script.end if definition.is_delayed else self._time)

    def _ope(self, tokens: Tokens, time: int) -> list[str] | str:
        self.spend(len(tokens))
        wrappers = ("MakeOPE", "OPEData", *_SAME_VALUE)
        with self.nested():
            inner, *suffixes = split(tokens, "//") or [[]]
            if suffixes and all(name_of(x) in wrappers for x in suffixes):
                return self._ope(inner, time)
            if len(tokens) > 2 and tokens[0].text in wrappers:
                items = enclosed(tokens[1:], "[")
                if items and all(map(_is_option, items[1:])):
                    return self._ope(items[0], time)
                if tokens[1].text == "@" and enclosed(tokens[2:], "{") is not None:
                    return self._ope(tokens[2:], time)
            name = name_of(tokens) or ""
            if found := self._find(name, 0, time):
                self._require_usable(name, found)
                return self._ope(found.body, time if found.is_delayed else found.time)
        if (items := enclosed(tokens, "{")) is not None:
            return [self.expression(item, _Place(time)) for item in items]
        positions = ("z", "w")
        for k, token in enumerate(tokens[:-5]):
            if token.text == "Ord" and tokens[k + 2].kind == tokens[k + 4].kind == "name":
                positions = (tokens[k + 2].text, tokens[k + 4].text)
        return self.expression(tokens, _Place(time, positions))

    def expression(self, tokens: Tokens, place: _Place) -> str:
        self.spend(len(tokens))
        return _Parser(self, tokens, place).whole()

    def _find(self, name: str, count: int | None, time: int) -> Definition | None:
        script = self.script
        return script.definition(name, count, time) or script.definition(name, count, script.end)

    @staticmethod
    def _require_usable(name: str, definition: Definition) -> None:
        if definition.problem:
            name = name if name == "the definition" else f"the definition of {name}"
            raise ValueError(f"{name} on line {definition.line} {definition.problem}")

    def _expand(self, name: str, found: Definition, place: _Place, values: list[str]) -> str:
        self._require_usable(name, found)
        time = place.time if found.is_delayed else found.time
        # In f[x_] = ..., an x that has a value is replaced at once.
        arguments = tuple(
            (x, _grouped(value))
            for x, value in zip(found.arguments, values)
            if found.is_delayed or not self.script.definition(x, 0, time)
        )
        inner = _Place(time, place.positions, arguments)
        key = (name, found.time, inner)
        if key not in self._known:
            try:
                with self.nested():
                    self._known[key] = _grouped(self.expression(found.body, inner))
            except LimitError:
                raise
            except ValueError as error:
                raise ValueError(f"in {name} of line {found.line}: {error}") from None
        self.spend(len(self._known[key]))
        return self._known[key]

    def is_function(self, name: str, time: int) -> bool:
        return name not in self.generators and self._find(name, 1, time) is not None

    def symbol(self, name: str, place: _Place) -> str:
        bound = dict(zip(place.positions, (_Z, POSITION))) | dict(place.arguments)
        if name in bound:
            self.spend(len(bound[name]))
            return bound[name]
        declaration = self.script.fields.get(name)
        is_early = declaration is not None and declaration.time > self._time
        if name in self.generators:
            if found := self.script.definition(name, 0, self._time):
                raise ValueError(f"the field {name} is given a value on line {found.line}")
            if declaration and is_early:
                raise ValueError(
                    f"{name} is used before line {declaration.line} declares it a field; if the "
                    "file holds several algebras, choose one with generators=[...]"
                )
            return self.names[name]
        found = None if folded(name) in self._kept else self._find(name, 0, place.time)
        if found and (found.time < place.time or name not in self.unread):
            try:
                text = self._expand(name, found, place, [])
            except ValueError as error:
                if found.time < place.time or isinstance(error, LimitError):
                    raise
                # The symbol stays a parameter, which covers the later value that is not read.
                self.unread[name] = found.line
            else:
                if found.time >= place.time or not re.search(r"[^\W\d]", text.replace("sqrt", "")):
                    self.values[name] = found.line
                return text
        if declaration and not is_early:
            raise ValueError(f"the field {name} is not among the generators that are chosen")
        if name in ("E", "Pi", "π", "Infinity", "Null"):
            raise ValueError(f"{name} is not an algebraic number; name it by a parameter")
        return {"One": "1", "I": "sqrt(-1)"}.get(name) or self._name(name, folded(name))

    def call(self, name: str, values: list[str], place: _Place) -> str | None:
        """Return the value of a function, or ``None`` if ``name`` stands for a field."""
        if name in self.generators or name in dict(place.arguments) or name == "One":
            return None
        if found := self._find(name, None, place.time) or self._find(name, len(values), place.time):
            return self._expand(name, found, place, values)
        if name == "NO" and values:
            return f"NO({', '.join(values)})" if values[1:] else _grouped(values[0])
        if name in _FUNCTIONS and len(values) == _FUNCTIONS[name].count("{}"):
            return _FUNCTIONS[name].format(*values)
        if name == "Ord":
            if values[:2] != [_Z, POSITION] or not "".join(values[2:]).isdecimal():
                raise ValueError("a series ends with Ord[z, w, 0]")
            return "0"
        if name == "D" and set(values[1:]) == {POSITION} and POSITION not in values[0]:
            return _grouped(values[0]) + "'" * len(values[1:])
        if name in self.script.fields or self._find(name, 0, place.time):
            return None
        raise ValueError(
            f"{name}[...] is not read: it is no declared field and no abbreviation, and indexed "
            "symbols and other functions are not supported"
        )


class _Parser:
    """Recursive descent with Mathematica's precedence. It returns text with every ``*``."""

    def __init__(self, translator: Translator, tokens: Tokens, place: _Place) -> None:
        self.translator, self.place = translator, place
        self.tokens, self.position = [*tokens, Token("end", "", 0)], 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self, *wanted: str) -> str:
        text = self.next.text
        self.position += text in wanted
        return text if text in wanted else ""

    def unexpected(self) -> ValueError:
        if self.next.text == "**":
            return ValueError("'**' belongs to superspace, which is not read; give the components")
        if self.next.kind == "end":
            return ValueError("an expression is missing or ends too soon")
        rest = spelled(self.tokens[self.position : -1])
        return ValueError(f"{rest!r} on line {self.next.line} is not read")

    def expect(self, wanted: str) -> None:
        if not self.take(wanted):
            raise self.unexpected()

    def whole(self) -> str:
        text = self.sum()
        if self.next.kind != "end":
            raise self.unexpected()
        return text

    def sum(self) -> str:
        parts = [self.signed()]
        while True:
            operator = self.take("+", "-", "*", "/")
            if not (operator or self.next.kind in ("name", "number") or self.next.text == "("):
                break
            parts += [operator or "*", self.signed()]
        while self.take("//"):
            if not self.take(*_SAME_VALUE):
                raise self.unexpected()
        return " ".join(parts)

    def simplified(self) -> str:
        """Read what follows ``Simplify`` or its like."""
        if self.take("@"):
            with self.translator.nested():
                return self.operand()
        self.expect("[")
        text, first, depth = self.sum(), self.position, 0
        while self.tokens[first].text == "," and (depth or self.next.text != "]"):
            depth += (self.next.text == "[") - (self.next.text == "]")
            self.position += 1
        if not _is_option(self.tokens[first : self.position]):
            self.position = first
        self.expect("]")
        return _grouped(text)

    def signed(self) -> str:
        with self.translator.nested():
            if sign := self.take("+", "-"):
                return sign + self.signed()
            text = self.operand() + self.take("!")
            return f"{text}^{self.signed()}" if self.take("^") else text

    def arguments(self) -> list[str]:
        self.expect("[")
        values = [self.sum()]
        while self.take(","):
            if self.take("{"):  # The {w, 2} of D[T[w], {w, 2}].
                variable = self.sum()
                self.expect(",")
                order = self.sum()
                if variable != POSITION or not re.fullmatch("[1-9][0-9]?", order):
                    raise ValueError("a list is not read here")
                self.expect("}")
                values += [variable] * int(order)
            else:
                values.append(self.sum())
        self.expect("]")
        return values

    def at_w(self, text: str, values: list[str]) -> str:
        if values == [_Z]:
            raise ValueError(f"{text[:40]} stands at z; expand it about w")
        if values != [POSITION] or text == POSITION:
            raise ValueError(
                f"{text[:40]}[{', '.join(values)[:40]}] is not read: a field takes [w] in a "
                "series, and no argument in a list of poles; indexed fields are not supported"
            )
        return text

    def operand(self) -> str:
        text = self.atom()
        while self.next.text in ("'", "["):
            first = self.position
            while self.take("'"):
                self.translator.spend(1)
            if self.position > first:
                text += "'" * (self.position - first)
            else:
                self.at_w(text, self.arguments())
        return text

    def atom(self) -> str:
        token, translator = self.next, self.translator
        if self.take("("):
            text = self.sum()
            self.expect(")")
            return _grouped(text)
        if token.kind not in ("name", "number"):
            raise self.unexpected()
        self.position += 1
        name = token.text
        if token.kind == "number":
            return name
        if name in _SAME_VALUE:
            return self.simplified()
        if name == "Derivative":
            order, field = self.arguments(), self.arguments()
            if order[1:] or field[1:]:
                raise ValueError("a derivative is written Derivative[k][X]")
            return f"(∂^{_grouped(order[0])} {_grouped(field[0])})"
        if self.next.text == "[":
            values = self.arguments()
            called = translator.call(name, values, self.place)
            return called or self.at_w(translator.symbol(name, self.place), values)
        before = [x.text for x in self.tokens[max(self.position - 3, 0) : self.position - 1]]
        is_differentiated = self.next.text == "'" or before == ["]", "["] and self.next.text == "]"
        if is_differentiated and translator.is_function(name, self.place.time):
            return str(translator.call(name, [POSITION], self.place))
        return translator.symbol(name, self.place)
