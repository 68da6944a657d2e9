"""Gram matrices as Sage matrices."""

from __future__ import annotations

import math
from collections.abc import Sequence

from sage.all import QQ, MatrixSpace, matrix
from sage.structure.element import Matrix, RingElement

from sage_weaver import rings
from sage_weaver.engine.engine import Engine
from sage_weaver.engine.grading import Piece
from sage_weaver.engine.sizes import require_gram_room
from sage_weaver.rings.scaling import primitive_scale
from sage_weaver.runtime.interrupts import long_call
from sage_weaver.runtime.job import Job
from sage_weaver.runtime.recursion import paused_collector


def determinant(block: Matrix) -> RingElement:
    is_large = block.nrows() > 30
    with long_call(is_large or rings.has_symbols(block.base_ring())):
        if block.base_ring() is QQ and is_large:
            integers, denominator = block._clear_denom()
            return integers.determinant(algorithm="flint") / denominator ** block.nrows()
        if rings.is_fraction_field(block.base_ring()):
            return _determinant_of_fractions(block)
        return block.determinant()


def _determinant_of_fractions(block: Matrix) -> RingElement:
    """Clear each row's denominators first, as Sage's own route swells past any memory."""
    field, rows = block.base_ring(), block.rows()
    if not all(rows):
        return field.zero()
    scales = [primitive_scale(row.coefficients()) for row in rows]
    cleared = matrix(field.ring(), [scale * row for scale, row in zip(scales, rows)])
    return field(cleared.determinant()) / math.prod(scales, start=field.one())


def gram_rows(engine: Engine, piece: Piece, job: Job) -> list[list[RingElement]]:
    """Return the Gram matrix of one piece over the public ring."""
    require_gram_room(engine, [piece])
    gram, coefficients = engine.gram, engine.coefficients
    groups = range(len(gram.groups(piece)))
    pairs = [(i, j) for i in groups for j in groups if gram.is_computed(piece, i, j)]
    with paused_collector():
        for i, j in job.track(pairs, "Gram matrix"):
            gram.block(piece, i, j)
    if coefficients.ring is coefficients.public:
        return gram.rows(piece)
    rows: list[list[RingElement]] = []
    for i, row in enumerate(job.track(gram.rows(piece), "fractions")):
        known = [earlier[i] for earlier in rows] if gram.is_symmetric else []
        rows.append(known + list(map(coefficients.lower, row[len(known) :])))
    return rows


def gram_block(engine: Engine, piece: Piece, job: Job) -> Matrix:
    rows = gram_rows(engine, piece, job)
    return MatrixSpace(engine.data.ring, len(rows))(rows)


def gram_matrix(engine: Engine, pieces: Sequence[Piece], states: Sequence[int], job: Job) -> Matrix:
    """Return the form on ``states``, which lie in the orthogonal ``pieces``."""
    require_gram_room(engine, pieces)
    grading, size = engine.form_grading, len(states)
    if len(pieces) == 1 and list(states) == grading.basis(pieces[0]):
        return gram_block(engine, pieces[0], job)
    places = {state: place for place, state in enumerate(states)}
    entries = [engine.data.ring.zero()] * size**2
    for piece in pieces:
        kept = [(k, places[x]) for k, x in enumerate(grading.basis(piece)) if x in places]
        rows = gram_rows(engine, piece, job)
        for k, i in kept:
            for other, j in kept:
                entries[i * size + j] = rows[k][other]
    return MatrixSpace(engine.data.ring, size)(entries)
