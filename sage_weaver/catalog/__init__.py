"""``w_algebras``, with its files."""

from sage_weaver.catalog.entries import Catalog, entry_names, w_algebras

__all__ = ["Catalog", "entry_names", "w_algebras"]
