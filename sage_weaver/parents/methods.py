"""Public methods that are written as plain functions, in one file for each topic."""

from __future__ import annotations

from collections.abc import Callable
from types import ModuleType
from typing import TypeVar

Class = TypeVar("Class", bound=type)


def methods_from(*topics: ModuleType) -> Callable[[Class], Class]:
    """Make the functions in the ``__all__`` of each of ``topics`` methods of a class."""

    def bind(cls: Class) -> Class:
        for topic in topics:
            for name in topic.__all__:
                setattr(cls, name, getattr(topic, name))
        return cls

    return bind
