"""The vertices and edges of a ladder diagram."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from sage.all import DiGraph

from sage_weaver.engine.grading import Piece
from sage_weaver.linear.eigenspaces import Splitting
from sage_weaver.linear.subspaces import Subspace
from sage_weaver.runtime.job import Job
from sage_weaver.spaces.graded_subspaces import generated_by
from sage_weaver.spaces.representation import Representation
from sage_weaver.spaces.space import Space, Words
from sage_weaver.submodules.analysis import Analysis, Found, in_order
from sage_weaver.submodules.finders import Finder, Subquotient
from sage_weaver.submodules.weights import WeightDecomposition


def _kinds(finder: Finder, stage: int, layer: Subquotient) -> list[tuple[str, Subquotient]]:
    if stage:
        return [("subsingular", layer)]
    space = finder.space
    if layer.piece == space.top:
        layer = layer._replace(vectors=finder.killed(0, space.top).meet(space.null_top()).basis)
    singular = finder.socle(layer)
    modulo = layer.modulo.plus(singular.vectors)
    rest = Subquotient(layer.piece, modulo.independent(layer.vectors), modulo)
    parts = (("singular", singular), ("p-singular", rest))
    return [(kind, x) for kind, x in parts if x.vectors.nrows()]


def diagram(
    analysis: Analysis, pieces: Sequence[Piece], job: Job
) -> tuple[Splitting, list[Found], list[tuple[int, int]]]:
    """Return the field of the weights, the vertices from the top down, and the edges."""
    layers = analysis.layers(pieces, 0, job)
    finder = analysis.exact
    space = finder.space
    size = space.dimension(space.top)
    if not size:
        raise ValueError("the top is zero in this quotient, so it has no ladder diagram")
    whole = Subspace.whole(space.matrices, size).basis
    top = WeightDecomposition(
        finder, Subquotient(space.top, whole, Subspace.zero(space.matrices, size))
    )
    kinds = [
        (kind, WeightDecomposition(finder, x))
        for each in layers
        for kind, x in _kinds(finder, *each)
    ]
    splitting = analysis.splitting(
        [*top.cartan.values(), *(x for _, each in kinds for x in each.cartan.values())]
    )
    extended = analysis.over(splitting)
    one = splitting.field.one()
    states: list[Words] = [{word: one} for word in space.words(space.top) if len(word) == 1]
    found = [Found(space.top, "top", top.weights(splitting), states)]
    found += in_order(_vertices(analysis, extended, splitting, kinds), splitting)
    return splitting, found, _edges(extended.representation, found, job)


def _vertices(
    analysis: Analysis,
    extended: Analysis,
    splitting: Splitting,
    kinds: Sequence[tuple[str, WeightDecomposition]],
) -> list[Found]:
    found: dict[Any, Found] = {}
    for kind, each in kinds:
        piece, _, below = each.layer
        modulo = Subspace(
            extended.exact.space.matrices, splitting.matrix(below.basis), below.pivots
        )
        words = analysis.words(piece, modulo.basis, tidy=False)
        for weights, rows, _ in each.linked_spaces(splitting):
            key = (piece, kind, *map(frozenset, weights.values()))  # Stages may share a vertex.
            vertex = found.setdefault(key, Found(piece, kind, weights, [], 1, words))
            if kind == "subsingular":
                vertex.vectors.extend(extended.lean_vectors(Subquotient(piece, rows, modulo)))
            else:
                vertex.vectors.extend(analysis.words(piece, rows))
    return list(found.values())


def _meetings(space: Space, scalar: Callable[[Any], Any], found: Sequence[Found], job: Job) -> Any:
    def rows(piece: Piece, vectors: Sequence[Words]) -> Any:
        return space.vectors(piece, ({w: scalar(x) for w, x in each.items()} for each in vectors))

    vectors = [rows(x.piece, x.vectors) for x in found]
    moduli = [
        Subspace.span(space.matrices, [rows(x.piece, x.modulo)], space.dimension(x.piece))
        for x in found
    ]
    edges = [(0, j) for j in range(1, len(found))]
    for i in job.track(range(1, len(found)), "edges"):
        submodule = generated_by(space, {found[i].piece: vectors[i]})
        for j, other in enumerate(found):
            if j not in (0, i):
                reached = moduli[j].plus(submodule.at(other.piece).basis)
                if reached.plus(vectors[j]).dimension < reached.dimension + len(other.vectors):
                    edges.append((i, j))
    return edges


def _edges(
    representation: Representation, found: Sequence[Found], job: Job
) -> list[tuple[int, int]]:
    """Return ``(i, j)`` if vertex ``i`` generates part of ``j`` and no other edges imply it."""
    meetings = representation.confirmed(
        lambda space, scalar: _meetings(space, scalar, found, job), job
    )
    graph = DiGraph([range(len(found)), meetings], format="vertices_and_edges")
    kept = []
    for source, target in sorted(meetings, key=lambda edge: edge[0] - edge[1]):
        graph.delete_edge(source, target)
        if target not in graph.depth_first_search(source):
            graph.add_edge(source, target)
            kept.append((source, target))
    return sorted(kept)
