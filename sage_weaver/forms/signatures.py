"""Exact signatures of the form, and states of negative norm."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from sage.all import AA, QQ, vector

from sage_weaver import rings
from sage_weaver.engine.engine import Engine
from sage_weaver.engine.grading import Piece
from sage_weaver.engine.gram_matrices import gram_block
from sage_weaver.linear.elimination import exact_matrices
from sage_weaver.rings.algebraic import is_number_field, to_algebraic
from sage_weaver.rings.scaling import primitive_scale
from sage_weaver.runtime.job import Job


class Inertia(NamedTuple):
    positive: int
    negative: int
    #: The coordinates of a vector of negative norm, if there is one.
    witness: Any = None


def require_real(ring: Any) -> None:
    """Raise ``ValueError`` unless the elements of ``ring`` have signs."""
    if rings.has_symbols(ring):
        names = ", ".join(rings.variable_names(ring)) or "the parameters"
        raise ValueError(f"a signature needs numbers, but there are symbols: give {names} values")
    if not (ring is QQ or (is_number_field(ring) and to_algebraic(ring.gen()) in AA)):
        raise ValueError(f"a signature needs real numbers, but this module is over {ring}")


def _is_positive(number: Any) -> bool:
    return bool(number > 0 if number.parent() is QQ else AA(to_algebraic(number)) > 0)


def inertia(form: Any) -> Inertia:
    """Return the signature of a symmetric matrix, by Schur complements of about half its size."""
    size, field = form.nrows(), form.base_ring()
    if form.is_zero():
        return Inertia(0, 0)
    if size == 1:
        return Inertia(1, 0) if _is_positive(form[0, 0]) else Inertia(0, 1, vector(field, [1]))
    if size == 2 and not (form[0, 0] or form[1, 1]):
        return Inertia(1, 1, vector(field, [1, -form[0, 1]]))
    # The principal submatrix on a basis of the columns is invertible.
    m = exact_matrices(field)
    chosen = m.echelon(form[: size // 2, : size // 2])[1]
    if not chosen:
        chosen = [k for k in range(size) if form[k, k]][:1] or list(form.nonzero_positions()[0])
    others = [k for k in range(size) if k not in chosen]
    corner = form.matrix_from_rows_and_columns(chosen, chosen)
    edge = form.matrix_from_rows_and_columns(chosen, others)
    solved = m.echelon(corner.augment(edge))[0][:, len(chosen) :]
    first = inertia(corner)
    rest = form.matrix_from_rows_and_columns(others, others)
    second = inertia(m.add_product(rest, -1, edge.transpose(), solved))
    witness = None
    if first.negative or second.negative:
        entries = first.witness if first.negative else [*-solved * second.witness, *second.witness]
        witness = vector(
            field, size, dict(zip(chosen + others, entries)), sparse=True
        ).dense_vector()
    return Inertia(first.positive + second.positive, first.negative + second.negative, witness)


def signature(engine: Engine, pieces: Sequence[Piece], job: Job) -> tuple[int, int, int]:
    """Return the numbers of positive, negative and zero norms on orthogonal ``pieces``."""
    parts = [inertia(gram_block(engine, piece, job)) for piece in pieces]
    positive, negative = sum(x.positive for x in parts), sum(x.negative for x in parts)
    return positive, negative, sum(map(engine.form_grading.dimension, pieces)) - positive - negative


def first_negative(engine: Engine, pieces: Sequence[Piece], job: Job) -> dict[int, Any] | None:
    """Return a vector of negative norm in the first of ``pieces`` that has one."""
    for piece in job.track(pieces, "signatures"):
        witness = inertia(gram_block(engine, piece, job)).witness
        if witness is not None:
            witness *= primitive_scale([x for x in witness if x])
            return {state: x for state, x in zip(engine.form_grading.basis(piece), witness) if x}
    return None
