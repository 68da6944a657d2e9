"""Memoized recursions of any depth on Python's bounded stack."""

from __future__ import annotations

import contextlib
import gc
import threading
from collections.abc import Callable, Iterator
from typing import Any

_MAX_DEPTH = 48


class _Stack(threading.local):
    depth = 0


_stack = _Stack()


class _Deferred(BaseException):
    """Carries a call that lies too deep to the bottom of the stack."""


def unbounded(method: Callable[..., Any]) -> Callable[..., Any]:
    """
    Let ``method``, which must sit directly under ``cached_method``, recurse to any depth.

    A call that lies too deep unwinds the stack and is made from the bottom. The
    abandoned calls then start again and find its result in the cache.
    """
    name = method.__name__

    def wrapper(self: Any, *arguments: Any) -> Any:
        depth = _stack.depth
        if depth >= _MAX_DEPTH:
            raise _Deferred(getattr(self, name), arguments)
        try:
            _stack.depth = depth + 1
            if depth:
                return method(self, *arguments)
            pending: list[Any] = []
            while True:
                try:
                    if not pending:
                        return method(self, *arguments)
                    call, call_arguments = pending[-1]
                    call(*call_arguments)
                    pending.pop()
                except _Deferred as deferred:
                    pending.append(deferred.args)
        finally:
            _stack.depth = depth

    wrapper.__name__, wrapper.__doc__ = name, method.__doc__
    return wrapper


@contextlib.contextmanager
def paused_collector() -> Iterator[None]:
    """Stop Python's cycle collector, which would search a growing cache again and again."""
    was_enabled = gc.isenabled()
    try:
        gc.disable()
        yield
    finally:
        if was_enabled:
            gc.enable()
