r"""
Quotients of Verma modules, the irreducible one among them.

EXAMPLES::

    sage: from sage_weaver import w_algebras
    sage: A = w_algebras.Virasoro(1/2)
    sage: Q = A.verma_module(h=1/16).irreducible_quotient()
    sage: A["L"][-2] * Q.highest_weight_vector()
    4/3*L[-1]^2*|v>
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from sage_weaver.engine.grading import Piece
from sage_weaver.engine.operators import Word
from sage_weaver.linear import sparse
from sage_weaver.linear.matrices import ExactMatrices
from sage_weaver.modules.module import word_order
from sage_weaver.modules.structure import Finders
from sage_weaver.opes import terms
from sage_weaver.parents.storage import Call
from sage_weaver.runtime.job import Job
from sage_weaver.spaces.graded_subspaces import by_piece
from sage_weaver.spaces.representation import QuotientData, prepare
from sage_weaver.spaces.space import Space, Words


class QuotientModule(Finders):
    r"""
    A quotient of a Verma module. Calling it on a vector of that module gives its class.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: M = w_algebras.Virasoro(1/2).verma_module(h=1/16)
        sage: Q = M.irreducible_quotient()
        sage: Q(M.singular_vectors(4)[0])
        0
        sage: TestSuite(Q).run()
    """

    _SYMBOL = "Q"

    def __init__(self, verma: Any, definition: QuotientData) -> None:
        self._verma = verma
        self._grounds: dict[bool, list[Piece] | None] = {}
        super().__init__(definition)

    @property
    def _engine(self) -> Any:  # type: ignore[override]
        return self._verma._engine

    @property
    def _space(self) -> Space:
        return self._analysis.representation.exact

    def __reduce__(self) -> Any:
        module = (
            Call(self._verma, "irreducible_quotient") if self._data.irreducible else self._verma
        )
        if self._data.relations:
            module = Call(
                module, "quotient", list(map(self._verma._from_words, self._data.relations))
            )
        return Call(module, "change_ring", self.base_ring()).__reduce__()

    def _repr_(self) -> str:
        kind = "Irreducible quotient" if self._data.irreducible else "Quotient"
        return f"{kind} of the {self._verma}"

    def _mapped(self, function: Callable[[Any], Any], ring: Any) -> QuotientModule:
        relations = self._data.map(function, ring).relations
        return self._verma._mapped(function, ring)._quotient(self._data.irreducible, relations)

    def _require_form(self) -> None:
        self._verma._require_form()
        relations = self._data.relations
        irreducible = self._verma._irreducible
        if relations and any(map(irreducible._reduce, relations)):
            raise ValueError(
                "this quotient has no form, as vectors that are not null were divided out"
            )

    def _ground(self, job: Job) -> list[Piece] | None:
        if job.proof not in self._grounds:
            self._grounds[job.proof] = self._analysis.representation.ground(job)
        return self._grounds[job.proof]

    def _forecast(self, level: Any, charge: Any) -> None:
        """Refuse a level that will not fit before listing its many charges."""
        if charge is None:
            self._analysis.representation.forecast(int(self._steps(level)))

    def _pieces(self, level: Any, charge: Any, job: Job, grading: Any = None) -> list[Piece]:
        self._forecast(level, charge)
        return super()._pieces(level, charge, job, grading)

    def _pieces_through(
        self, max_level: Any, charge: Any, min_charge: Any, job: Job, grading: Any = None
    ) -> list[Piece]:
        self._forecast(max_level, charge)
        return super()._pieces_through(max_level, charge, min_charge, job, grading)

    def _counts(self, pieces: Sequence[Piece], job: Job) -> dict[Piece, int]:
        return self._analysis.representation.counts(pieces, job)

    def _dimension(self, level: Any, charge: Any, job: Job) -> int:
        if not self._data.irreducible:
            self._require_room(
                "the quotient", level, charge, 8, "irreducible_quotient() needs less."
            )
        return super()._dimension(level, charge, job)

    def _require_parities(self) -> None:
        super()._require_parities()
        grading = self._engine.finest_grading
        for vector in self._data.relations:
            pieces = set(map(grading.piece_of, vector))
            if len(pieces) > len({piece._replace(parity=0) for piece in pieces}):
                raise ValueError("a generator of the submodule has no definite fermion number")

    def _basis_words(self, level: Any, charge: Any) -> list[Word]:
        pieces = self._pieces(level, charge, Job())
        prepare(self._space, pieces, Job(progress=None))
        words = (word for piece in pieces for word in self._space.words(piece))
        return sorted(
            (word for word in words if self._has_charge({word: 1}, charge)), key=word_order
        )

    def _sparse(self, piece: Piece, rows: Any) -> list[Words]:
        words = self._space.words(piece)
        entries = ExactMatrices(self.base_ring()).entries(rows)
        return [{words[k]: x for k, x in row.items()} for row in entries]

    def _reduce(self, vector: Words) -> Words:
        parts = by_piece(self._space, [vector])
        return {
            w: x for piece, rows in parts.items() for w, x in self._sparse(piece, rows)[0].items()
        }

    def _columns(self, field: terms.Field, n: int, words: Sequence[Word]) -> list[Words]:
        space, engine = self._space, self._engine
        pieces = list(map(space.grading.piece_of, words))
        images: dict[Word, dict[Word, Any]] = {word: {} for word in words}
        for piece in dict.fromkeys(pieces):
            sources = space.words(piece)
            rows = [k for k, word in enumerate(sources) if word in images]
            for term, scalar in field.items():
                target = space.grading.shift(piece, term, n)
                total = space.matrices.zero(len(rows), space.dimension(target))
                mode = engine.relations.add_mode({}, {term: engine.coefficients.one}, n)
                for k, image in zip(
                    rows, self._sparse(target, space.add_field(total, mode, n, piece, rows))
                ):
                    sparse.add_to(images[sources[k]], dict(image), scalar)
        return [images[word] for word in words]

    def _apply(self, field: terms.Field, n: int, vector: Words) -> Words:
        total: dict[Word, Any] = {}
        for column, scalar in zip(self._columns(field, n, list(vector)), vector.values()):
            sparse.add_to(total, dict(column), scalar)
        return total

    def verma_module(self) -> Any:
        r"""
        Return the module of which this is a quotient.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: M = w_algebras.Virasoro(1).verma_module(h=0)
            sage: M.irreducible_quotient().verma_module() is M
            True
        """
        return self._verma
