"""Fields that generate the maximal ideal of an algebra."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from sage.structure.element import RingElement

from sage_weaver.engine.grading import Piece
from sage_weaver.ideals.ideal import Ideal, primitive
from sage_weaver.linear.subspaces import Subspace
from sage_weaver.opes.terms import Field
from sage_weaver.runtime.job import Job
from sage_weaver.spaces.ideal_action import IdealAction
from sage_weaver.spaces.space import Space


def _null(action: IdealAction, piece: Piece) -> Subspace:
    """Return the null states of ``piece``, if the ideal holds all those above it."""
    return action.space.null_top() if piece == action.space.top else action.raised_into(piece)


def _first_gap(ideal: Ideal, pieces: Sequence[Piece], job: Job) -> int | None:
    """Return the position of the first piece with a null field that ``ideal`` lacks."""

    def question(space: Space, scalar: Callable[[RingElement], RingElement]) -> int | None:
        action = ideal.action(space, scalar)
        for k, piece in enumerate(job.track(pieces, "null fields")):
            if _null(action, piece).dimension > action.at(piece).dimension:
                return k
        return None

    return ideal.vacuum.confirmed(question, job)


def null_fields(ideal: Ideal, pieces: Sequence[Piece], job: Job) -> list[Field]:
    """
    Return fields that generate the maximal ideal together with ``ideal``, through ``pieces``.

    The pieces are those of the vacuum module, from the top down. Each new field lies in the
    first one that the earlier fields do not fill.
    """
    found: list[Field] = []
    while (k := _first_gap(ideal, pieces, job)) is not None:
        piece, pieces = pieces[k], pieces[k:]
        null = _null(ideal.exact, piece)
        fields = filter(None, map(ideal.reduce, ideal.fields_of(piece, null.basis)))
        if field := min(fields, key=len, default=None):
            found.append(primitive(field))
            ideal = ideal.plus(field)
        else:  # Both primes were unlucky.
            pieces = pieces[1:]
    return found
