"""Public methods that are written as plain functions, in one file for each topic."""

from __future__ import annotations

from collections.abc import Callable
from types import ModuleType
from typing import TypeVar

from sage_weaver.parents.second_threads import Guarded

Class = TypeVar("Class", bound=type)


def methods_from(*topics: ModuleType, may_factor: bool = True) -> Callable[[Class], Class]:
    """
    Make the functions in the ``__all__`` of each of ``topics`` methods of a class.

    One whose first argument is named ``cls`` becomes a class method. If they ``may_factor``,
    the public ones are refused in a thread where that would crash Sage.
    """

    def bind(cls: Class) -> Class:
        for topic in topics:
            for name in topic.__all__:
                method = getattr(topic, name)
                if method.__code__.co_varnames[0] == "cls":
                    method = classmethod(method)
                elif may_factor and not name.startswith("_"):
                    method = Guarded(method)
                setattr(cls, name, method)
        return cls

    return bind
