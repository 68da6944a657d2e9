"""
Modules as graded spaces with operator matrices, exact or modulo a prime.

The finders work on any of them: a Verma module, a quotient, or the irreducible quotient.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

from sage.all import cached_method

from sage_weaver.engine.engine import Engine
from sage_weaver.engine.grading import Piece
from sage_weaver.engine.operators import Word
from sage_weaver.linear.matrices import Matrices, Matrix
from sage_weaver.linear.subspaces import Subspace
from sage_weaver.opes.terms import Field, Term
from sage_weaver.runtime.limits import require_memory
from sage_weaver.spaces.generating_modes import Modes

#: A vector that means the same in every space of a module: words to coefficients.
Words = Mapping[Word, Any]


class Space:
    """Each basis vector is a word acting on the top. Subclasses give ``words`` and ``operator``."""

    def __init__(self, engine: Engine, matrices: Matrices, modes: Modes | None = None) -> None:
        self.engine, self.matrices = engine, matrices
        self.modes = modes or Modes(engine, matrices, engine.coefficients.lower)
        self.grading = engine.grading(self.modes.by_charge, False)
        self.top = self.grading.top_pieces[0]

    def words(self, piece: Piece) -> list[Word]:
        raise NotImplementedError

    def operator(self, term: Term, n: int, piece: Piece) -> Matrix:
        """Return mode ``n`` of a term from ``Relations``, acting on ``piece``."""
        raise NotImplementedError

    def null_top(self) -> Subspace:
        """Return the null vectors of the piece ``top``."""
        raise NotImplementedError

    def dimension(self, piece: Piece) -> int:
        return len(self.words(piece))

    def mode(self, mode: int, piece: Piece) -> Matrix:
        n, i = divmod(mode, self.engine.operators.count)
        return self.operator((i, 0), n, piece)

    def add_field(
        self, total: Matrix, field: Field, n: int, piece: Piece, rows: Any = None
    ) -> Matrix:
        """Add mode ``n`` of a field from ``Relations``, or some ``rows`` of it, to ``total``."""
        for term, scalar in field.items():
            operator = self.operator(term, n, piece)
            operator = operator if rows is None else self.matrices.rows(operator, rows)
            total = self.matrices.add(total, self.engine.coefficients.lower(scalar), operator)
        return total

    def neighbours(
        self, piece: Piece, sign: int, zero_modes: bool = True
    ) -> list[tuple[int, Piece]]:
        """Return raising modes (1) with their targets, or lowering ones (-1) with their sources."""
        move = self.grading.after if sign > 0 else self.grading.before
        pairs = ((x, move(piece, x)) for x in self.modes.generating(sign, piece.level, zero_modes))
        return [(mode, other) for mode, other in pairs if self.dimension(other)]

    def window(self, pieces: Iterable[Piece]) -> list[Piece]:
        """Return ``pieces`` and all those above them on which they depend, from the top down."""
        found = set(filter(self.grading.dimension, pieces))
        stack = list(found)
        while stack:
            piece = stack.pop()
            for sign, move in ((1, self.grading.after), (-1, self.grading.before)):
                for mode in self.modes.generating(sign, piece.level):
                    other = move(piece, mode)
                    if other not in found and self.grading.dimension(other):
                        found.add(other)
                        stack.append(other)
        return sorted(found, key=Piece.order)

    def vectors(self, piece: Piece, vectors: Iterable[Words]) -> Matrix:
        """Return the coordinates of ``vectors``, whose words all lead to ``piece``."""
        m, width = self.matrices, self.dimension(piece)
        vectors = list(vectors)
        words = {word: k for k, word in enumerate(dict.fromkeys(w for x in vectors for w in x))}
        scalars = m.sparse([{words[w]: x for w, x in each.items()} for each in vectors], len(words))
        return (
            m.product(scalars, self.word_matrix(piece, list(words)))
            if width
            else m.zero(len(vectors), 0)
        )

    def word_matrix(self, piece: Piece, words: list[Word]) -> Matrix:
        """Return the coordinates of each of ``words``."""
        raise NotImplementedError

    def require_room(self, height: int, width: int) -> None:
        size = 8 * height * width * self.matrices.entry_size
        require_memory("the linear algebra of this level", max(height, width), size)


class Verma(Space):
    """The module of the engine itself."""

    def dimension(self, piece: Piece) -> int:
        return self.grading.dimension(piece)

    @cached_method
    def words(self, piece: Piece) -> list[Word]:
        return list(map(self.engine.operators.word, self.grading.basis(piece)))

    def _matrix(self, vectors: list[dict[int, Any]], piece: Piece) -> Matrix:
        positions, lower = self.grading.positions(piece), self.engine.coefficients.lower
        rows = [{positions[state]: lower(x) for state, x in each.items()} for each in vectors]
        return self.matrices.sparse(rows, len(positions))

    def operator(self, term: Term, n: int, piece: Piece) -> Matrix:
        target = self.grading.shift(piece, term, n)
        self.require_room(self.dimension(piece), self.dimension(target))
        column = self.engine.operators.column
        return self._matrix([column(term, n, state) for state in self.grading.basis(piece)], target)

    def word_matrix(self, piece: Piece, words: list[Word]) -> Matrix:
        return self._matrix(list(map(self.engine.operators.vector, words)), piece)

    @cached_property
    def _null_top(self) -> Subspace:
        # The largest invariant subspace that is orthogonal to the top states.
        m, size = self.matrices, self.dimension(self.top)
        form = self.engine.data.form
        rows = [
            dict(enumerate(form[s])) if s < len(form) else {} for s in self.grading.basis(self.top)
        ]
        null = Subspace.kernel(m, [m.sparse(rows, len(form))], size)
        while null.dimension:
            images = (m.product(null.basis, self.mode(i, self.top)) for i in self.modes.inner)
            smaller = null.killed_by(map(null.project, images))
            if smaller.dimension == null.dimension:
                break
            null = smaller
        return null

    def null_top(self) -> Subspace:
        return self._null_top


class Quotient(Space):
    """``ambient`` modulo a submodule, on those of its basis vectors that are not pivots."""

    def __init__(self, ambient: Space, submodule: Any) -> None:
        super().__init__(ambient.engine, ambient.matrices, ambient.modes)
        self.ambient, self.submodule = ambient, submodule

    @cached_method
    def words(self, piece: Piece) -> list[Word]:
        words = self.ambient.words(piece)
        return [words[k] for k in self.submodule.at(piece).free] if words else []

    def operator(self, term: Term, n: int, piece: Piece) -> Matrix:
        rows = self.matrices.rows(
            self.ambient.operator(term, n, piece), self.submodule.at(piece).free
        )
        return self.submodule.at(self.grading.shift(piece, term, n)).project(rows)

    def word_matrix(self, piece: Piece, words: list[Word]) -> Matrix:
        return self.submodule.at(piece).project(self.ambient.word_matrix(piece, words))

    def null_top(self) -> Subspace:
        null = self.submodule.at(self.top).project(self.ambient.null_top().basis)
        return Subspace.span(self.matrices, [null], self.dimension(self.top))
