"""Numbers as people give them become exact Sage numbers."""

from __future__ import annotations

import math
import numbers
import re
from fractions import Fraction
from typing import Any

from sage.all import QQ

MAX_FLOAT_DENOMINATOR = 10**6
MAX_DIGITS = 1000

#: Characters that a PDF or a word processor puts in place of ASCII ones.
LOOKALIKES = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d", "-")
    | dict.fromkeys("\u00d7\u00b7\u22c5\u2217", "*")
    | dict.fromkeys("\u2044\u2215", "/")
    | dict.fromkeys("\u00a0\u2002\u2003\u2009\u200a\u202f", " ")
    | dict.fromkeys("\u200b\ufeff", "")
    | {"\u02c6": "^"}
)
_NUMBER = re.compile(r"[+-]?(\d+/0*[1-9]\d*|(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?)", re.ASCII)


def _simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """Return the fraction of least denominator in ``[low, high]``, for ``0 < low``."""
    whole = math.floor(low)
    if whole == low or whole + 1 <= high:
        return Fraction(math.ceil(low))
    return whole + 1 / _simplest_between(1 / (high - whole), 1 / (low - whole))


def from_float(value: float, what: str) -> Any:
    """Return the simplest fraction that rounds to ``value``, if it is simple enough."""
    if math.isfinite(value) and abs(value) < 2**53:
        size = abs(value)
        if size == int(size):
            return QQ(int(value))
        low, high = (
            (Fraction(size) + Fraction(math.nextafter(size, end))) / 2 for end in (0, math.inf)
        )
        simplest = _simplest_between(low, high)
        if simplest.denominator <= MAX_FLOAT_DENOMINATOR:
            return QQ(
                (simplest.numerator if value > 0 else -simplest.numerator, simplest.denominator)
            )
    raise ValueError(
        f"{what} is the inexact float {value!r}, which is no simple fraction; write it exactly, "
        'as a string such as "7/10", as Fraction(7, 10) or as QQ(7)/10'
    )


def rational_or_none(value: Any, what: str) -> Any:
    """Return ``value`` in ``QQ`` if it is a number or a numeral of Python's kinds or a float."""
    if isinstance(value, bool):
        raise ValueError(f"{what} must be a number, not {value!r}")
    if isinstance(value, complex):
        raise ValueError(f"{what} = {value} is inexact; write it exactly, with Sage's I")
    if isinstance(value, str):
        text = re.sub(r"\s*/\s*", "/", value.translate(LOOKALIKES).strip())
        text = re.sub(r"^([+-])\s+", r"\1", text)
        if len(text) > MAX_DIGITS or not _NUMBER.fullmatch(text):
            return None
        value = Fraction(text)
    if isinstance(value, Fraction):
        return QQ((value.numerator, value.denominator))
    if isinstance(value, numbers.Integral):
        return QQ(int(value))
    if isinstance(value, numbers.Rational):
        return QQ(value)
    if isinstance(value, numbers.Real) and not (
        hasattr(value, "parent") and value.parent().is_exact()
    ):
        return from_float(float(value), what)
    return None


def rational(value: Any, what: str) -> Any:
    """Return a level, mode, weight or charge as an element of ``QQ``."""
    result = rational_or_none(value, what)
    if result is not None:
        return result
    if hasattr(value, "parent") and value.parent().characteristic() == 0:
        try:
            return QQ(value)
        except (TypeError, ValueError):
            pass
    raise ValueError(f'{what} must be a rational number such as 2 or "3/2", not {value!r:.80}')
