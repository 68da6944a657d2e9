"""The vertices and edges of a ladder diagram."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from sage.all import DiGraph

from sage_weaver.engine.engine import Engine
from sage_weaver.engine.grading import Piece
from sage_weaver.runtime.job import Job
from sage_weaver.structure.analysis import Analysis, Found, in_order
from sage_weaver.structure.families import generated_by
from sage_weaver.structure.finders import Layer
from sage_weaver.structure.representation import Representation
from sage_weaver.structure.spaces import Space, Words
from sage_weaver.structure.subspaces import Subspace
from sage_weaver.structure.weights import Weighted
from sage_weaver.structure.zero_modes import Splitting


def _kinds(analysis: Analysis, stage: int, layer: Layer) -> list[tuple[str, Layer, Subspace]]:
    """Split ``layer`` by kind. Each part comes with the subspace modulo which it counts."""
    if stage:
        return [("subsingular", x, layer.modulo) for x in analysis.lean_layers(layer)]
    finder = analysis.exact
    space = finder.space
    if layer.piece == space.top:
        layer = layer._replace(vectors=finder.killed(0, space.top).meet(space.null_top()).basis)
    singular = finder.socle(layer)
    modulo = layer.modulo.plus(singular.vectors)
    rest = Layer(layer.piece, modulo.independent(layer.vectors), modulo)
    parts = (("singular", singular), ("p-singular", rest))
    return [(kind, x, x.modulo) for kind, x in parts if x.vectors.nrows()]


def vertices(
    analysis: Analysis, pieces: Sequence[Piece], job: Job
) -> tuple[Splitting, list[Found]]:
    """Return the top, then the spaces of singular, p-singular and subsingular vectors."""
    layers = analysis.layers(pieces, 0, job)
    finder = analysis.exact
    space = finder.space
    size = space.dimension(space.top)
    if not size:
        raise ValueError("the top is zero in this quotient, so it has no ladder diagram")
    whole = Subspace.whole(space.matrices, size).basis
    top = Weighted(finder, Layer(space.top, whole, Subspace.zero(space.matrices, size)))
    kinds = [
        (kind, Weighted(finder, x), modulo)
        for each in layers
        for kind, x, modulo in _kinds(analysis, *each)
    ]
    splitting = analysis.splitting(
        [*top.cartan.values(), *(x for _, each, _ in kinds for x in each.cartan.values())]
    )
    states = [{word: splitting.field.one()} for word in space.words(space.top) if len(word) == 1]
    found = [Found(space.top, "top", top.weights(splitting), states)]
    for kind, each, subspace in kinds:
        piece = each.layer.piece
        modulo = analysis.words(piece, splitting.matrix(subspace.basis), tidy=False)
        found += [
            Found(piece, kind, x.weights, analysis.words(piece, x.vectors), 1, modulo)
            for x in each.linked_spaces(splitting)
        ]
    merged: dict[Any, Found] = {}  # Subsingular vectors of several stages may share a vertex.
    for x in found:
        key = (x.piece, x.kind, *map(frozenset, x.weights.values()))
        if (first := merged.setdefault(key, x)) is not x:
            first.vectors.extend(x.vectors)
    return splitting, in_order(merged.values(), splitting)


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


def edges(
    representation: Representation, splitting: Splitting, found: Sequence[Found], job: Job
) -> list[tuple[int, int]]:
    """Return ``(i, j)`` if vertex ``i`` generates part of ``j`` and no other edges imply it."""
    base = representation.engine.data.ring.fraction_field()
    if splitting.field is not base:
        blueprint = representation.blueprint.map(
            lambda x: splitting.embed(base(x)), splitting.field
        )
        representation = Representation(blueprint, Engine(blueprint.data))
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
