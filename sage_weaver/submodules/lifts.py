"""
Subsingular vectors that generate as little as they can.

Such a vector is defined only modulo a submodule, and an arbitrary choice also generates a
part of that submodule, which would add edges to a ladder diagram that depend on the choice.
"""

from __future__ import annotations

from collections.abc import Iterator

from sage_weaver.engine.grading import Piece
from sage_weaver.linear import eigenspaces
from sage_weaver.linear.subspaces import Subspace
from sage_weaver.spaces.graded_subspaces import GradedSubspace, closure, generated_by
from sage_weaver.spaces.space import Space
from sage_weaver.submodules.finders import Subquotient


class _Narrowed(GradedSubspace):
    """The largest submodule that is ``upper`` above ``piece`` and ``part`` at ``piece``."""

    def __init__(self, upper: GradedSubspace, piece: Piece, part: Subspace) -> None:
        super().__init__(upper.space)
        self._upper, self._piece, self._part = upper, piece, part

    def _compute(self, piece: Piece, width: int) -> Subspace:
        if piece.order() < self._piece.order():
            return self._upper.at(piece)
        return self._part if piece == self._piece else self.raised_into(piece)


def _smaller_parts(submodule: GradedSubspace, piece: Piece) -> Iterator[Subspace]:
    """Yield what may be left of ``submodule`` at ``piece`` if all above it stays."""
    space, whole = submodule.space, submodule.at(piece)
    images = (
        space.act(mode, source, submodule.at(source).basis)
        for mode, source in space.neighbours(piece, -1)
    )
    descendants = Subspace.span(space.matrices, images, whole.width)
    if descendants.dimension == whole.dimension:
        return
    yield descendants
    new = descendants.independent(whole.basis)
    for action in descendants.induced(new, [space.act(i, piece, new) for i in space.modes.cartan]):
        for factor in eigenspaces.factors(eigenspaces.characteristic_polynomial(action)):
            part = closure(space, piece, descendants.plus(factor(action) * new))
            if descendants.dimension < part.dimension < whole.dimension:
                yield part


def leanest(space: Space, subquotient: Subquotient) -> Subquotient:
    """
    Return the classes of an exact ``subquotient``, as vectors that generate as little as possible.

    From the top down, each piece of the submodule that they generate is cut for as long as
    the classes still have vectors in it. The result counts modulo a part of that submodule.
    """
    home, vectors, modulo = subquotient
    candidates, classes = modulo.plus(vectors), modulo.project(vectors)
    submodule = generated_by(space, {home: vectors})
    for piece in space.window([home])[:-1]:
        while submodule.at(piece).dimension:
            narrowed = (_Narrowed(submodule, piece, x) for x in _smaller_parts(submodule, piece))
            choices = (modulo.independent(x.raised_into(home, candidates).basis) for x in narrowed)
            chosen = next((x for x in choices if x.nrows() == vectors.nrows()), None)
            if chosen is None:
                break
            vectors = modulo.project(chosen).solve_left(classes) * chosen
            submodule = generated_by(space, {home: vectors})
    return Subquotient(home, vectors, submodule.at(home).meet(modulo))
