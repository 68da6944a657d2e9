"""Public methods that are written as plain functions, in one file for each topic."""

from __future__ import annotations

from collections.abc import Callable
from types import ModuleType
from typing import TypeVar

Class = TypeVar("Class", bound=type)


def methods_from(*topics: ModuleType) -> Callable[[Class], Class]:
    """
    Make the functions in the ``__all__`` of each of ``topics`` methods of a class.

    One whose first argument is named ``cls`` becomes a class method.
    """

    def bind(cls: Class) -> Class:
        for topic in topics:
            for name in topic.__all__:
                function = getattr(topic, name)
                on_class = function.__code__.co_varnames[0] == "cls"
                setattr(cls, name, classmethod(function) if on_class else function)
        return cls

    return bind
