"""
Ranks of the form that are certain, at about the cost of one prime.

The irreducible quotient modulo a prime is no larger than the exact one. Suppose that the two
agree on all pieces above a given one. That piece is spanned by the generating lowering modes on
those pieces, subject to the brackets among lowering modes and to its own exact p-singular
vectors. If that leaves no more than the dimension modulo the prime, they agree here too. Where
it leaves more, as at a subsingular vector, the exact quotient decides.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from sage.all import cached_method

from sage_weaver.engine.engine import Engine
from sage_weaver.engine.grading import Piece
from sage_weaver.linear.matrices import Matrix, ModularMatrices
from sage_weaver.linear.subspaces import Subspace
from sage_weaver.opes.terms import Term
from sage_weaver.rings.modular import Unlucky
from sage_weaver.spaces.irreducible import Irreducible, Level
from sage_weaver.spaces.representation import Reduction
from sage_weaver.spaces.space import Verma


class _Cover(Irreducible):
    """``base`` above ``piece``; at ``piece``, the generating lowering modes act freely."""

    def __init__(self, base: Irreducible, piece: Piece) -> None:
        super().__init__(base.verma)
        self._base, self._piece, m = base, piece, base.matrices
        heights = {mode: base.dimension(source) for mode, source in base.adjacent(piece, -1)}
        self._size, self._inclusions = sum(heights.values()), {}
        identity, starts = m.identity(self._size), itertools.accumulate(heights.values(), initial=0)
        for (mode, height), start in zip(heights.items(), starts):
            self._inclusions[mode] = m.rows(identity, range(start, start + height))

    def dimension(self, piece: Piece) -> int:
        return self._size if piece == self._piece else self._base.dimension(piece)

    def _level(self, piece: Piece) -> Level:
        return Level({}, self._inclusions, {})

    @cached_method
    def operator(self, term: Term, n: int, piece: Piece) -> Matrix:
        if self.grading.shift(piece, term, n) == self._piece:
            return self._operator(term, n, piece)
        return self._base.operator(term, n, piece)

    def relations(self) -> Iterator[Matrix]:
        """Yield what the brackets of lowering modes say is zero, the shallowest first."""
        m, grading, piece = self.matrices, self.grading, self._piece
        for depth in self.modes.depths(piece.level - 1):
            for b in self.modes.of_depth(-1, depth):
                for a in self.modes.generating(-1, piece.level - depth, False):
                    middle = grading.before(piece, a)
                    source = grading.before(middle, b)
                    if self.dimension(source):
                        first, second = self.mode(b, source), self.mode(a, middle)
                        yield m.add_product(self._past(a, b, source), -1, first, second)


class ProvedRanks:
    """The irreducible quotient modulo one prime, with a proof that it has the exact dimensions."""

    def __init__(self, exact: Irreducible, reduction: Reduction) -> None:
        data = reduction.definition.data
        self.space = Irreducible(Verma(Engine(data), ModularMatrices(int(data.ring.order()))))
        self._exact, self.scalar = exact, reduction.scalar
        self._proved: set[Piece] = set()

    def rank(self, piece: Piece) -> int:
        """Return the exact rank of the form on ``piece``, or raise ``Unlucky``."""
        for each in () if piece in self._proved else self.space.window([piece]):
            if each not in self._proved:
                if not self._is_tight(each):
                    raise Unlucky
                self._proved.add(each)
        return self.space.dimension(piece)

    def _is_tight(self, piece: Piece) -> bool:
        rank = self.space.dimension(piece)
        if rank == self.space.grading.dimension(piece):
            return True
        if piece.level:
            cover = _Cover(self.space, piece)
            zero = Subspace.zero(cover.matrices, cover.dimension(piece))
            relations = itertools.chain(cover.relations(), self._p_singular(cover, piece))
            while len(zero.free) > rank and (rows := next(relations, None)) is not None:
                if zero.project(rows).any():
                    zero = zero.plus(rows)
            if len(zero.free) == rank:
                return True
        return self._exact.dimension(piece) == rank

    def _p_singular(self, cover: _Cover, piece: Piece) -> Iterator[Matrix]:
        verma = self._exact.verma
        if verma.is_cheaper_than_quotient(piece, self.space.dimension(piece)):
            words, rows = verma.words(piece), verma.matrices.entries(verma.p_singular(piece).basis)
            vectors = ({words[k]: self.scalar(x) for k, x in row.items()} for row in rows)
            yield cover.vectors(piece, vectors)
