"""Algorithm 3 of the paper: Gram matrices, in blocks of rows that share a leading mode."""

from __future__ import annotations

import itertools
from operator import mul
from typing import Any

from sage.all import cached_method

from sage_weaver.engine.grading import Grading, Piece
from sage_weaver.engine.operators import TOP, Operators, Vector
from sage_weaver.runtime.recursion import unbounded

Rows = list[list[Any]]


class Gram:
    """The form, on a ``grading`` whose pieces are orthogonal. Only one triangle is computed."""

    def __init__(self, operators: Operators, grading: Grading) -> None:
        self.operators, self.grading = operators, grading

    @cached_method
    def groups(self, piece: Piece) -> list[list[int]]:
        """Return the basis cut into the states of each leading mode, and then the top states."""
        basis = self.grading.basis(piece)
        runs = itertools.groupby(basis, key=lambda state: self.operators.states[state][0])
        return [list(run) for _, run in runs]

    @cached_method
    @unbounded
    def block(self, piece: Piece, i: int, j: int) -> Rows:
        """
        Algorithm 3: return the products of the states of group ``i`` with those of group ``j``.

        ``<Y rest, state> = <rest, adjoint(Y) state>``, so the rows that lead with ``Y`` are
        the last rows of a lower Gram matrix times a sparse operator.
        """
        operators, grading, groups = self.operators, self.grading, self.groups(piece)
        if i == len(grading.blocks(piece)):  # Then both are the top states.
            return [[operators.data.form[a][b] for b in groups[j]] for a in groups[i]]
        leading_mode, _, lower, lower_start = grading.blocks(piece)[i]
        n, generator = divmod(leading_mode, operators.count)
        images = operators.columns(operators.relations.adjoint(generator, n), -n, groups[j])
        positions = grading.positions(lower)
        columns = [([positions[state] for state in x], list(x.values())) for x in images]
        normal, zero = operators.coefficients.normal, operators.coefficients.zero
        result: Rows = []
        for k, row in enumerate(self.rows(lower, lower_start)):
            entries = [earlier[k] for earlier in result] if i == j else []
            for support, scalars in columns[len(entries) :]:
                products = map(mul, map(row.__getitem__, support), scalars)
                entries.append(normal(sum(products, next(products, zero))))
            result.append(entries)
        return result

    def is_computed(self, piece: Piece, i: int, j: int) -> bool:
        """
        Tell whether block ``i, j`` is computed, and not the transpose of block ``j, i``.

        The shallower of the leading modes moves across, since it gives fewer terms.
        """
        top = len(self.grading.blocks(piece))
        return i == j or j == top or top > i > j

    @cached_method
    def _group_rows(self, piece: Piece, i: int) -> Rows:
        blocks = [
            self.block(piece, i, j)
            if self.is_computed(piece, i, j)
            else zip(*self.block(piece, j, i))
            for j in range(len(self.groups(piece)))
        ]
        return [list(itertools.chain(*parts)) for parts in zip(*blocks)]

    def rows(self, piece: Piece, start: int = 0) -> Rows:
        """Return the rows of the Gram matrix from ``start``, where a group starts, to the end."""
        starts = itertools.accumulate(map(len, self.groups(piece)[:-1]), initial=0)
        return [
            row for i, k in enumerate(starts) if k >= start for row in self._group_rows(piece, i)
        ]

    @cached_method
    @unbounded
    def pairing(self, left: int, right: int) -> Any:
        """Return one product of states, without any Gram matrix or any use of symmetry."""
        operators = self.operators
        leading_mode, rest, _ = operators.states[left]
        if leading_mode is TOP:
            row = operators.data.form[left]
            return row[right] if right < len(row) else operators.coefficients.zero
        n, i = divmod(leading_mode, operators.count)
        return self.pair_with(
            rest, operators.columns(operators.relations.adjoint(i, n), -n, [right])[0]
        )

    def pair_with(self, state: int, vector: Vector) -> Any:
        products = (self.pairing(state, other) * scalar for other, scalar in vector.items())
        return self.operators.coefficients.normal(sum(products, self.operators.coefficients.zero))
