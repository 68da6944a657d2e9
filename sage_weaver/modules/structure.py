r"""
The structure of a module: its special vectors and ladder diagrams.

A raising mode has a positive number, or is a zero mode of positive charge that kills the
top. Vectors come with coprime integer coefficients. With symbols, the answers hold for
generic values, and a :class:`GenericValuesWarning` says so.

EXAMPLES::

    sage: from sage_weaver import w_algebras
    sage: S = w_algebras.Spin7().verma_module(h=0, x=0)
    sage: S.singular_vectors(1/2)
    [5*G[-1/2]*|v> + 2*M[-1/2]*|v>, G[-1/2]*|v> + 2*M[-1/2]*|v>]
    sage: len(S.subsingular_vectors(11/2))
    1
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from sage.structure.parent import Parent

from sage_weaver import rings
from sage_weaver.engine.grading import Piece
from sage_weaver.linear.eigenspaces import Splitting
from sage_weaver.modules.diagrams import LadderDiagram, Vertex, Weights
from sage_weaver.modules.kac_factors import may_be_degenerate
from sage_weaver.modules.vectors import Vector
from sage_weaver.opes.specialization import substitute
from sage_weaver.opes.values import exact
from sage_weaver.parents.common import (
    public_charge,
    warn_if_generic,
)
from sage_weaver.rings import loci
from sage_weaver.runtime.job import Job, open_job
from sage_weaver.spaces.space import Words
from sage_weaver.submodules import ladder
from sage_weaver.submodules.analysis import Found

__all__: list[str] = [
    "null_vectors",
    "p_singular_vectors",
    "singular_vectors",
    "subsingular_vectors",
    "primitive_vectors",
    "composition_factors",
    "ladder_diagram",
    "diagram_from",
]


@contextlib.contextmanager
def _finding(self: Parent, level: Any, charge: Any, proof: bool, progress: Any) -> Iterator[Job]:
    if not self._core.data.irreducible:
        self._core.require_room("the linear algebra of this level", level, charge, 8, "")
    with open_job(progress, proof=proof) as job:
        yield job
    warn_if_generic(self.base_ring(), stacklevel=5)


def _vectors(
    self: Parent, vectors: Iterable[Words], charge: Any, splitting: Splitting | None = None
) -> list[Vector]:
    module = _over(self, splitting)
    return [module._from_words(x) for x in vectors if self._core.has_charge(x, charge)]


def _over(self: Parent, splitting: Splitting | None) -> Any:
    field = self.base_ring().fraction_field()
    if splitting is None or splitting.field is field:
        return self
    return self._mapped(lambda x: splitting.embed(rings.convert(x, field)), splitting.field)


def _vertices(self: Parent, splitting: Splitting, found: Sequence[Found]) -> list[Vertex]:
    module, generators = _over(self, splitting), self._core.data.data.table.generators
    return [
        Vertex(
            self._core.engine.relations.number(x.piece.level),
            public_charge(self._core.grading.charge_of(x.piece)),
            x.kind,
            Weights(
                {
                    generators[i].label: w[0] if len(w) == 1 else tuple(w)
                    for i, w in x.weights.items()
                },
                {generators[i].name: generators[i].label for i in x.weights},
            ),
            list(map(module._from_words, x.vectors)),
            x.multiplicity,
        )
        for x in found
    ]


def _null_vectors(self: Parent, level: Any, charge: Any, job: Job) -> list[Vector]:
    return _vectors(
        self, self._core.analysis.null_vectors(self._core.pieces(level, charge, job), job), charge
    )


def _on_locus(self: Parent, factor: Any) -> Any:
    ring, symbols = self.base_ring(), rings.variable_names(self.base_ring())
    if not symbols:
        raise ValueError("factor= needs a module with symbols, but this one is at a point")
    factor = exact(
        factor[0] if isinstance(factor, tuple) else factor,
        "factor",
        sorted({*symbols, *self._core.verma.values}),
    )
    factor = substitute(
        factor, {x: y for x, y in self._core.verma.values.items() if x not in symbols}
    )
    field, values = loci.function_field(rings.convert(factor, loci.polynomial_ring(ring)))
    try:
        return self._mapped(lambda x: field(rings.evaluate(x, values, field)), field)
    except ZeroDivisionError:
        raise ValueError(f"the module has a pole where {factor} vanishes") from None


def _structure_pieces(
    self: Parent, max_level: Any, charge: Any, min_charge: Any, job: Job
) -> list[Piece]:
    if charge is not None and self._core.charge(charge) and not self._core.grading.by_charge:
        raise ValueError("the zero modes of this top join different charges; leave out charge=")
    return self._core.pieces_through(max_level, charge, min_charge, job)


def null_vectors(
    self: Parent,
    level: Any,
    factor: Any = None,
    charge: Any = None,
    *,
    proof: bool = False,
    progress: bool | None = None,
) -> list[Vector]:
    r"""
    Return a basis of the radical of the form at ``level``.

    With an irreducible ``factor`` of the Kac determinant, the vectors are those along
    its locus. Their parent is the module over the function field of that locus.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: M = w_algebras.Virasoro().verma_module()
        sage: f, _ = M.kac_determinant(2)[-1]
        sage: (u,) = M.null_vectors(2, factor=f); u
        (-4*h-2)*L[-2]*|v> + 3*L[-1]^2*|v>
        sage: u.parent().algebra()
        Virasoro algebra at c = (-8*h^2 + 5*h)/(h + 1/2)
    """
    self._core.form_grading(charge)
    if factor is not None:
        module = _on_locus(self, factor)
        with open_job(progress, proof=proof) as job:
            return _null_vectors(module, level, charge, job)
    with _finding(self, level, charge, proof, progress) as job:
        return _null_vectors(self, level, charge, job)


def p_singular_vectors(
    self: Parent,
    level: Any,
    charge: Any = None,
    *,
    proof: bool = False,
    progress: bool | None = None,
) -> list[Vector]:
    r"""
    Return a basis of the vectors at ``level`` that every raising mode kills.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: w_algebras.W3(2).verma_module(h=0, w=0).p_singular_vectors(1)
        [L[-1]*|v>, W[-1]*|v>]
    """
    with _finding(self, level, charge, proof, progress) as job:
        layers = self._core.analysis.p_singular_layers(self._core.pieces(level, charge, job), job)
        return _vectors(
            self, (x for y in layers for x in self._core.analysis.words(y.piece, y.vectors)), charge
        )


def singular_vectors(
    self: Parent,
    level: Any,
    extend: bool = True,
    charge: Any = None,
    *,
    proof: bool = False,
    progress: bool | None = None,
) -> list[Vector]:
    r"""
    Return independent p-singular eigenvectors of the Cartan zero modes.

    With a larger top, they span the irreducible modules of the zero modes. If an
    eigenvalue needs a larger field, the vectors lie in the module over that field;
    ``extend=False`` leaves such vectors out.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: A = w_algebras.W3(2)
        sage: M = A.verma_module(h=0, w=0)
        sage: M.singular_vectors(1)
        [W[-1]*|v>]
        sage: u = M.singular_vectors(3)[1]
        sage: A["W"][0]*u == sqrt(6)*u
        True
        sage: M.singular_vectors(3, extend=False)
        []
    """
    with _finding(self, level, charge, proof, progress) as job:
        splitting, vectors = self._core.analysis.singular_vectors(
            self._core.pieces(level, charge, job), extend, job
        )
        return _vectors(self, vectors, charge, splitting)


def subsingular_vectors(
    self: Parent,
    level: Any,
    charge: Any = None,
    *,
    proof: bool = False,
    progress: bool | None = None,
) -> list[Vector]:
    r"""
    Return the vectors that become p-singular once p-singular ones are divided out.

    The division is repeated until nothing null is left. The vectors are independent
    modulo the submodule divided out, and chosen to generate as little of it as they can.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: S = w_algebras.Spin7().verma_module(h=0, x=0)
        sage: [len(S.subsingular_vectors(k/2)) for k in range(8, 12)]
        [0, 0, 0, 1]
    """
    with _finding(self, level, charge, proof, progress) as job:
        pieces = self._core.pieces(level, charge, job)
        return _vectors(self, self._core.analysis.subsingular_vectors(pieces, job), charge)


def primitive_vectors(
    self: Parent,
    level: Any,
    charge: Any = None,
    *,
    proof: bool = False,
    progress: bool | None = None,
) -> list[Vector]:
    r"""
    Return independent vectors that form the tops of the composition factors at ``level``.

    Each is killed by the raising modes modulo a submodule that does not contain it.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: M = w_algebras.Virasoro(1/2).verma_module(h=1/16)
        sage: [level for level in range(11) if M.primitive_vectors(level)]
        [0, 2, 4, 10]
    """
    with _finding(self, level, charge, proof, progress) as job:
        layers = self._core.analysis.primitive_layers(self._core.pieces(level, charge, job), job)
        return _vectors(self, self._core.analysis.representatives(layers), charge)


def composition_factors(
    self: Parent,
    max_level: Any,
    charge: Any = None,
    *,
    min_charge: Any = None,
    proof: bool = False,
    progress: bool | None = None,
) -> list[Vertex]:
    r"""
    Return the irreducible subquotients whose tops lie at most at ``max_level``.

    Each has a ``level``, a ``charge``, ``weights``, a ``multiplicity`` and its primitive
    ``vectors``. ``charge`` and ``min_charge`` select by the charge of a factor's top; other
    factors may still have states of such a charge.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: M = w_algebras.W3(2).verma_module(h=0, w=0)
        sage: [(x.level, x.weights, x.multiplicity) for x in M.composition_factors(2)]
        [(0, {'h': 0, 'w': 0}, 1), (1, {'h': 1, 'w': 0}, 2)]
    """
    with _finding(self, self._core.levels(max_level)[-1], charge, proof, progress) as job:
        pieces = _structure_pieces(self, max_level, charge, min_charge, job)
        return _vertices(self, *self._core.analysis.composition_factors(pieces, job))


def ladder_diagram(
    self: Parent,
    max_level: Any,
    charge: Any = None,
    *,
    min_charge: Any = None,
    proof: bool = False,
    progress: bool | None = None,
) -> LadderDiagram:
    r"""
    Return the diagram of the singular, p-singular and subsingular vectors.

    With ``charge`` or ``min_charge``, it shows the top and the vertices of those charges.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: D = w_algebras.Virasoro(1/2).verma_module(h=0).ladder_diagram(13)
        sage: sorted((u.level, v.level) for u, v in D.edges())
        [(0, 1), (0, 6), (1, 11), (1, 13), (6, 11), (6, 13)]
    """
    with _finding(self, self._core.levels(max_level)[-1], charge, proof, progress) as job:
        pieces = _structure_pieces(self, max_level, charge, min_charge, job)
        splitting, found, edges = ladder.diagram(
            self._core.analysis, pieces if proof else may_be_degenerate(self._core, pieces), job
        )
    return self.diagram_from(
        max_level, [x._data() for x in _vertices(self, splitting, found)], edges
    )


def diagram_from(
    self: Parent, max_level: Any, vertices: Iterable[Any], edges: Iterable[Any]
) -> LadderDiagram:
    r"""
    Return a diagram of this module with the given ``vertices`` and ``edges``.

    A vertex is a dict of the attributes of :class:`Vertex`, and an edge a pair of
    positions. Use it to edit a diagram.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: M = w_algebras.Virasoro(1).verma_module(h=1/3)
        sage: top = dict(level=0, charge=0, kind="top", weights={"h": 1/3},
        ....:            vectors=[M.highest_weight_vector()])
        sage: M.diagram_from(5, [top], []) == M.ladder_diagram(5)
        True
    """
    aliases = {g.name: g.label for g in self._core.data.data.table.generators}
    points = [Vertex(**{**x, "weights": Weights(x["weights"], aliases)}) for x in vertices]
    return LadderDiagram(
        self, self._core.engine.relations.number(1) * self._core.steps(max_level), points, edges
    )
