"""The affine vertex algebra of a simple Lie algebra."""

from __future__ import annotations

from sage_weaver.constructions.simple_lie import SimpleLieAlgebra, lie_dimension
from sage_weaver.opes import terms
from sage_weaver.opes.reader import MAX_GENERATORS
from sage_weaver.runtime.limits import SizeLimitError


def require_few_generators(name: str, count: int) -> None:
    """Refuse an algebra that no table can hold."""
    if count > MAX_GENERATORS:
        raise SizeLimitError(
            f"{name} has {count} generators, past the limit of {MAX_GENERATORS} generators"
        )


def affine_tables(letter: str, rank: int) -> dict[str, object]:
    """Return the tables of ``a(z) b(w) ~ k (a, b)/(z - w)^2 + [a, b](w)/(z - w)``."""
    name = f"affine {letter}{rank}"
    require_few_generators(name, lie_dimension(letter, rank))
    g = SimpleLieAlgebra(letter, rank)
    generators: dict[str, dict[str, object]] = {}
    opes = {}
    for i, left in enumerate(g.names):
        if i < rank:
            generators[left] = {"weight": 1, "label": f"q{i + 1}"}
        else:
            adjoint = g.names[g.transpose[i]]
            generators[left] = {"weight": 1, "charge": list(g.roots[i]), "adjoint": adjoint}
        for j in sorted(j for j in g.brackets[i].keys() | g.form[i].keys() if j >= i):
            poles = {}
            if j in g.form[i]:
                poles[2] = terms.sum_text([(g.form[i][j], "k")])
            if j in g.brackets[i]:
                summands = sorted(g.brackets[i][j].items())
                poles[1] = terms.sum_text([(x, g.names[key]) for key, x in summands])
            opes[f"{left} {g.names[j]}"] = poles
    return {"name": name, "parameters": ["k"], "generators": generators, "opes": opes}
