"""How the package's own objects tell ``to_json`` and ``to_mathematica`` what they hold."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from sage.structure.element import RingElement


@dataclass(frozen=True)
class Record:
    """Named parts, each of which can be exported. In JSON, ``kind`` is the ``"type"``."""

    kind: str
    parts: Mapping[str, object]


@dataclass(frozen=True)
class Position:
    """A place in a list, counted from 0. Mathematica gets it counted from 1."""

    index: int


@dataclass(frozen=True)
class Sum:
    """A ``"vector"``, a ``"field"`` or a ``"mode"``. Keys of the last two index ``generators``."""

    kind: str
    coefficients: Mapping[tuple, RingElement]
    generators: Sequence[str] = ()


@runtime_checkable
class Exportable(Protocol):
    """An object of this package that can be exported."""

    def _export_(self) -> Record | Sum: ...
