"""Sparse vectors: dicts from keys to coefficients, with no zeros."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeVar

from sage.structure.element import RingElement

Key = TypeVar("Key")


def add_to(
    total: dict[Key, RingElement],
    summand: Mapping[Key, RingElement],
    scalar: RingElement | None = None,
) -> None:
    """Add ``scalar * summand`` to the sparse vector ``total``, keeping no zeros."""
    for key, value in summand.items():
        if scalar is not None:
            value = value * scalar
        if key in total:
            value = total[key] + value
        if value:
            total[key] = value
        else:
            total.pop(key, None)


def scaled(vector: dict[Key, RingElement], scalar: RingElement) -> dict[Key, RingElement]:
    result: dict[Key, RingElement] = {}
    add_to(result, vector, scalar)
    return result
