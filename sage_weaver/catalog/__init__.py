"""``w_algebras``, with its files."""

from sage_weaver.catalog.entries import Catalog, w_algebras

__all__ = ["Catalog", "w_algebras"]
