"""Methods that Sage's categories bring along, but that have no right answer here."""

from __future__ import annotations

from collections.abc import Callable
from typing import NoReturn

from sage_weaver.parents.methods import Class


class RefusedError(ValueError, NotImplementedError):
    """An inherited method does not apply."""


class Refusal:
    """Stands in place of an inherited method, and says what to use instead."""

    def __init__(self, name: str, advice: str) -> None:
        self._message = f"{name}() is not available: {advice}"

    def __call__(self, *arguments: object, **options: object) -> NoReturn:
        raise RefusedError(self._message)


def refusing(advice: str, names: str) -> Callable[[Class], Class]:
    """Refuse the methods of a class whose ``names`` are given, separated by spaces."""

    def bind(cls: Class) -> Class:
        for name in names.split():
            setattr(cls, name, Refusal(name, advice))
        return cls

    return bind
