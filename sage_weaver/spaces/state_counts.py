"""The dimensions of the pieces of one space, built from the top down."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from operator import sub

from sage_weaver.engine.grading import Piece
from sage_weaver.runtime.job import Job
from sage_weaver.runtime.recursion import paused_collector
from sage_weaver.spaces.irreducible import Irreducible
from sage_weaver.spaces.space import Quotient, Space, Verma


def count_states(space: Space, job: Job, pieces: Sequence[Piece]) -> list[list]:
    """Count the basis of ``pieces`` as rows ``[level, charge, parity, number]``."""
    space = space.for_counting()
    if space.modes.uses_zero_modes:  # Then most charges of each level will be asked for.
        space.grading.count_through(max(piece.level for piece in pieces))
    with space.working_on(job):
        prepare(space, pieces, job)
    finest, counts = space.engine.finest_grading, Counter[Piece]()
    for piece in pieces:
        if finest.by_charge == space.grading.by_charge:
            parities = Counter(map(finest.parity_of, space.words(piece)))
            counts.update({piece._replace(parity=x): number for x, number in parities.items()})
        else:
            counts.update(map(finest.piece_of, space.words(piece)))
    return [[x.level, list(x.charge), x.parity, number] for x, number in sorted(counts.items())]


def prepare(space: Space, pieces: Sequence[Piece], job: Job) -> None:
    """Build ``pieces`` from the top down, refusing early what will not fit."""
    if not pieces or isinstance(space, Verma):
        return
    # The pieces nearest in charge to the top are the largest, so they predict the size best.
    goal = min(
        pieces, key=lambda x: (-x.level, sum(map(abs, map(sub, x.charge, space.top.charge))))
    )
    inner = space.ambient if isinstance(space, Quotient) else space
    if isinstance(inner, Verma):
        inner.require_room(*[max(map(inner.dimension, pieces))] * 2)
    by_level = defaultdict(list)
    for piece in pieces:
        by_level[piece.level].append(piece)
    for level in job.track(space.grading.levels(goal.level), "levels"):
        piece = goal._replace(level=level)
        with paused_collector():
            space.dimension(piece)
            if isinstance(inner, Irreducible):
                inner.forecast(piece, goal)
            for piece in by_level[level]:
                space.dimension(piece)
