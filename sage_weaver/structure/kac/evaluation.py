"""
Gram determinants at points modulo a prime.

The operators are computed once, symbolically. Algorithm 3 then runs on their values.

Where a generator ``L`` is the stress tensor, only quasi-primaries are needed. Let ``U``
be the states of a piece that lack ``L[-1]``, and ``H`` the weight of the piece. Then

    P = sum over k of (-1)^k L[-1]^k L[1]^k / (d_1 ... d_k),    d_k = k (2 H - 1 - k),

projects ``U`` onto the complement of the descendants, and the determinant is

    det <U, P U>  *  product of d_k^(size of U, k levels up)  *  determinant one level up.

Such a piece is *chained*, and its evaluation leaves out the last factor.
"""

from __future__ import annotations

import bisect
import itertools
import math
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sage.all import cached_method

from sage_weaver.engine.conformal import stress_generator
from sage_weaver.engine.engine import Engine
from sage_weaver.engine.grading import Piece
from sage_weaver.engine.modular import Unlucky, kernel
from sage_weaver.engine.module_data import ModuleData
from sage_weaver.engine.operators import TOP
from sage_weaver.presentation import rings
from sage_weaver.runtime.executors import kept, sage_lock
from sage_weaver.runtime.recursion import paused_collector
from sage_weaver.structure.kac.polynomials import (
    Array,
    Batch,
    Frozen,
    Polynomials,
    Sparse,
    invert,
    line_jet,
    multiply,
    power_product,
)

_BATCH_WORDS = 2**21


class Operator(NamedTuple):
    """A sparse matrix with a row for each source state, and its distinct entries."""

    pattern: Sparse
    entries: Sparse


class Step(NamedTuple):
    """One block of Algorithm 3: columns of the piece's strip from the last ones of ``lower``."""

    operator: Operator
    lower: Piece | None
    start: int
    width: int


class Strip(NamedTuple):
    """The products of all states of a piece with the last ``width`` of the chosen ones."""

    piece: Piece
    height: int
    width: int
    steps: list[Step]


class Projection(NamedTuple):
    """``L[-1]`` and ``L[1]`` between the levels up from a piece, the ``d_k``, and their powers."""

    lowering: list[Operator]
    raising: list[Operator]
    divisors: Sparse
    powers: list[int]
    chosen: Array


class Program(NamedTuple):
    strips: list[Strip]
    projection: Projection | None
    words: int


class Evaluator:
    """The determinants of the pieces of one module, whose constants are rational."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.grading = engine, engine.form_grading
        self.count = len(rings.variable_names(engine.data.ring))
        self._polynomials = Polynomials(engine.coefficients.ring.ngens())
        denominators = Polynomials(self.count)
        self._denominators = denominators.compile(engine.coefficients.denominators)
        self._frozen_denominators = denominators.frozen()
        self._local = threading.local()
        self._stress, self._weight = self._find_stress_tensor()

    def _find_stress_tensor(self) -> tuple[Any, Any]:
        data = self.engine.data
        i = stress_generator(data.table)
        if i is None or i not in data.top or data.table.adjoints[i] != {(i, 0): 1}:
            return None, None
        rows = data.top[i]
        weight = rows[0][0]
        if any(x != weight * int(j == k) for j, row in enumerate(rows) for k, x in enumerate(row)):
            return None, None
        return i, self.engine.coefficients.lift(weight)

    def _above(self, piece: Piece, steps: int = 1) -> Piece:
        return piece._replace(level=piece.level - steps * self.engine.relations.unit)

    @cached_method
    def _divisors(self, piece: Piece) -> list[Any]:
        """Return the ``d_k`` of a chained piece, and ``[]`` for any other."""
        divisors: list[Any] = []
        level = self.engine.relations.number(piece.level)
        while self._stress is not None and self.grading.dimension(
            self._above(piece, len(divisors) + 1)
        ):
            k = len(divisors) + 1
            divisors.append(k * (2 * (self._weight + level) - 1 - k))
        return divisors if all(divisors) else []

    def previous(self, piece: Piece) -> Piece | None:
        """Return the piece one level up if ``piece`` is chained."""
        return self._above(piece) if self._divisors(piece) else None

    def size(self, piece: Piece) -> int:
        """Return the size of the matrix whose determinant is taken."""
        previous = self.previous(piece)
        return self.grading.dimension(piece) - (self.grading.dimension(previous) if previous else 0)

    @cached_method
    def _chosen(self, piece: Piece, chained: bool) -> Sequence[int]:
        """Return the positions of ``U``, or of all states."""
        basis, operators = self.grading.basis(piece), self.engine.operators
        if not chained:
            return range(len(basis))
        mode = operators.mode(self._stress, -self.engine.relations.unit)
        return [k for k, state in enumerate(basis) if mode not in operators.word(state)[:-1]]

    def _compile(self, vectors: list[dict[int, Any]], positions: dict[int, int]) -> Operator:
        flatten = itertools.chain.from_iterable
        entries, slots = self._polynomials.compile_distinct(
            list(flatten(map(dict.values, vectors)))
        )
        sources = map(positions.__getitem__, flatten(vectors))
        return Operator(Sparse.of(list(map(len, vectors)), sources, slots), entries)

    @cached_method
    def _adjoint(self, mode: int, piece: Piece, chosen_only: bool = False) -> Operator:
        """Compile the adjoint of a generator's ``mode``, acting on ``piece``."""
        operators, basis = self.engine.operators, self.grading.basis(piece)
        n, i = divmod(mode, operators.count)
        states = [basis[k] for k in self._chosen(piece, chosen_only)]
        vectors = operators.columns(operators.relations.adjoint(i, n), -n, states)
        return self._compile(vectors, self.grading.positions(self.grading.before(piece, mode)))

    def _strip(self, piece: Piece, width: int, chained: bool) -> Strip:
        operators, basis = self.engine.operators, self.grading.basis(piece)
        chosen = self._chosen(piece, chained)
        chosen = chosen[len(chosen) - width :]
        steps = []
        for block in self.grading.blocks(piece):
            end = block.start + self.grading.dimension(block.lower) - block.lower_start
            start, stop = bisect.bisect_left(chosen, block.start), bisect.bisect_left(chosen, end)
            if stop > start:
                operator = self._adjoint(block.leading_mode, piece)
                steps.append(Step(operator, block.lower, start, stop - start))
        for column, state in enumerate(basis[k] for k in chosen):
            if operators.states[state][0] is TOP:
                row = operators.data.form[state]
                vectors = [{0: row[other]} if other < len(row) else {} for other in basis]
                steps.append(Step(self._compile(vectors, {0: 0}), None, column, 1))
        return Strip(piece, len(basis), width, steps)

    @cached_method
    def _program(self, piece: Piece) -> Program:
        divisors, size = self._divisors(piece), self.size(piece)
        widths, strips = {piece: size}, []
        while widths:
            last = max(widths, key=Piece.order)
            strips.append(self._strip(last, widths.pop(last), bool(divisors)))
            for step in strips[-1].steps:
                if step.lower is not None:
                    widths[step.lower] = max(widths.get(step.lower, 0), step.width)
        words = sum(strip.height * strip.width for strip in strips) + size * size + 1
        if not divisors:
            return Program(strips[::-1], None, words)
        operators, unit = self.engine.operators, self.engine.relations.unit
        up, down = operators.mode(self._stress, unit), operators.mode(self._stress, -unit)
        chain = [self._above(piece, k) for k in range(len(divisors) + 2)]
        dimensions = list(map(self.grading.dimension, chain))
        projection = Projection(
            [self._adjoint(up, source) for source in chain[1:-1]],
            [self._adjoint(down, source, source == piece) for source in chain[:-2]],
            self._polynomials.compile(divisors),
            [a - b for a, b in zip(dimensions[1:], dimensions[2:])],
            np.array(self._chosen(piece, True), np.intp),
        )
        return Program(strips[::-1], projection, words + sum(dimensions[1:]) * size)

    def prepare(self, piece: Piece) -> tuple[Program, Frozen]:
        """Build the tables of ``piece``, after which it is evaluated without Sage."""
        with sage_lock, paused_collector():
            return self._program(piece), self._polynomials.frozen()

    def _room(self, words: int) -> Array:
        """Return this thread's work space. It is kept, since fresh memory is slow to touch."""
        if len(getattr(self._local, "room", ())) < words:
            self._local.room = np.empty(words, np.uint32)
        return self._local.room

    def evaluate(self, piece: Piece, p: int, points: Any, direction: Any) -> list[list[int]]:
        """
        Return the values at ``points`` and, with a ``direction``, the logarithmic derivatives.

        The answer is ``[]`` if a denominator vanishes.
        """
        program, polynomials = self.prepare(piece)
        jet = line_jet(points, direction)
        batch = max(1, min(256, _BATCH_WORDS // program.words))
        try:
            if len(self._denominators.starts) > 1:
                bottoms = self._frozen_denominators.at(jet, p).of(self._denominators)
                jet = np.concatenate([jet, invert(bottoms, p)], axis=1)
            room = self._room(len(jet) * min(batch, len(points)) * program.words)
            results = [
                _run(program, values, room, p) for values in polynomials.batches(jet, batch, p)
            ]
        except Unlucky:
            return []
        return np.concatenate(results, axis=1).tolist()


def _product(pattern: Sparse, entries: Array, dense: Array, out: Array, add: bool, p: int) -> None:
    kernel.sparse_product(*pattern, entries[0], dense[0], out[0], add, p)
    if len(out) == 2:
        kernel.sparse_product(*pattern, entries[0], dense[1], out[1], add, p)
        kernel.sparse_product(*pattern, entries[1], dense[0], out[1], True, p)


def _run(program: Program, values: Batch, room: Array, p: int) -> Array:
    """Run ``program`` at a batch of points, with its matrices laid out in ``room``."""
    shape = values.shape

    def allocate(height: int, width: int) -> Array:
        nonlocal room
        size = math.prod(shape) * height * width
        part, room = room[:size], room[size:]
        return part.reshape(*shape, height, width)

    one = np.zeros((*shape, 1, 1), np.uint32)
    one[0] = 1
    strips: dict[Piece | None, Array] = {None: one}
    for strip in program.strips:
        form = strips[strip.piece] = allocate(strip.height, strip.width)
        for (pattern, entries), lower, start, width in strip.steps:
            out = form[..., start : start + width]
            _product(pattern, values.of(entries), strips[lower][..., -width:], out, False, p)
    factor = None
    if program.projection is not None:
        lowering, raising, compiled, powers, chosen = program.projection
        divisors = values.of(compiled)
        factor = power_product(divisors, powers, p)
        ratios = (p - invert(divisors, p)) % p
        levels = [form]
        for k, (pattern, entries) in enumerate(lowering):
            levels.append(allocate(len(pattern.starts) - 1, form.shape[3]))
            scaled = multiply(values.of(entries), ratios[:, k : k + 1], p)
            _product(pattern, scaled, levels[k], levels[k + 1], False, p)
        form = levels[0] = form.take(chosen, axis=2)
        for k, (pattern, entries) in reversed(list(enumerate(raising))):
            _product(pattern, values.of(entries), levels[k + 1], levels[k], True, p)
    result = kernel.symmetric_determinants(form[0], form[1] if shape[0] == 2 else None, p)
    result = result[: shape[0]].astype(np.int64)
    if factor is not None:
        result[0] *= factor[0]
        result[1:] += factor[1:]
    return result % p


def _on_worker(data: ModuleData) -> Evaluator:
    """Return the evaluator that this process keeps between tasks."""
    return kept(("kac", data.key), lambda: Evaluator(Engine(data)))


def prepare_on_worker(data: ModuleData, piece: Piece) -> None:
    _on_worker(data).prepare(piece)


def evaluate_on_worker(data: ModuleData, *arguments: Any) -> list[list[int]]:
    return _on_worker(data).evaluate(*arguments)
