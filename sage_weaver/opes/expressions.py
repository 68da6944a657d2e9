"""The parser of expressions. It builds fields; nothing is ever evaluated as code."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sage.all import QQ

from sage_weaver import rings
from sage_weaver.linear import sparse
from sage_weaver.opes import terms
from sage_weaver.opes.constants import (
    MissingRootError,
    expression_text,
    scalar_field,
    square_root,
    with_roots,
)
from sage_weaver.opes.terms import ONE, Field
from sage_weaver.rings.numbers import LOOKALIKES, MAX_DIGITS, rational

MAX_NESTING = 50
MAX_EXPONENT = 100
MAX_DEGREE = 200
MAX_FACTORS = 32
MAX_TERMS = 20_000
MAX_BITS = 20_000

_TOKEN = re.compile(r"[0-9]+\.?[0-9]*|\.[0-9]+|[^\W\d]\w*|\*\*|\S")
_SUPERSCRIPTS = "\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079"
_DIGITS = str.maketrans(_SUPERSCRIPTS, "0123456789")


def suggestion(word: Any, choices: Iterable[str]) -> str:
    """Return the end of a message that names the ``choices`` and the one nearest to ``word``."""
    choices = list(choices)
    near = [choice for choice in choices if choice.lower() == str(word).lower()]
    near = near or difflib.get_close_matches(str(word)[:80], choices, 1)
    known = f"known: {', '.join(choices)}" if choices else "there are none"
    return f"({known}); did you mean {near[0]!r}?" if near else f"({known})"


def _bits(number: Any) -> int:
    return max(int(x.height().nbits()) for x in number.list())


def _size(scalar: Any) -> tuple[int, int, int]:
    """Return the number of terms, the degree and the bits of a rational function."""
    if not rings.is_fraction_field(scalar.parent()):
        return 1, 0, _bits(scalar)
    parts = (scalar.numerator(), scalar.denominator())
    coefficients = [part.coefficients() for part in parts]
    return (
        max(map(len, coefficients)),
        int(max(part.degree() for part in parts)),
        max(_bits(value) for part in coefficients for value in part),
    )


class _Parser:
    """Recursive descent. Every value is a field; a scalar is a multiple of ``ONE``."""

    def __init__(
        self, text: str, ring: Any, scalars: Mapping[str, Any], names: Sequence[str]
    ) -> None:
        text = text.translate(LOOKALIKES)
        text = re.sub(f"[{_SUPERSCRIPTS}]+", lambda match: "^" + match[0].translate(_DIGITS), text)
        self.tokens = [*_TOKEN.findall(text), ""]
        self.position = 0
        self.depth = 0
        self.ring, self.scalars, self.names = ring, scalars, list(names)

    def peek(self) -> str:
        return self.tokens[self.position]

    def take(self, *wanted: str) -> str:
        token = self.peek()
        if token in wanted:
            self.position += 1
            return token
        return ""

    def unexpected(self, expected: str) -> ValueError:
        token, previous = self.peek(), self.tokens[self.position - 1]
        if not token:
            return ValueError(f"the expression ends where {expected} is expected")
        starts = token[0].isalnum() or token == "("
        if self.position and starts and (previous[-1].isalnum() or previous == ")"):
            if previous in self.names and token in self.names:
                return ValueError(f"write NO({previous}, {token}) for a product of fields")
            return ValueError(f"a '*' is missing: write {previous}*{token}, not {previous}{token}")
        return ValueError(f"found {token[:40]!r} where {expected} is expected")

    def whole(self) -> Field:
        value = self.sum()
        if self.peek():
            raise self.unexpected("an operator")
        return value

    def sum(self) -> Field:
        total = dict(self.product())
        while sign := self.take("+", "-"):
            summand = self.product()
            for term in summand.keys() & total.keys():
                if total[term].denominator() != summand[term].denominator():
                    self.require_small_product({ONE: total[term]}, {ONE: summand[term]})
            sparse.add_to(total, summand, None if sign == "+" else self.ring(-1))
        return total

    def product(self) -> Field:
        value = self.signed()
        while operator := self.take("*", "/"):
            other = self.signed()
            if operator == "/":
                other = {ONE: self.inverse(self.scalar(other, "a denominator"))}
            elif value.keys() - {ONE} and other.keys() - {ONE}:
                left, right = (terms.field_text(x, self.names) for x in (value, other))
                raise ValueError(
                    f"fields cannot be multiplied with '*': write NO({left}, {right}) "
                    "for the normal-ordered product"
                )
            self.require_small_product(value, other)
            value = terms.product(value, other)
        return value

    def signed(self) -> Field:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise ValueError(f"the nesting is deeper than the limit of {MAX_NESTING}")
        if sign := self.take("+", "-"):
            value = sparse.scaled(self.signed(), self.ring(1 if sign == "+" else -1))
        else:
            value = self.atom()
            if self.take("^", "**"):
                value = self.power(value, self.integer(self.signed(), "an exponent"))
        self.depth -= 1
        return value

    def power(self, field: Field, exponent: int) -> Field:
        if field.keys() - {ONE}:
            text = terms.field_text(field, self.names)
            raise ValueError(f"a field has no powers: write NO({text}, {text}) for its square")
        base = self.scalar(field, "a base")
        if exponent < 0:
            base, exponent = self.inverse(base), -exponent
        count, degree, bits = _size(base)
        self.require_small(
            math.comb(count + max(exponent, 1) - 1, exponent), degree * exponent, bits * exponent
        )
        return sparse.scaled({ONE: self.ring.one()}, base**exponent)

    def atom(self) -> Field:
        token = self.peek()
        if self.take("("):
            value = self.sum()
            if not self.take(")"):
                raise self.unexpected("')'")
            return value
        if not (token[:1].isalnum() or token[:1] == "_" or re.match(r"\.[0-9]", token)):
            raise self.unexpected("a number, a name or '('")
        self.position += 1
        if token[0] in ".0123456789":
            if len(token) > MAX_DIGITS:
                raise ValueError(f"a number is longer than the limit of {MAX_DIGITS} digits")
            return sparse.scaled({ONE: self.ring.one()}, self.ring(rational(token, "a number")))
        if token in self.scalars:
            return sparse.scaled({ONE: self.ring.one()}, self.ring(self.scalars[token]))
        if token in self.names:
            return {(self.names.index(token), 0): self.ring.one()}
        if token in ("D", "NO") and self.names:
            arguments = self.arguments(token)
            return self.derivative(arguments) if token == "D" else self.normal_ordered(arguments)
        if token == "sqrt":
            radicand, *others = (self.scalar(x, "a radicand") for x in self.arguments(token))
            if others or _size(radicand)[1] > 0 or radicand not in QQ:
                raise ValueError("sqrt takes a rational number; name any other root by a parameter")
            return self.root(QQ(radicand))
        if token == "I":
            return self.root(QQ(-1))
        known = suggestion(token, [*self.names, *self.scalars])
        if self.names and not known.endswith("?") and token not in ("m", "n"):
            known += "; list it under the generators or the parameters"
        raise ValueError(f"the symbol {token[:40]!r} is not declared {known}")

    def root(self, radicand: Any) -> Field:
        root = square_root(radicand, rings.constants(self.ring))
        return sparse.scaled({ONE: self.ring.one()}, self.ring(root))

    def arguments(self, function: str) -> list[Field]:
        if not self.take("("):
            raise ValueError(f"{function} takes its arguments in round brackets: {function}(...)")
        values = [self.sum()]
        while self.take(","):
            values.append(self.sum())
        if not self.take(")"):
            raise self.unexpected("',' or ')'")
        return values

    def derivative(self, arguments: list[Field]) -> Field:
        if len(arguments) > 2:
            raise ValueError("a derivative is written D(X) or D(X, k)")
        field = arguments[0]
        order = self.integer(arguments[1], "the order of a derivative") if arguments[1:] else 1
        if order < 0:
            raise ValueError(f"the order of a derivative cannot be negative: {order}")
        lengths = [len(list(terms.letters(term))) for term in field if term]
        self.require_small(sum(math.comb(length + order - 1, order) for length in lengths), 0, 0)
        return terms.derivative(field, order)

    def normal_ordered(self, arguments: list[Field]) -> Field:
        if len(arguments) < 2:
            raise ValueError("NO takes two fields or more: NO(A, B)")
        longest = (max((len(list(terms.letters(t))) for t in x), default=0) for x in arguments)
        if sum(longest) > MAX_FACTORS:
            raise ValueError(f"a product has more than the limit of {MAX_FACTORS} factors")
        value = arguments[-1]
        for factor in reversed(arguments[:-1]):
            self.require_small_product(factor, value)
            value = terms.product(factor, value)
        return value

    def scalar(self, field: Field, what: str) -> Any:
        if field.keys() - {ONE}:
            raise ValueError(f"{what} cannot be a field: {terms.field_text(field, self.names)}")
        return field.get(ONE, self.ring.zero())

    def integer(self, field: Field, what: str) -> int:
        value = self.scalar(field, what)
        if _size(value)[1] > 0 or value not in QQ or QQ(value).denominator() != 1:
            raise ValueError(f"{what} must be an integer, not {value}")
        if abs(QQ(value)) > MAX_EXPONENT:
            raise ValueError(f"{what} is past the limit of {MAX_EXPONENT}")
        return int(QQ(value))

    @staticmethod
    def inverse(scalar: Any) -> Any:
        if not scalar:
            raise ValueError("division by zero")
        return ~scalar

    def require_small_product(self, left: Field, right: Field) -> None:
        a, b = (
            [_size(value) for value in field.values()] or [(0, 0, 0)] for field in (left, right)
        )
        self.require_small(
            sum(size[0] for size in a) * sum(size[0] for size in b),
            *(max(size[k] for size in a) + max(size[k] for size in b) for k in (1, 2)),
        )

    @staticmethod
    def require_small(count: int, degree: int, bits: int) -> None:
        for size, limit, what in (
            (count, MAX_TERMS, "terms"),
            (degree, MAX_DEGREE, "for the degree"),
            (bits, MAX_BITS, "bits in a number"),
        ):
            if size > limit:
                raise ValueError(f"the expression would expand past the limit of {limit} {what}")


def parse_field(
    value: Any, ring: Any, scalars: Mapping[str, Any], names: Sequence[str], where: str
) -> Field:
    """
    Read an expression in the ``scalars``, elements of ``ring``, and the generators ``names``.

    ``value`` is text, a number, or a Sage polynomial. Errors begin with ``where``.
    """
    if isinstance(value, (bool, list, tuple, dict)) or value is None:
        raise ValueError(f"{where}: expected an expression in quotes, not {value!r:.80}")
    text = expression_text(value, where)
    try:
        return _Parser(text, ring, scalars, names).whole()
    except MissingRootError:
        raise
    except ValueError as error:
        shown = " ".join(text.split())
        shown = shown if len(shown) <= 60 else shown[:57] + "..."
        raise ValueError(f"{where} = {shown!r}: {error}") from None


def parse_scalar(
    value: Any, ring: Any, scalars: Mapping[str, Any], where: str, names: Sequence[str] = ()
) -> Any:
    """Read an expression without fields. The generators ``names`` hide constants."""
    field = parse_field(value, ring, scalars, names, where)
    if field.keys() - {ONE}:
        raise ValueError(f"{where} = {value!r:.80}: expected a number, not a field")
    return field.get(ONE, ring.zero())


def read_field(value: Any, symbols: Sequence[str], names: Sequence[str], where: str) -> Field:
    """Read an expression over the rational functions in ``symbols``, with the roots it needs."""

    def read(numbers: Any) -> Field:
        ring = scalar_field(symbols, numbers)
        return parse_field(value, ring, dict(zip(symbols, ring.gens())), names, where)

    return with_roots(read)
