r"""
The form of a module, and its Gram matrices.

EXAMPLES::

    sage: from sage_weaver import w_algebras
    sage: w_algebras.Virasoro().verma_module().gram_matrix(1)
    [2*h]
"""

from __future__ import annotations

from typing import Any

from sage.structure.element import RingElement
from sage.structure.parent import Parent

from sage_weaver import rings
from sage_weaver.cores.core import Core
from sage_weaver.engine import gram_matrices, sizes
from sage_weaver.linear.sparse import column_matrix
from sage_weaver.rings.conjugation import Conjugation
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
    self: Parent, level: Any, charge: Any = None, *, progress: bool | None = None
) -> Any:
    r"""
    Return the matrix of the form on the basis of :meth:`graded_piece`.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: w_algebras.N1().verma_module().gram_matrix(3/2)
        [2/3*c + 2*h         4*h]
        [        4*h 4*h^2 + 2*h]
    """
    with open_job(progress) as job:
        pieces = self._core.form_pieces(level, charge, "the Gram matrix", 40, job)
        sizes.require_gram_room(self._core.engine, pieces)
        verma = self._core.verma
        words = (
            verma.basis_words(level, charge)
            if verma is self._core
            else [
                self._core.engine.operators.word(state)
                for piece in pieces
                for state in self._core.engine.form_grading.basis(piece)
            ]
        )
        states = list(map(self._core.engine.operators.state, words))
        gram = gram_matrices.gram_matrix(self._core.engine, pieces, states, job)
    if verma is self._core:
        return gram
    lifts = [
        verma.reduce({word: self.base_ring().one()})
        for word in self._core.basis_words(level, charge)
    ]
    change = column_matrix(self.base_ring(), lifts, words)
    ring, conjugate = _conjugation(self._core)
    product = (gram * change).apply_map(lambda x: rings.convert(x, ring), ring)
    return change.transpose().apply_map(conjugate, ring) * product
