"""Catalog algebras that version 0.1 saved come back as today's."""

from __future__ import annotations

from sage_weaver.catalog.loading import CATALOG_FOLDER
from sage_weaver.opes.files import read_file


def _upgraded(tables: dict[str, object]) -> dict[str, object]:
    """
    Return the saved ``tables`` of an algebra, with the named tops that its entry has gained.

    Version 0.1 wrote ``{}`` for no tops, and later versions write ``None``.
    """
    if tables.get("tops") == {} and tables.get("name") == "Spin(7)":
        source = read_file(CATALOG_FOLDER / "spin7_brackets.toml").source
        if all(tables.get(key) == value for key, value in source.items() if key != "tops"):
            return tables | {"tops": source["tops"]}
    return tables
