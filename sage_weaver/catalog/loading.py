"""From the catalog's files and computed tables to algebras. The tests check them all."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Union

from sage.structure.element import RingElement

from sage_weaver.algebras.algebra import WAlgebra, build_algebra
from sage_weaver.opes.files import read_file
from sage_weaver.opes.reader import Presentation, read_presentation
from sage_weaver.opes.specialization import read_values

CATALOG_FOLDER = Path(__file__).with_name("files")

#: The value of a parameter. ``None`` leaves it symbolic.
Value = Union[RingElement, int, float, str, None]


def _trusted(presentation: Presentation, parameters: Mapping[str, Value]) -> WAlgebra:
    values = read_values(parameters, presentation.parameters, "parameter")
    return build_algebra(replace(presentation, trusted=True), values, check=False)


def load_file(stem: str, **parameters: Value) -> WAlgebra:
    return _trusted(read_file(CATALOG_FOLDER / f"{stem}.toml"), parameters)


def load_tables(tables: Mapping[str, object], **parameters: Value) -> WAlgebra:
    return _trusted(read_presentation(tables), parameters)
