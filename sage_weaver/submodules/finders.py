"""Singular, subsingular and primitive vectors of a space, as subspaces of its pieces."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from sage.all import cached_method

from sage_weaver.engine.grading import Piece
from sage_weaver.linear import eigenspaces
from sage_weaver.linear.matrices import Matrix
from sage_weaver.linear.subspaces import Subspace
from sage_weaver.runtime.job import Job
from sage_weaver.spaces.graded_subspaces import Generated, GradedSubspace, Maximal, Radical, Whole
from sage_weaver.spaces.space import Space


class Subquotient(NamedTuple):
    """Vectors that the raising modes kill, and the zero modes keep, modulo a submodule."""

    piece: Piece
    vectors: Matrix
    #: The submodule's part of the piece.
    modulo: Subspace


class Finder:
    def __init__(self, space: Space) -> None:
        self.space, self.radical = space, Radical(space)

    @cached_method
    def divided_out(self, stage: int) -> GradedSubspace:
        """Return the submodule left by dividing out null p-singular vectors ``stage`` times."""
        if stage == 0:
            return GradedSubspace(self.space)

        def seeds(piece: Piece) -> Matrix:
            killed = self.killed(stage - 1, piece)
            return (killed.meet(self.space.null_top()) if piece == self.space.top else killed).basis

        return Generated(self.divided_out(stage - 1), seeds)

    @cached_method
    def killed(self, stage: int, piece: Piece) -> Subspace:
        """Return the vectors that are p-singular modulo ``divided_out(stage)``."""
        return self.divided_out(stage).raised_into(piece)

    def layer(self, stage: int, piece: Piece) -> Subquotient:
        """Return the p-singular vectors (stage 0), or the subsingular ones of a later stage."""
        modulo = self.divided_out(stage).at(piece)
        return Subquotient(piece, modulo.independent(self.killed(stage, piece).basis), modulo)

    def stages(self, piece: Piece) -> list[int]:
        """Return the stages at which ``piece`` has p-singular or subsingular vectors."""
        stages = [0] if self.killed(0, piece).dimension else []
        if piece == self.space.top:
            return stages
        null = self.radical.at(piece).dimension
        for stage in itertools.count(1):
            divided = self.divided_out(stage).at(piece).dimension if null else 0
            if divided == null:
                break
            if self.killed(stage, piece).dimension > divided:
                stages.append(stage)
        return stages

    def actions(self, layer: Subquotient) -> dict[Any, Any]:
        """Return the inner zero modes on ``layer`` by generator, and parity if one is odd."""
        space, m = self.space, self.space.matrices
        operators: dict[Any, Matrix] = {i: space.mode(i, layer.piece) for i in space.modes.inner}
        if space.engine.top.has_parities and any(space.engine.relations.odd[i] for i in operators):
            parities = map(space.engine.finest_grading.parity_of, space.words(layer.piece))
            rows = [{k: 1 - 2 * parity} for k, parity in enumerate(parities)]
            if self._keeps(m.sparse(rows, len(rows)), layer):
                operators["parity"] = m.sparse(rows, len(rows))
        return dict(zip(operators, layer.modulo.induced(layer.vectors, operators.values())))

    def _keeps(self, operator: Matrix, layer: Subquotient) -> bool:
        spaces = (layer.modulo, layer.modulo.plus(layer.vectors))
        images = (x.plus(self.space.matrices.product(x.basis, operator)) for x in spaces)
        return all(x.dimension == image.dimension for x, image in zip(spaces, images))

    def socle(self, layer: Subquotient) -> Subquotient:
        """Return the part of ``layer`` that lies in irreducible modules of the zero modes."""
        m = self.space.matrices
        size = m.shape(layer.vectors)[0]
        if size < 2:
            return layer
        field = m.to_sage(m.zero(0, 0)).base_ring()
        rows = eigenspaces.socle(list(self.actions(layer).values()), field, size)
        return layer._replace(vectors=m.product(m.from_sage(rows), layer.vectors))

    def primitive_layers(self, window: Sequence[Piece], job: Job) -> Iterator[Subquotient]:
        """
        Yield the tops of the composition factors in ``window``, from ``Space.window``.

        The socle of a subquotient's highest piece generates a submodule, whose quotient by
        its largest submodule without that piece is a sum of irreducible modules. What lies
        above and below that quotient is treated in the same way.
        """
        pending: list[tuple[GradedSubspace, GradedSubspace]] = [
            (Whole(self.space), GradedSubspace(self.space))
        ]
        for piece in job.track(window, "composition factors"):
            later = []
            while pending:
                upper, lower = pending.pop()
                modulo = lower.at(piece)
                if upper.at(piece).dimension == modulo.dimension:
                    later.append((upper, lower))
                    continue
                layer = self.socle(
                    Subquotient(piece, modulo.independent(upper.at(piece).basis), modulo)
                )
                yield layer
                generated = Generated(lower, {piece: layer.vectors}.get)
                pending += [(upper, generated), (Maximal(generated, lower, piece), lower)]
            pending = later[::-1]
