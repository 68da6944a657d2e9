"""Sparse vectors: dicts from keys to coefficients, with no zeros."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypeVar

from sage.all import matrix
from sage.structure.element import Matrix, RingElement
from sage.structure.parent import Parent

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


def column_matrix(
    ring: Parent, columns: Sequence[Mapping[Key, RingElement]], keys: Sequence[Key]
) -> Matrix:
    """Return the matrix with these sparse ``columns``, and a row for each of ``keys``."""
    places = {key: place for place, key in enumerate(keys)}
    entries = {(places[key], j): x for j, column in enumerate(columns) for key, x in column.items()}
    return matrix(ring, len(keys), len(columns), entries, sparse=False)
