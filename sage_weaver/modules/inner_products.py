r"""
The form of a module, and its Gram matrices.

EXAMPLES::

    sage: from sage_weaver import w_algebras
    sage: w_algebras.Virasoro().verma_module().gram_matrix(1)
    [2*h]
"""

from __future__ import annotations

from sage.structure.element import Matrix, RingElement
from sage.structure.parent import Parent

from sage_weaver import rings
from sage_weaver.cores.core import Core
from sage_weaver.engine import gram_matrices, sizes
from sage_weaver.linear.sparse import column_matrix
from sage_weaver.rings.conjugation import Conjugation
from sage_weaver.rings.numbers import Number
from sage_weaver.runtime.job import open_job
from sage_weaver.spaces.space import Words
from sage_weaver.vertex.adjoints import conjugating

__all__ = ["gram_matrix", "is_hermitian"]


def inner_product(core: Core, left: Words, right: Words) -> RingElement:
    """Return the value of the form on two vectors of ``core``."""
    core.require_form()
    ring, conjugate = _conjugation(core)
    engine, total = core.engine, ring.zero()
    operators, grading = engine.operators, engine.form_grading
    left, right = (core.verma.reduce(x) for x in (left, right))
    for word, x in left.items():
        piece, state = grading.piece_of(word), operators.state(word)
        for other, y in right.items():
            if grading.piece_of(other) == piece:
                product = engine.gram.pairing(state, operators.state(other))
                total += conjugate(x) * rings.convert(y * engine.coefficients.lower(product), ring)
    return total


def _conjugation(core: Core) -> tuple[Parent, Conjugation]:
    """Return the ring of the form's values, and what it does to scalars in its first argument."""
    found = conjugating(core.ring) if core.engine.data.hermitian else None
    if found is None:
        return core.ring, lambda x: x
    ring, conjugate = found
    return ring, lambda x: conjugate(rings.convert(x, ring))


def is_hermitian(self: Parent) -> bool:
    r"""
    Tell whether the form is Hermitian, and not bilinear.

    The form is bilinear wherever that is invariant. A Hermitian form conjugates its first
    argument, and symbols count as real.

    OUTPUT: a boolean; a module without an invariant form raises ``ValueError``

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: A = w_algebras.LargeN4(2, 1)
        sage: A.verma_module(u=0).is_hermitian(), A.verma_module(u=I).is_hermitian()
        (False, True)
    """
    self._core.require_form()
    return self._core.engine.data.hermitian


def gram_matrix(
    self: Parent, level: Number, charge: object = None, *, progress: bool | None = None
) -> Matrix:
    r"""
    Return the matrix of the form on the basis of :meth:`graded_piece`.

    INPUT:

    - ``level`` -- a non-negative rational number
    - ``charge`` -- the charge of the states, counted from the top; by default all charges
    - ``progress`` -- whether to show a progress bar

    OUTPUT: the matrix of the products of basis vectors, with the first argument in the rows. It
    is symmetric, or Hermitian where :meth:`is_hermitian` says so.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: w_algebras.N1().verma_module().gram_matrix(3/2)
        [2/3*c + 2*h         4*h]
        [        4*h 4*h^2 + 2*h]
    """
    core, engine = self._core, self._core.engine
    with open_job(progress) as job:
        pieces = core.form_pieces(level, charge, "the Gram matrix", 40, job)
        sizes.require_gram_room(engine, pieces)
        if core.verma is core:
            states = list(map(engine.operators.state, core.basis_words(level, charge)))
            return gram_matrices.gram_matrix(engine, pieces, states, job)
        states = [state for piece in pieces for state in engine.form_grading.basis(piece)]
        gram = gram_matrices.gram_matrix(engine, pieces, states, job)
    lifts = [core.verma.reduce({x: core.ring.one()}) for x in core.basis_words(level, charge)]
    change = column_matrix(core.ring, lifts, list(map(engine.operators.word, states)))
    if not engine.data.hermitian:
        return change.transpose() * gram * change
    ring, conjugate = _conjugation(core)
    product = (gram * change).apply_map(lambda x: rings.convert(x, ring), ring)
    return change.transpose().apply_map(conjugate, ring) * product
