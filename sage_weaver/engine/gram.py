"""Algorithm 3 of the paper: Gram matrices, in blocks of rows that share a leading mode."""

from __future__ import annotations

from operator import mul
from typing import Any

from sage.all import cached_method

from sage_weaver.engine.grading import Grading, Piece
from sage_weaver.engine.operators import TOP, Operators, Vector
from sage_weaver.runtime.recursion import unbounded


class Gram:
    """The form, on a ``grading`` whose pieces are orthogonal. Only one triangle is computed."""

    def __init__(self, operators: Operators, grading: Grading) -> None:
        self.operators, self.grading = operators, grading

    @cached_method
    @unbounded
    def triangle(self, piece: Piece, position: int) -> list[Any]:
        """
        Algorithm 3: return the products of the state at ``position`` with those up to it.

        ``<Y rest, state> = <rest, adjoint(Y) state>``, so the block of rows that lead with
        ``Y`` is the last rows of a lower Gram matrix times one sparse column.
        """
        operators, grading = self.operators, self.grading
        basis = grading.basis(piece)
        state = basis[position]
        normal, zero = operators.coefficients.normal, operators.coefficients.zero
        entries: list[Any] = []
        for block in grading.blocks(piece):
            if block.start > position:
                break
            n, i = divmod(block.leading_mode, operators.count)
            (column,) = operators.columns(operators.relations.adjoint(i, n), -n, [state])
            lower_positions = grading.positions(block.lower)
            support = [lower_positions[inner] for inner in column]
            scalars = list(column.values())
            rests = range(block.lower_start, grading.dimension(block.lower))
            for rest in rests[: position + 1 - block.start]:
                products = map(mul, map(self.row(block.lower, rest).__getitem__, support), scalars)
                entries.append(normal(sum(products, next(products, zero))))
        form = operators.data.form
        return entries + [form[top][state] for top in basis[len(entries) : position + 1]]

    @cached_method
    def row(self, piece: Piece, position: int) -> list[Any]:
        later = range(position + 1, self.grading.dimension(piece))
        return self.triangle(piece, position) + [self.triangle(piece, k)[position] for k in later]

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
