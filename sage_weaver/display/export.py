r"""
Results as JSON and in Mathematica's syntax. Both are exact.

EXAMPLES::

    sage: from sage_weaver import to_json, to_mathematica, w_algebras
    sage: G = w_algebras.Virasoro().verma_module().gram_matrix(1)
    sage: to_mathematica(G)
    '{{2*h}}'
    sage: to_json(G)
    '{"type": "matrix", "rows": 1, "columns": 1, "entries": [["2*h"]]}'
"""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

from sage.all import QQ, Factorization
from sage.structure.element import Matrix, Vector

from sage_weaver.display.scalars import MathematicaWriter, Writer
from sage_weaver.opes import terms
from sage_weaver.opes.terms import Term
from sage_weaver.submodules.sparse_series import SERIES, terms_of

# The package's own objects live in a later layer, and are known by a method or an attribute.
_MARKS = {
    "vector": "annihilating_modes",
    "field": "normal_ordered",
    "mode": "ordered",
    "ladder": "graph",
    "vertex": "kind",
}


def _kind(x: Any) -> str:
    if x is None or isinstance(x, (bool, str)):
        return "plain"
    if isinstance(x, Mapping):
        return "mapping"
    if isinstance(x, (list, tuple, range, Vector)):
        return "list"
    if isinstance(x, Matrix):
        return "matrix"
    if isinstance(x, Factorization):
        return "factorization"
    if type(x).__module__.startswith("sage_weaver."):
        return next((kind for kind, mark in _MARKS.items() if hasattr(x, mark)), "scalar")
    return "series" if isinstance(x, SERIES) else "scalar"


def _summands(x: Any) -> list[tuple[Any, Any]]:
    """Return the monomials and coefficients of a vector, field or mode, in a fixed order."""
    return sorted(x.monomial_coefficients().items(), key=lambda item: repr(item[0]))


def _generator_names(x: Any) -> list[str]:
    algebra = x.parent().algebra() if _kind(x) == "mode" else x.parent()
    return list(map(str, algebra.gens()))


def _record(x: Any, first: int) -> dict[str, Any]:
    """Return a vertex, or a diagram whose vertices are numbered from ``first``, as a dict."""
    if _kind(x) == "vertex":
        names = ("level", "charge", "kind", "weights", "multiplicity", "vectors")
        return {name: getattr(x, name) for name in names}
    vertices = x.vertices()
    number = {id(vertex): k for k, vertex in enumerate(vertices, first)}
    return {"vertices": vertices, "edges": [[number[id(u)], number[id(v)]] for u, v in x.edges()]}


def _json_monomial(x: Any, key: Any) -> dict[str, Any]:
    if _kind(x) == "vector":
        return {"modes": [[name, str(n)] for name, n in key[0]], "top": int(key[1])}
    names = _generator_names(x)
    if _kind(x) == "field":
        return {"field": terms.term_text(key, names)}
    return {"modes": [[terms.term_text(term, names), str(n)] for n, term in key]}


def _json(x: Any) -> Any:
    kind = _kind(x)
    if kind == "plain" or (type(x) is int and abs(x) < 2**53):
        return x
    if kind == "list":
        return list(map(_json, x))
    if kind == "mapping":
        table = {str(key): _json(value) for key, value in x.items()}
        if len(table) < len(x):
            raise ValueError("two keys of this dict are the same as text")
        return table
    body: dict[str, Any]
    if kind == "scalar":
        writer = Writer()
        body = {"expression": writer.write(x)}
        if not writer.characteristic and not writer.generators:
            return body["expression"]
        body |= {"characteristic": str(writer.characteristic), "generators": writer.generators}
    elif kind == "matrix":
        body = {"rows": int(x.nrows()), "columns": int(x.ncols()), "entries": _json(x.rows())}
    elif kind == "factorization":
        factors = [{"factor": _json(f), "exponent": int(k)} for f, k in x]
        body = {"unit": _json(x.unit()), "factors": factors}
    elif kind == "series":
        body = {
            "variable": x.parent().variable_name(),
            "terms": [
                {"exponent": str(n), "coefficient": _json(y)} for n, y in terms_of(x).items()
            ],
            "precision": str(x.prec()) if x.prec() in QQ else None,
        }
    elif kind in ("vertex", "ladder"):
        body = _json(_record(x, 0))
    else:
        summands = [{"coefficient": _json(y), **_json_monomial(x, key)} for key, y in _summands(x)]
        body = {"text": str(x), "terms": summands}
    return {"type": kind, **body}


def to_json(x: Any) -> str:
    r"""
    Return a result, or a list or dict of results, as JSON.

    Sage's numbers, polynomials and rational functions become strings, so that no reader
    rounds them. One that needs more than square roots becomes an object that defines its
    field. Matrices, factorizations, series, vectors, fields, modes, vertices and ladder
    diagrams become objects with a ``"type"``. Edges count vertices from 0.

    EXAMPLES::

        sage: from sage_weaver import to_json, w_algebras
        sage: print(to_json(w_algebras.Virasoro().verma_module().kac_determinant(1)))
        {"type": "factorization", "unit": "2", "factors": [{"factor": "h", "exponent": 1}]}
        sage: print(to_json({"w": sqrt(6)/2}))
        {"w": "1/2*sqrt(6)"}
    """
    return json.dumps(_json(x))


def _string(text: str) -> str:
    def character(x: str) -> str:
        if " " <= x <= "~":
            return f"\\{x}" if x in '\\"' else x
        return f"\\:{ord(x):04x}" if ord(x) < 2**16 else f"\\|{ord(x):06x}"

    return f'"{"".join(map(character, text))}"'


def _term(term: Term, names: Sequence[str]) -> str:
    if not term:
        return "1"
    if not terms.is_letter(term):
        return f"WeaverNO[{_term(term[0], names)}, {_term(term[1], names)}]"
    field = f"WeaverField[{_string(names[term[0]])}]"
    return f"WeaverD[{field}, {term[1]}]" if term[1] else field


def _monomial(x: Any, key: Any) -> str:
    if _kind(x) == "vector":
        factors = [*(f"WeaverMode[{_string(y)}, {n}]" for y, n in key[0]), f"WeaverKet[{key[1]}]"]
    elif _kind(x) == "field":
        factors = [_term(key, _generator_names(x))]
    else:
        names, factors = _generator_names(x), []
        for n, term in key:
            is_generator = terms.is_letter(term) and not term[1]
            field = _string(names[term[0]]) if is_generator else _term(term, names)
            factors.append(f"WeaverMode[{field}, {n}]")
    return " ** ".join(factors) or "1"


def to_mathematica(x: Any) -> str:
    r"""
    Return a result, or a list or dict of results, in Mathematica's syntax.

    A variable that does not start with a lower-case letter goes in the context ``weaver``,
    apart from built-in symbols such as ``N``, and an underscore becomes ``$u``. Vectors,
    modes and fields are made of ``**`` and the inert heads ``WeaverMode``, ``WeaverKet``,
    ``WeaverField``, ``WeaverD`` and ``WeaverNO``. Dicts, vertices and ladder diagrams become
    associations. Edges count vertices from 1.

    EXAMPLES::

        sage: from sage_weaver import to_mathematica, w_algebras
        sage: M = w_algebras.Virasoro(1/2).verma_module(h=0)
        sage: print(to_mathematica(M.irreducible_quotient().character(4)))
        1 + q^2 + q^3 + 2*q^4 + O[q]^5
        sage: print(to_mathematica(M.singular_vectors(1)))
        {WeaverMode["L", -1] ** WeaverKet[0]}
        sage: print(to_mathematica(QQ["N, c_1"]("N + c_1")))
        weaver`N + c$u1
    """
    kind = _kind(x)
    if kind == "plain":
        return _string(x) if isinstance(x, str) else "Null" if x is None else str(x)
    if kind in ("list", "matrix"):
        return f"{{{', '.join(map(to_mathematica, x))}}}"
    if kind == "mapping":
        rules = (f"{to_mathematica(key)} -> {to_mathematica(value)}" for key, value in x.items())
        return f"<|{', '.join(rules)}|>"
    if kind == "factorization":
        return MathematicaWriter().product(x)
    if kind in ("scalar", "series"):
        return MathematicaWriter().write(x)
    if kind in ("vertex", "ladder"):
        return to_mathematica(_record(x, 1))
    return terms.sum_text([(to_mathematica(y), _monomial(x, key)) for key, y in _summands(x)])
