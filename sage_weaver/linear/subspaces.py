"""Subspaces of one graded piece."""

from __future__ import annotations

from collections.abc import Iterable

from sage_weaver.linear.matrices import Matrices, Matrix


class Subspace:
    """The span of the rows of ``basis``, whose columns ``pivots`` are the identity matrix."""

    def __init__(self, matrices: Matrices, basis: Matrix, pivots: list[int]) -> None:
        self.matrices, self.basis, self.pivots = matrices, basis, pivots
        self.dimension, self.width = matrices.shape(basis)
        #: The coordinates of the quotient by this subspace.
        self.free = sorted(set(range(self.width)).difference(pivots))

    @classmethod
    def zero(cls, matrices: Matrices, width: int) -> Subspace:
        return cls(matrices, matrices.zero(0, width), [])

    @classmethod
    def whole(cls, matrices: Matrices, width: int) -> Subspace:
        return cls(matrices, matrices.identity(width), list(range(width)))

    @classmethod
    def span(cls, matrices: Matrices, parts: Iterable[Matrix], width: int) -> Subspace:
        return cls(matrices, *matrices.echelon(matrices.stack(parts, width)))

    @classmethod
    def kernel(cls, matrices: Matrices, maps: Iterable[Matrix], width: int) -> Subspace:
        """Return the rows of length ``width`` that each of ``maps`` sends to zero."""
        equations = cls.span(matrices, map(matrices.transpose, maps), width)
        solved = matrices.transpose(matrices.columns(equations.basis, equations.free))
        size = len(equations.free)
        negated = matrices.add(matrices.zero(size, equations.dimension), -1, solved)
        basis = matrices.augment([negated, matrices.identity(size)], size)
        order = sorted(range(width), key=(equations.pivots + equations.free).__getitem__)
        return cls(matrices, matrices.columns(basis, order), equations.free)

    def project(self, vectors: Matrix) -> Matrix:
        """Return the coordinates of ``vectors`` in the quotient."""
        if not self.dimension:
            return vectors
        m = self.matrices
        inside, outside = m.columns(vectors, self.pivots), m.columns(vectors, self.free)
        return m.add_product(outside, -1, inside, m.columns(self.basis, self.free))

    def coordinates(self, vectors: Matrix) -> Matrix:
        """Return the coordinates in ``basis`` of ``vectors``, which lie in this subspace."""
        return self.matrices.columns(vectors, self.pivots)

    def plus(self, *parts: Matrix) -> Subspace:
        parts = tuple(part for part in parts if self.matrices.shape(part)[0])
        if not parts or not self.free:
            return self
        return Subspace.span(self.matrices, [self.basis, *parts], self.width)

    def killed_by(self, maps: Iterable[Matrix]) -> Subspace:
        """Return the part of this subspace whose coordinates ``maps`` send to zero."""
        inner = Subspace.kernel(self.matrices, maps, self.dimension)
        basis = self.matrices.product(inner.basis, self.basis)
        return Subspace(self.matrices, basis, [self.pivots[k] for k in inner.pivots])

    def meet(self, other: Subspace) -> Subspace:
        return self.killed_by([other.project(self.basis)])

    def independent(self, vectors: Matrix) -> Matrix:
        """Return as many rows of ``vectors`` as are independent modulo this subspace."""
        m = self.matrices
        return m.rows(vectors, m.echelon(m.transpose(self.project(vectors)))[1])

    def induced(self, vectors: Matrix, images: Iterable[Matrix]) -> list[Matrix]:
        """Write each of ``images`` in the independent ``vectors``, modulo this subspace."""
        m = self.matrices
        size, classes = m.shape(vectors)[0], self.project(vectors)
        pivots = m.echelon(classes)[1]
        solved = m.echelon(m.augment([m.columns(classes, pivots), m.identity(size)], size))[0]
        inverse = m.columns(solved, range(size, 2 * size))
        return [m.product(m.columns(self.project(x), pivots), inverse) for x in images]
