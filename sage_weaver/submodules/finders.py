"""Singular, subsingular and primitive vectors of a space, as subspaces of its pieces."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from sage.all import cached_method

from sage_weaver.engine.grading import Piece
from sage_weaver.linear import eigenspaces
from sage_weaver.linear.matrices import ExactMatrices, Matrix, Row
from sage_weaver.linear.subspaces import Subspace
from sage_weaver.runtime.job import Job
from sage_weaver.spaces.graded_subspaces import Generated, GradedSubspace, Maximal, Radical, Whole
from sage_weaver.spaces.representation import Question
from sage_weaver.spaces.space import Space

Pair = tuple[GradedSubspace, GradedSubspace]


class Subquotient(NamedTuple):
    """Vectors that the raising modes kill, and the zero modes keep, modulo a submodule."""

    piece: Piece
    vectors: Matrix
    #: The submodule's part of the piece.
    modulo: Subspace


class Finder:
    """
    The special subspaces of one space, exact or modulo a prime.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: finder = w_algebras.Virasoro(1/2).verma_module(h=1/16)._core.analysis.exact
        sage: finder.killed(0r, finder.space.top._replace(level=2r)).basis
        [-3/4    1]
    """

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
        return self.divided_out(stage).raised_into(piece) if stage else self.space.p_singular(piece)

    def subquotient(self, stage: int, piece: Piece) -> Subquotient:
        """Return the p-singular vectors (stage 0), or the subsingular ones of a later stage."""
        modulo, killed = self.divided_out(stage).at(piece), self.killed(stage, piece).basis
        return Subquotient(piece, modulo.independent(killed) if stage else killed, modulo)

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

    def actions(self, subquotient: Subquotient) -> dict[int | str, Matrix]:
        """Return the inner zero modes on a subquotient by generator, and parity if one is odd."""
        space, m = self.space, self.space.matrices
        piece, vectors, modulo = subquotient
        images: dict[int | str, Matrix] = {
            i: space.act(i, piece, vectors) for i in space.modes.inner
        }
        odd = space.engine.relations.odd
        if space.engine.top.has_parities and any(odd[i] for i in space.modes.inner):
            parities = map(space.engine.finest_grading.parity_of, space.words(piece))
            rows: list[Row] = [{k: 1 - 2 * parity} for k, parity in enumerate(parities)]
            if self._keeps(signs := m.sparse(rows, len(rows)), subquotient):
                images["parity"] = m.product(vectors, signs)
        return dict(zip(images, modulo.induced(vectors, images.values())))

    def _keeps(self, operator: Matrix, subquotient: Subquotient) -> bool:
        spaces = (subquotient.modulo, subquotient.modulo.plus(subquotient.vectors))
        images = (x.plus(self.space.matrices.product(x.basis, operator)) for x in spaces)
        return all(x.dimension == image.dimension for x, image in zip(spaces, images))

    def socle(self, subquotient: Subquotient) -> Subquotient:
        """Return the part of a subquotient that lies in irreducible modules of the zero modes."""
        m = self.space.matrices
        size = m.shape(subquotient.vectors)[0]
        if size < 2:
            return subquotient
        actions = list(self.actions(subquotient).values())
        if isinstance(m, ExactMatrices):
            rows = eigenspaces.socle(actions, m.field, size)
        else:
            rows = eigenspaces.socle_by_traces(m, actions, size)
        return subquotient._replace(vectors=m.product(rows, subquotient.vectors))

    @cached_method
    def composition_series(self, pieces: tuple[Piece, ...]) -> CompositionSeries:
        return CompositionSeries(self, self.space.window(pieces))


class CompositionSeries:
    """
    The tops of the composition factors in a ``window``, from ``Space.window``.

    The socle of the highest piece of ``upper / lower`` generates a submodule, whose quotient by
    its largest submodule without that piece is a sum of irreducible modules. What lies
    above and below that quotient is treated in the same way.
    """

    def __init__(self, finder: Finder, window: Sequence[Piece]) -> None:
        self._finder, self._window = finder, window
        self._first = [(Whole(finder.space), GradedSubspace(finder.space))]
        #: For each finished piece, its tops and the pairs ``upper, lower`` that are left.
        self._steps: dict[Piece, tuple[list[Subquotient], list[Pair]]] = {}

    def tops(self, piece: Piece) -> list[Subquotient]:
        while piece not in self._steps and len(self._steps) < len(self._window):
            done = len(self._steps)
            pairs = self._steps[self._window[done - 1]][1] if done else self._first
            self._steps[self._window[done]] = self._step(self._window[done], list(pairs))
        return self._steps[piece][0] if piece in self._steps else []

    def _step(self, piece: Piece, pending: list[Pair]) -> tuple[list[Subquotient], list[Pair]]:
        tops, later = [], []
        while pending:
            upper, lower = pending.pop()
            modulo = lower.at(piece)
            if upper.at(piece).dimension == modulo.dimension:
                later.append((upper, lower))
                continue
            whole = Subquotient(piece, modulo.independent(upper.at(piece).basis), modulo)
            tops.append(self._finder.socle(whole))
            generated = Generated(lower, {piece: tops[-1].vectors}.get)
            pending += [(upper, generated), (Maximal(generated, lower, piece), lower)]
        return tops, later[::-1]


def _nullity(space: Space, job: Job, piece: Piece) -> int:
    return space.attached(Finder).radical.at(piece).dimension


def _p_singular_count(space: Space, job: Job, piece: Piece) -> int:
    return space.attached(Finder).killed(0, piece).dimension


def _stages(space: Space, job: Job, piece: Piece) -> list[int]:
    return space.attached(Finder).stages(piece)


def _top_count(space: Space, job: Job, piece: Piece, pieces: tuple[Piece, ...]) -> int:
    return len(space.attached(Finder).composition_series(pieces).tops(piece))


#: What is asked about one piece, to learn whether it is worth an exact computation.
NULLITY = Question("null-vectors", _nullity)
P_SINGULAR_COUNT = Question("p-singular-vectors", _p_singular_count)
STAGES = Question("subsingular-vectors", _stages)
TOP_COUNT = Question("composition-factors", _top_count)
