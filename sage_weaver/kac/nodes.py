"""Nodes of a recorded circuit, evaluated at many points modulo a prime."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sage_weaver import rings
from sage_weaver.engine.coefficients import Scalar
from sage_weaver.kac.recorded import Recorded
from sage_weaver.kernels import kernel
from sage_weaver.kernels.compiled import Frozen, Operator, Polynomials, Sparse
from sage_weaver.kernels.jets import Array


class Nodes:
    """Compiles lists of nodes to arrays of their indices, as ``Polynomials`` does polynomials."""

    def __init__(self, coefficients: Recorded) -> None:
        self._circuit = coefficients.circuit
        self._count = len(rings.variable_names(coefficients.exact.ring))

    def compile(self, nodes: Sequence[Scalar]) -> Array:
        return np.array([node.index for node in nodes], np.int32)

    def operator(self, vectors: list[dict[int, Scalar]], positions: dict[int, int]) -> Operator:
        *pattern, entries = self._circuit.compressed(vectors, positions)
        return Operator(Sparse(*pattern), entries)

    def frozen(self, needed: Sequence[Array]) -> Pruned:
        """Return the part of the circuit behind ``needed``, in a form that is used without Sage."""
        starts, factors, places = self._circuit.pruned(np.concatenate([self.compile([]), *needed]))
        leaves = {k: x for k, x in self._circuit.leaves.items() if places[k] >= 0}
        polynomials = Polynomials(self._count)
        compiled = polynomials.compile(list(leaves.values()))
        return Pruned(starts, factors, places, places[list(leaves)], compiled, polynomials.frozen())


class Pruned(NamedTuple):
    """A circuit as ``kernel.run_circuit`` takes it, with the polynomials of its leaves."""

    starts: Array
    factors: Array
    #: The row of each node of the whole circuit, and the rows of the leaves.
    places: Array
    leaf_rows: Array
    leaves: Sparse
    polynomials: Frozen

    @property
    def words(self) -> int:
        return len(self.starts)

    def at(self, variables: Array, p: int) -> NodeValues:
        values = np.empty((len(variables), len(self.starts) - 1, variables.shape[2]), np.uint32)
        values[:, self.leaf_rows] = self.polynomials.at(variables, p).of(self.leaves)
        kernel.run_circuit(self.starts, self.factors, values, p)
        return NodeValues(values, self.places)


class NodeValues(NamedTuple):
    values: Array
    places: Array

    def of(self, nodes: Array) -> Array:
        return kernel.take_rows(self.values, self.places.take(nodes))
