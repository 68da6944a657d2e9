"""
The finders on a representation. Primes scout where there is something to find, and
only those pieces are then computed exactly.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from sage.all import cached_method

from sage_weaver.engine.engine import Engine
from sage_weaver.engine.grading import Piece
from sage_weaver.linear.eigenspaces import Splitting
from sage_weaver.linear.matrices import ExactMatrices, Matrix
from sage_weaver.rings.scaling import primitive_scale
from sage_weaver.runtime.job import Job
from sage_weaver.spaces.representation import Representation, prepare
from sage_weaver.spaces.space import Space, Words
from sage_weaver.submodules.finders import Finder, Subquotient
from sage_weaver.submodules.lifts import leanest
from sage_weaver.submodules.weights import WeightDecomposition


class Found(NamedTuple):
    """Vectors of one piece and one kind, over a splitting field."""

    piece: Piece
    kind: str
    weights: dict[int, list[Any]]
    vectors: list[Words]
    multiplicity: int = 1
    #: A basis of the subspace modulo which the vectors count.
    modulo: Sequence[Words] = ()


KINDS = ("top", "singular", "p-singular", "subsingular", "primitive")


def in_order(found: Iterable[Found], splitting: Splitting) -> list[Found]:
    """Sort by level, kind, falling charge and rising weights."""

    def key(x: Found) -> Any:
        weights = [list(map(splitting.roots.index, values)) for values in x.weights.values()]
        return x.piece.level, KINDS.index(x.kind), x.piece.order(), weights

    return sorted(found, key=key)


class Analysis:
    def __init__(self, representation: Representation) -> None:
        self.representation = representation

    @cached_method
    def finder(self, space: Space) -> Finder:
        return Finder(space)

    def over(self, splitting: Splitting) -> Analysis:
        """Return the analysis of this module over a larger field. Its pieces keep their bases."""
        base = self.representation.engine.data.ring.fraction_field()
        if splitting.field is base:
            return self
        definition = self.representation.definition.map(
            lambda x: splitting.embed(base(x)), splitting.field
        )
        return Analysis(Representation(definition, Engine(definition.data)))

    @property
    def exact(self) -> Finder:
        return self.finder(self.representation.exact)

    def scout(self, question: Callable[[Finder], Any], job: Job) -> Any:
        return self.representation.confirmed(lambda space, _: question(self.finder(space)), job)

    def require_room(self, pieces: Sequence[Piece], job: Job) -> None:
        """Refuse early the pieces that will not fit."""
        representation = self.representation
        modular = representation.is_modular(job)
        space = representation.reduction(0).space if modular else representation.exact
        if representation.definition.irreducible:
            prepare(space, pieces, job)
        else:
            size = max(map(space.grading.dimension, pieces), default=0)
            space.require_room(size, size)

    def words(self, piece: Piece, rows: Matrix, tidy: bool = True) -> list[Words]:
        """Return exact ``rows`` as vectors, scaled to coprime integer coefficients if ``tidy``."""
        words = self.representation.exact.words(piece)
        vectors: list[Words] = []
        for row in ExactMatrices(rows.base_ring()).entries(rows):
            scale = primitive_scale(list(row.values())) if tidy else 1
            vectors.append({words[k]: value * scale for k, value in row.items()})
        return vectors

    def _where(
        self, pieces: Sequence[Piece], test: Callable[[Finder, Piece], Any], job: Job
    ) -> Any:
        """Yield the pieces for which ``test`` holds, with its answer."""
        self.require_room(pieces, job)
        for piece in job.track(pieces, "pieces"):
            if answer := self.scout(lambda finder, piece=piece: test(finder, piece), job):  # type: ignore[misc]
                yield piece, answer

    def null_vectors(self, pieces: Sequence[Piece], job: Job) -> list[Words]:
        found = self._where(pieces, lambda finder, piece: finder.radical.at(piece).dimension, job)
        return [
            x for piece, _ in found for x in self.words(piece, self.exact.radical.at(piece).basis)
        ]

    def p_singular_layers(self, pieces: Sequence[Piece], job: Job) -> list[Subquotient]:
        found = self._where(pieces, lambda finder, piece: finder.killed(0, piece).dimension, job)
        return [self.exact.layer(0, piece) for piece, _ in found]

    def layers(
        self, pieces: Sequence[Piece], first_stage: int, job: Job
    ) -> list[tuple[int, Subquotient]]:
        """Return the p-singular (stage 0) and subsingular layers from ``first_stage`` on."""
        found = self._where(pieces, Finder.stages, job)
        return [
            (stage, self.exact.layer(stage, piece))
            for piece, stages in found
            for stage in stages
            if stage >= first_stage
        ]

    def lean_vectors(self, layer: Subquotient) -> list[Words]:
        """Return the classes of a subsingular ``layer``, as vectors that generate least."""
        return self.representatives([leanest(self.exact.space, layer)])

    def subsingular_vectors(self, pieces: Sequence[Piece], job: Job) -> list[Words]:
        vectors = []
        for _, layer in self.layers(pieces, 1, job):
            each = WeightDecomposition(self.exact, layer)
            splitting = self.splitting(list(each.cartan.values()), extend=False)
            parts = [x.vectors for x in each.linked_spaces(splitting)] if splitting.is_full else []
            for rows in parts or [layer.vectors]:
                vectors += self.lean_vectors(layer._replace(vectors=rows))
        return vectors

    def singular_vectors(
        self, pieces: Sequence[Piece], extend: bool, job: Job
    ) -> tuple[Splitting, list[Words]]:
        socles = [
            WeightDecomposition(self.exact, self.exact.socle(x))
            for x in self.p_singular_layers(pieces, job)
        ]
        splitting = self.splitting([x for each in socles for x in each.cartan.values()], extend)
        return splitting, [
            x for each in socles for x in self.words(each.layer.piece, each.eigenvectors(splitting))
        ]

    def representatives(self, layers: Sequence[Subquotient]) -> list[Words]:
        """Return the vectors of ``layers``, of one weight each where the base field allows."""
        vectors = []
        for each in (WeightDecomposition(self.exact, layer) for layer in layers):
            splitting = self.splitting(list(each.cartan.values()), extend=False)
            if splitting.is_full:
                rows = each.eigenvectors(splitting)
            else:
                rows = each.lift(splitting, ExactMatrices(each.field).identity(each.size))
            vectors += self.words(each.layer.piece, rows)
        return vectors

    def splitting(self, operators: Sequence[Matrix], extend: bool = True) -> Splitting:
        return Splitting(self.representation.engine.data.ring.fraction_field(), operators, extend)

    def primitive_layers(self, pieces: Sequence[Piece], job: Job) -> list[Subquotient]:
        """Return the tops of the composition factors that lie in ``pieces``."""
        self.require_room(pieces, job)

        def question(finder: Finder) -> list[Piece]:
            layers = finder.primitive_layers(finder.space.window(pieces), job)
            return [layer.piece for layer in layers if layer.piece in pieces]

        wanted = self.scout(question, job) if self.representation.is_modular(job) else pieces
        layers = self.exact.primitive_layers(self.exact.space.window(wanted), job)
        return [layer for layer in layers if layer.piece in pieces]

    def composition_factors(
        self, pieces: Sequence[Piece], job: Job
    ) -> tuple[Splitting, list[Found]]:
        layers = [
            WeightDecomposition(self.exact, layer) for layer in self.primitive_layers(pieces, job)
        ]
        splitting = self.splitting(
            [x for each in layers for x in (*each.cartan.values(), *each.centre())]
        )
        factors: dict[Any, Found] = {}
        for each in layers:
            piece = each.layer.piece
            for weights, rows, multiplicity in each.isotypic_spaces(splitting):
                key = (piece, tuple(frozenset(values) for values in weights.values()))
                old = factors.get(key, Found(piece, "primitive", weights, [], 0))
                factors[key] = old._replace(
                    vectors=old.vectors + self.words(piece, rows),
                    multiplicity=old.multiplicity + multiplicity,
                )
        return splitting, in_order(factors.values(), splitting)
