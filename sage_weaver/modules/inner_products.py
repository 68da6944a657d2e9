r"""
The form of a module: Gram matrices, ranks, signatures and unitarity.

EXAMPLES::

    sage: from sage_weaver import w_algebras
    sage: M = w_algebras.Virasoro(7/10).verma_module(h=1/10)
    sage: M.signature(3), M.is_unitary(6)
    ((2, 0, 1), True)
"""

from __future__ import annotations

from typing import Any

from sage.all import ZZ

from sage_weaver.engine import gram_matrices, sizes
from sage_weaver.engine.grading import Piece
from sage_weaver.forms import signatures
from sage_weaver.modules.graded import column_matrix
from sage_weaver.modules.module import Module
from sage_weaver.parents.common import warn_if_generic
from sage_weaver.runtime.job import Job, open_job


class Forms(Module):
    def _require_form(self) -> None:
        raise NotImplementedError

    def _form_grading(self, charge: Any) -> Any:
        self._require_form()
        grading = self._engine.form_grading
        if charge is not None and self._charge(charge) and not grading.by_charge:
            raise ValueError(
                "states of different charges are not orthogonal, as the adjoint or the form on the "
                "top does not reverse charge; leave out charge="
            )
        return grading

    def _form_pieces(
        self, level: Any, charge: Any, what: str, square: int, job: Job
    ) -> list[Piece]:
        grading = self._form_grading(charge)
        self._require_room(what, level, charge, square, sizes.CHEAPER if square else "")
        return self._pieces(level, charge, job, grading)

    def _inner_product(self, left: Any, right: Any) -> Any:
        self._require_form()
        engine, total = self._engine, self.base_ring().zero()
        operators, grading = engine.operators, engine.form_grading
        left, right = (self._verma._words_of(x.lift()) for x in (left, right))
        for word, x in left.items():
            piece, state = grading.piece_of(word), operators.state(word)
            for other, y in right.items():
                if grading.piece_of(other) == piece:
                    product = engine.gram.pairing(state, operators.state(other))
                    total += x * y * engine.coefficients.lower(product)
        return total

    def gram_matrix(self, level: Any, charge: Any = None, *, progress: bool | None = None) -> Any:
        r"""
        Return the matrix of the form on the basis of :meth:`graded_piece`.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: w_algebras.N1().verma_module().gram_matrix(3/2)
            [2/3*c + 2*h         4*h]
            [        4*h 4*h^2 + 2*h]
        """
        with open_job(progress) as job:
            pieces = self._form_pieces(level, charge, "the Gram matrix", 40, job)
            sizes.require_gram_room(self._engine, pieces)
            verma = self._verma
            words = (
                verma._basis_words(level, charge)
                if verma is self
                else [
                    self._engine.operators.word(state)
                    for piece in pieces
                    for state in self._engine.form_grading.basis(piece)
                ]
            )
            states = list(map(self._engine.operators.state, words))
            gram = gram_matrices.gram_matrix(self._engine, pieces, states, job)
        if verma is self:
            return gram
        lifts = [
            verma._reduce({word: self.base_ring().one()})
            for word in self._basis_words(level, charge)
        ]
        change = column_matrix(self.base_ring(), lifts, words)
        return change.transpose() * gram * change

    def gram_rank(
        self,
        level: Any,
        charge: Any = None,
        *,
        proof: bool = False,
        progress: bool | None = None,
        executor: Any = None,
        checkpoint: Any = None,
    ) -> Any:
        r"""
        Return the rank of the form, which is the dimension of the irreducible quotient.

        With symbols, it is the rank at generic values.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: S = w_algebras.Spin7().verma_module(h=0, x=0)
            sage: [S.gram_rank(k/2) for k in range(12)]
            [1, 0, 0, 1, 2, 2, 2, 4, 7, 8, 9, 14]
        """
        with open_job(progress, executor, checkpoint, proof) as job:
            self._require_rank(level, charge, job)
            warn_if_generic(self.base_ring())
            return ZZ(self._verma._irreducible._dimension(level, charge, job))

    def _require_rank(self, level: Any, charge: Any, job: Job) -> None:
        self._form_grading(charge)
        if not self._data.irreducible:
            cheaper = "irreducible_quotient().dimension() needs less if the module is degenerate."
            self._require_room("the rank of the Gram matrix", level, charge, 4, cheaper)
        self._pieces(level, charge, job)

    def signature(self, level: Any, charge: Any = None, *, progress: bool | None = None) -> Any:
        r"""
        Return the numbers of positive, negative and zero norms at ``level``, exactly.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: w_algebras.Virasoro(-22/5).verma_module(h=0).signature(4)
            (0, 1, 4)
        """
        signatures.require_real(self.base_ring())
        with open_job(progress) as job:
            pieces = self._form_pieces(level, charge, "the Gram matrix", 40, job)
            positive, negative, zero = signatures.signature(self._engine, pieces, job)
            if self._verma is not self:
                zero = self._dimension(level, charge, job) - positive - negative
        return ZZ(positive), ZZ(negative), ZZ(zero)

    def _unitarity_pieces(
        self, max_level: Any, charge: Any, min_charge: Any, job: Job
    ) -> list[Piece]:
        signatures.require_real(self.base_ring())
        grading = self._form_grading(charge)
        self._require_room("the Gram matrix", self._levels(max_level)[-1], charge, 40)
        return self._pieces_through(max_level, charge, min_charge, job, grading)

    def first_negative_state(
        self,
        max_level: Any,
        charge: Any = None,
        *,
        min_charge: Any = None,
        progress: bool | None = None,
    ) -> Any:
        r"""
        Return a vector of negative norm at the first level that has one, or ``None``.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: u = w_algebras.Virasoro(1/2).verma_module(h=1/4).first_negative_state(5)
            sage: u, u.inner_product(u)
            (-6*L[-2]*|v> + 5*L[-1]^2*|v>, -15/2)
        """
        with open_job(progress) as job:
            pieces = self._unitarity_pieces(max_level, charge, min_charge, job)
            vector = signatures.first_negative(self._engine, pieces, job)
        if vector is None:
            return None
        return self._from_words(
            {self._engine.operators.word(state): x for state, x in vector.items()}
        )

    def is_unitary(
        self,
        max_level: Any,
        charge: Any = None,
        *,
        min_charge: Any = None,
        progress: bool | None = None,
    ) -> bool:
        r"""
        Tell whether no state through ``max_level`` has negative norm.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: Ising = w_algebras.Virasoro(1/2)
            sage: [Ising.verma_module(h=h).is_unitary(6) for h in (1/16, 1/4)]
            [True, False]
        """
        return (
            self.first_negative_state(max_level, charge, min_charge=min_charge, progress=progress)
            is None
        )
