"""Many polynomials over ``QQ``, evaluated at many points modulo a prime."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from sage_weaver.engine.modular import Unlucky, kernel

#: Residues. A *jet* has a first axis of length 1 (values) or 2 (values, derivatives).
Array = Any
#: The monomials of a polynomial and their coefficients, both as indices.
Row = tuple[tuple[int, ...], tuple[int, ...]]

#: Polynomials are evaluated at this many points for little more than the cost of one.
SHARED_POINTS = 16


class Sparse(NamedTuple):
    """Compressed rows. An entry is the index of its value in another array."""

    starts: Array
    sources: Array
    slots: Array

    @classmethod
    def of(cls, lengths: Sequence[int], sources: Iterable[int], slots: Iterable[int]) -> Sparse:
        starts = np.cumsum([0, *lengths], dtype=np.int32)
        return cls(starts, *(np.fromiter(x, np.int32, starts[-1]) for x in (sources, slots)))


def _stack(rows: Sequence[Row]) -> Sparse:
    sources, slots = ([row[k] for row in rows] for k in (0, 1))
    flatten = itertools.chain.from_iterable
    return Sparse.of(list(map(len, sources)), flatten(sources), flatten(slots))


def multiply(a: Array, b: Array, p: int) -> Array:
    """Multiply jets."""
    product = a.astype(np.int64) * b[:1]
    if len(a) == 2:
        product[1] += a[0].astype(np.int64) * b[1]
    return (product % p).astype(np.uint32)


def invert(jet: Array, p: int) -> Array:
    if not jet[0].all():
        raise Unlucky
    inverse = kernel.power(jet[0].reshape(1, -1), np.array([-1], np.int64), p)
    inverse = inverse.reshape(jet[0].shape).astype(np.int64)
    slopes = -(inverse * inverse % p) * jet[1:] % p
    return np.concatenate([inverse[None], slopes]).astype(np.uint32)


def power_product(jets: Array, exponents: Sequence[int], p: int) -> Array:
    """Return the product of powers of the rows and, if any, its logarithmic derivative."""
    if not jets[0].all():
        raise Unlucky
    powers = np.array(exponents, np.int64)
    result = [kernel.power(jets[0], powers, p)]
    if len(jets) == 2:
        slopes = jets[1] * invert(jets[:1], p)[0].astype(np.int64) % p
        result.append((slopes * (powers[:, None] % p) % p).sum(axis=0) % p)
    return np.array(result, np.int64)


class Polynomials:
    """Compiles lists of polynomials in ``count`` variables, sharing monomials and numbers."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._monomials: dict[Any, int] = {}
        self._numbers: dict[Any, int] = {}
        self._rows: dict[str, Row] = {}
        self._frozen: Frozen | None = None

    def _row(self, polynomial: Any) -> Row:
        monomials, numbers = self._monomials, self._numbers
        several = hasattr(polynomial, "degrees")
        keys = polynomial.exponents(False) if several else polynomial.exponents()
        return (
            tuple([monomials.setdefault(key, len(monomials)) for key in keys]),
            tuple([numbers.setdefault(x, len(numbers)) for x in polynomial.coefficients()]),
        )

    def compile(self, polynomials: Sequence[Any]) -> Sparse:
        self._frozen = None
        return _stack(list(map(self._row, polynomials)))

    def compile_distinct(self, polynomials: Sequence[Any]) -> tuple[Sparse, list[int]]:
        """Compile equal ``polynomials`` to one row. Also return the row of each."""
        self._frozen = None
        # Singular prints a polynomial faster than Sage hashes it.
        text = getattr(type(polynomials[0]), "_repr_short_", repr) if polynomials else repr
        texts = list(map(text, polynomials))
        distinct, rows = dict(zip(texts, polynomials)), self._rows
        for key, polynomial in distinct.items():
            if key not in rows:
                rows[key] = self._row(polynomial)
        places = dict(zip(distinct, itertools.count()))
        return _stack(list(map(rows.__getitem__, distinct))), list(map(places.__getitem__, texts))

    def frozen(self) -> Frozen:
        """Return all that is compiled so far, in a form that is used without Sage."""
        if self._frozen is None:
            exponents = np.array(list(self._monomials), np.uint32).reshape(-1, self._count)
            fractions = [(int(x.numerator()), int(x.denominator())) for x in self._numbers]
            self._frozen = Frozen(exponents, fractions)
        return self._frozen


class Frozen:
    def __init__(self, exponents: Array, fractions: list[tuple[int, int]]) -> None:
        self._exponents = exponents
        self._numerators = [top for top, _ in fractions]
        bottoms: dict[int, int] = {}
        self._slots = np.array([bottoms.setdefault(x, len(bottoms)) for _, x in fractions], np.intp)
        self._denominators = list(bottoms)
        self._last: tuple[int, Array] = (0, None)

    def _residues(self, p: int) -> Array:
        prime, residues = self._last
        if prime != p:
            tops = np.array([[x % p for x in self._numerators]], np.uint32)
            bottoms = np.array([[x % p for x in self._denominators]], np.uint32)
            residues = multiply(tops, invert(bottoms, p)[:, self._slots], p).reshape(-1, 1)
            self._last = (p, residues)
        return residues

    def at(self, variables: Array, p: int) -> Values:
        """``variables`` is a jet with a row for each variable and a column for each point."""
        monomials = kernel.monomials(self._exponents, np.ascontiguousarray(variables[0]), p)[None]
        if len(variables) == 2:
            slopes = np.ascontiguousarray(multiply(variables[1:], invert(variables[:1], p), p)[0])
            logarithmic = np.zeros_like(monomials[0])
            kernel.add_product(self._exponents, slopes, logarithmic, 1, p)
            monomials = np.concatenate([monomials, multiply(monomials, logarithmic[None], p)])
        return Values(monomials, self._residues(p), p)

    def batches(self, variables: Array, size: int, p: int) -> Iterator[Batch]:
        """Cut the points into batches. Small ones share an evaluation, to fill its vectors."""
        step = size * max(1, SHARED_POINTS // size)
        for start in range(0, variables.shape[2], step):
            part = variables[:, :, start : start + step]
            values, count = self.at(part, p), part.shape[2]
            shared: dict[int, Array] | None = {} if count > size else None
            for k in range(0, count, size):
                yield Batch(values, shared, k, (len(part), min(size, count - k)))


class Values:
    """The monomials at some points."""

    def __init__(self, monomials: Array, residues: Array, p: int) -> None:
        self._monomials, self._p = monomials, p
        self._residues = np.broadcast_to(residues, (len(residues), len(monomials)))

    def of(self, polynomials: Sparse) -> Array:
        """Return the jet with a row for each polynomial and a column for each point."""
        parts, _, points = self._monomials.shape
        out = np.empty((parts, len(polynomials.starts) - 1, points), np.uint32)
        kernel.sparse_product(*polynomials, self._residues, self._monomials, out, False, self._p)
        return out


class Batch(NamedTuple):
    """Some points of ``values``, from ``start`` on. ``shape`` counts a jet's parts and points."""

    values: Values
    #: The jets at all the points, by the identity of polynomials that outlive the batch.
    shared: dict[int, Array] | None
    start: int
    shape: tuple[int, int]

    def of(self, polynomials: Sparse) -> Array:
        if self.shared is None:
            return self.values.of(polynomials)
        if id(polynomials) not in self.shared:
            self.shared[id(polynomials)] = self.values.of(polynomials)
        return self.shared[id(polynomials)][:, :, self.start : self.start + self.shape[1]].copy()


def line_jet(points: Any, direction: Any) -> Array:
    """Return the jet of the coordinates of ``points``, along ``direction`` if there is one."""
    values = np.array(points, np.uint32).T
    if direction is None:
        return values[None]
    return np.stack(
        [values, np.broadcast_to(np.array(direction, np.uint32)[:, None], values.shape)]
    )
