"""Exact subquotients, split by the eigenvalues of the zero modes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sage.rings.polynomial.polynomial_element import Polynomial
from sage.structure.element import RingElement

from sage_weaver.linear import eigenspaces
from sage_weaver.linear.eigenspaces import Splitting
from sage_weaver.linear.elimination import exact_matrices
from sage_weaver.linear.matrices import ExactMatrices, Matrix
from sage_weaver.linear.subspaces import Subspace
from sage_weaver.submodules.finders import Finder, Subquotient


class WeightSpace(NamedTuple):
    """Vectors over the splitting field. A generator has several weights on a larger top."""

    weights: dict[int, list[RingElement]]
    vectors: Matrix
    multiplicity: int = 1


class WeightDecomposition:
    """One subquotient of an exact space, with the matrices of the zero modes on it."""

    def __init__(self, finder: Finder, subquotient: Subquotient) -> None:
        self.finder, self.subquotient = finder, subquotient
        self.size, self.field = subquotient.vectors.nrows(), subquotient.vectors.base_ring()
        self.actions = finder.actions(subquotient)
        self.cartan = eigenspaces.commuting({i: self.actions[i] for i in finder.space.modes.cartan})

    def _eigenspaces(self, splitting: Splitting) -> list[tuple[tuple[RingElement, ...], Matrix]]:
        return splitting.eigenspaces(list(self.cartan.values()), self.size)

    def _weights(self, values: Sequence[tuple[RingElement, ...]]) -> dict[int, list[RingElement]]:
        return {i: list(dict.fromkeys(column)) for i, column in zip(self.cartan, zip(*values))}

    def weights(self, splitting: Splitting) -> dict[int, list[RingElement]]:
        return self._weights([values for values, _ in self._eigenspaces(splitting)])

    def eigenvectors(self, splitting: Splitting) -> Matrix:
        """Return vectors adapted to the generalized eigenspaces that ``splitting`` reaches."""
        rows = [self.lift(splitting, subspace) for _, subspace in self._eigenspaces(splitting)]
        return ExactMatrices(splitting.field).stack(rows, self.subquotient.modulo.width)

    def linked_spaces(self, splitting: Splitting) -> list[WeightSpace]:
        """Return the generalized eigenspaces, joining those that other zero modes connect."""
        spaces = self._eigenspaces(splitting)
        m = ExactMatrices(splitting.field)
        change = m.stack((subspace for _, subspace in spaces), self.size)
        owners = [k for k, (_, subspace) in enumerate(spaces) for _ in range(subspace.nrows())]
        groups = [{k} for k in range(len(spaces))]
        for action in self.actions.values():
            for i, j in (change * splitting.matrix(action) * ~change).nonzero_positions():
                joined = groups[owners[i]] | groups[owners[j]]
                groups = [joined if k in joined else group for k, group in enumerate(groups)]
        return [
            WeightSpace(
                self._weights([spaces[k][0] for k in group]),
                m.stack(
                    (self.lift(splitting, spaces[k][1]) for k in group),
                    self.subquotient.modulo.width,
                ),
            )
            for group in dict.fromkeys(tuple(sorted(group)) for group in groups)
        ]

    def centre(self) -> list[Matrix]:
        return eigenspaces.centre(list(self.actions.values()), self.field, self.size)

    def isotypic_spaces(self, splitting: Splitting) -> list[WeightSpace]:
        """Split a semisimple subquotient into copies of irreducible representations."""
        actions = list(map(splitting.matrix, self.actions.values()))
        spaces = []
        for _, subspace in splitting.eigenspaces(self.centre(), self.size):
            cartan = [
                eigenspaces.restrict(splitting.matrix(x), subspace) for x in self.cartan.values()
            ]
            parts = splitting.eigenspaces(cartan, subspace.nrows())
            rows = (self.lift(splitting, part * subspace) for _, part in parts)
            spaces.append(
                WeightSpace(
                    self._weights([values for values, _ in parts]),
                    ExactMatrices(splitting.field).stack(rows, self.subquotient.modulo.width),
                    subspace.nrows() // eigenspaces.irreducible_dimension(actions, subspace),
                )
            )
        return spaces

    def lift(self, splitting: Splitting, coordinates: Matrix) -> Matrix:
        """
        Return the vectors with these ``coordinates``, on which the Cartan modes close.

        They are only defined modulo a submodule. We choose them as near to eigenvectors as
        the module allows, so that they hold no part of another weight.
        """
        m, subquotient = exact_matrices(splitting.field), self.subquotient
        vectors = coordinates * splitting.matrix(subquotient.vectors)
        if not subquotient.modulo.dimension:
            return vectors
        modulo = Subspace(m, splitting.matrix(subquotient.modulo.basis), subquotient.modulo.pivots)
        candidates = modulo.plus(vectors)
        for i, action in self.cartan.items():
            operator = splitting.matrix(self.finder.space.mode(i, subquotient.piece))
            own = eigenspaces.restrict(splitting.matrix(action), coordinates)
            polynomial = eigenspaces.squarefree(eigenspaces.characteristic_polynomial(own))
            image, size = candidates.basis, -1
            while True:
                image = _times_polynomial(m, image, polynomial, operator)
                kernel = candidates.killed_by([image])
                if modulo.independent(kernel.basis).nrows() == vectors.nrows():
                    candidates = kernel
                    break
                if kernel.dimension == size:
                    break
                size = kernel.dimension
        chosen = modulo.independent(candidates.basis)
        return modulo.project(chosen).solve_left(modulo.project(vectors)) * chosen


def _times_polynomial(
    m: ExactMatrices, rows: Matrix, polynomial: Polynomial, operator: Matrix
) -> Matrix:
    total = rows
    for coefficient in reversed(polynomial.list()[:-1]):
        total = m.add(m.product(total, operator), coefficient, rows)
    return total
