"""A module or one of its quotients: its exact space, and its spaces modulo random primes."""

from __future__ import annotations

import functools
import random
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import sub
from typing import Any

from sage.all import IntegerModRing

from sage_weaver.engine.engine import Engine
from sage_weaver.engine.grading import Piece
from sage_weaver.engine.module_data import ModuleData
from sage_weaver.linear.elimination import exact_matrices
from sage_weaver.linear.matrices import Matrices, ModularMatrices
from sage_weaver.rings import modular
from sage_weaver.runtime.checkpoint import Checkpoint, digest
from sage_weaver.runtime.executors import kept, sage_lock
from sage_weaver.runtime.job import Job
from sage_weaver.spaces.graded_subspaces import by_piece, generated_by
from sage_weaver.spaces.ideal_action import IdealAction
from sage_weaver.spaces.irreducible import FORECAST_STATES, Irreducible
from sage_weaver.spaces.largest import Largest
from sage_weaver.spaces.space import Quotient, Space, Verma, Words

_MAX_PRIMES = 8
_PROBED_LEVELS = 40
#: A level 0 with more charges than this counts as infinite.
MAX_GROUND_PIECES = 200


@dataclass(frozen=True, eq=False)
class QuotientData:
    """The module ``data`` or its irreducible quotient, modulo what ``relations`` generate."""

    data: ModuleData
    irreducible: bool = False
    relations: tuple[Words, ...] = ()

    @cached_property
    def key(self) -> str:
        return digest(self.data.key, self.irreducible, [sorted(x.items()) for x in self.relations])

    def map(self, function: Callable[[Any], Any], ring: Any) -> QuotientData:
        relations = tuple(
            {word: function(x) for word, x in each.items()} for each in self.relations
        )
        return replace(self, data=self.data.map(function, ring), relations=relations)

    def build(self, engine: Engine, matrices: Matrices) -> Space:
        verma = Verma(engine, matrices)
        space = _modulo_null_fields(verma, Irreducible(verma) if self.irreducible else verma)
        if self.relations:
            return Quotient(space, generated_by(space, by_piece(space, self.relations)))
        return space


def _modulo_null_fields(verma: Verma, space: Space) -> Space:
    """Divide ``verma``, or its irreducible quotient, by what the table's null fields generate."""
    data = verma.engine.data
    if not data.table.null_fields:
        return space
    ideal = IdealAction(verma, data.table.null_fields, is_strong=not data.is_vacuum)
    if space is verma:
        return Quotient(verma, ideal) if data.is_vacuum else Largest(verma)
    # The ideal is more than null only where free zero modes create several tops.
    rows = verma.null_top().independent(ideal.at(verma.top).basis)
    if not verma.matrices.shape(rows)[0]:
        return space
    rows = verma.matrices.product(rows, space.word_matrix(verma.top, verma.words(verma.top)))
    return Quotient(space, generated_by(space, {verma.top: rows}))


class Reduction:
    """A definition modulo a prime. ``scalar`` reduces the coefficients of its vectors."""

    def __init__(self, definition: QuotientData, p: int, generator: random.Random) -> None:
        ring = IntegerModRing(p)
        self.scalar = modular.reduction(definition.data.ring.fraction_field(), p, generator)
        field = definition.data.ring.fraction_field()
        self.definition = definition.map(lambda value: ring(self.scalar(field(value))), ring)

    @cached_property
    def space(self) -> Space:
        return _modular_space(self.definition)


def _modular_space(definition: QuotientData) -> Space:
    matrices = ModularMatrices(int(definition.data.ring.characteristic()))
    return definition.build(Engine(definition.data), matrices)


def count_states(space: Space, pieces: Sequence[Piece], job: Job) -> list[list[Any]]:
    """Count the basis of ``pieces`` as rows ``[level, charge, parity, number]``."""
    inner = space.ambient if isinstance(space, Quotient) else space
    try:
        if isinstance(inner, Irreducible) and isinstance(space.matrices, ModularMatrices):
            inner.use_checkpoint(job.checkpoint)
        prepare(space, pieces, job)
    finally:
        if isinstance(inner, Irreducible):
            inner.use_checkpoint(None)
    finest, counts = space.engine.finest_grading, Counter[Piece]()
    for piece in pieces:
        if finest.by_charge == space.grading.by_charge:
            parities = Counter(map(finest.parity_of, space.words(piece)))
            counts.update({piece._replace(parity=x): number for x, number in parities.items()})
        else:
            counts.update(map(finest.piece_of, space.words(piece)))
    return [[x.level, list(x.charge), x.parity, number] for x, number in sorted(counts.items())]


def prepare(space: Space, pieces: Sequence[Piece], job: Job) -> None:
    """Build ``pieces`` from the top down, refusing early what will not fit."""
    if not pieces or isinstance(space, Verma):
        return
    # The pieces nearest in charge to the top are the largest, so they foretell the size best.
    goal = min(
        pieces, key=lambda x: (-x.level, sum(map(abs, map(sub, x.charge, space.top.charge))))
    )
    inner = space.ambient if isinstance(space, Quotient) else space
    if isinstance(inner, Verma):
        inner.require_room(*[max(map(inner.dimension, pieces))] * 2)
    by_level = defaultdict(list)
    for piece in pieces:
        by_level[piece.level].append(piece)
    for level in job.track(range(goal.level + 1), "levels"):
        piece = goal._replace(level=level)
        space.dimension(piece)
        if isinstance(inner, Irreducible):
            inner.forecast(piece, goal)
        for piece in by_level[level]:
            space.dimension(piece)


def _count_on_worker(checkpoint: Checkpoint | None, definition: QuotientData, pieces: Any) -> Any:
    with sage_lock:
        space = kept(("space", definition.key), lambda: _modular_space(definition))
        return count_states(space, pieces, Job(checkpoint=checkpoint))


class Representation:
    def __init__(self, definition: QuotientData, engine: Engine) -> None:
        self.definition, self.engine = definition, engine
        self._reductions: list[Reduction] = []
        self._finished: dict[str, Any] = {}

    @cached_property
    def exact(self) -> Space:
        matrices = exact_matrices(self.engine.data.ring.fraction_field())
        return self.definition.build(self.engine, matrices)

    def is_modular(self, job: Job) -> bool:
        """Tell whether ``job`` may work modulo primes."""
        return not job.proof and modular.is_reducible(self.engine.data.ring)

    def reduction(self, index: int) -> Reduction:
        while len(self._reductions) <= index:
            generator = random.Random(digest(self.definition.key, len(self._reductions)))
            for p in modular.random_primes(generator):
                try:
                    self._reductions.append(Reduction(self.definition, p, generator))
                    break
                except modular.Unlucky:
                    continue
        return self._reductions[index]

    def confirmed(self, question: Callable[[Space, Callable[[Any], Any]], Any], job: Job) -> Any:
        """
        Return an answer on which two random primes agree, or the exact one.

        ``question`` takes a space, and the map from exact scalars to that space's.
        """
        answers: list[Any] = []
        for index in range(_MAX_PRIMES if self.is_modular(job) else 0):
            reduction = self.reduction(index)
            try:
                answer = question(reduction.space, reduction.scalar)
            except modular.Unlucky:
                continue
            if answer in answers:
                return answer
            answers.append(answer)
        return question(self.exact, lambda scalar: scalar)

    def forecast(self, level: int) -> None:
        """Refuse a high ``level`` of an irreducible quotient from its first few levels alone."""
        unit = self.engine.relations.unit
        if level <= _PROBED_LEVELS * unit or not self.is_modular(Job()):
            return
        space = self.reduction(0).space
        space = space.ambient if isinstance(space, Quotient) else space
        if isinstance(space, Irreducible):
            for steps in range(0, _PROBED_LEVELS * unit + 1, unit):
                piece = space.top._replace(level=steps)
                space.forecast(piece, piece._replace(level=level))
                if space.dimension(piece) >= FORECAST_STATES:
                    break

    def counts(self, pieces: Sequence[Piece], job: Job) -> dict[Piece, int]:
        """Return the dimensions of the finest pieces within ``pieces``."""
        return count_together([(self, pieces)], job)[0]

    def _count_tasks(self, pieces: Sequence[Piece], primes: int) -> dict[str, tuple[Any, ...]]:
        definitions = [self.reduction(index).definition for index in range(primes)]
        return {f"{x.key}/counts/{digest(pieces)}": (x, pieces) for x in definitions}

    def ground(self, job: Job) -> list[Piece] | None:
        """Return the non-zero pieces of level 0, or ``None`` if they seem to have no end."""

        def question(space: Space, _: Any) -> list[Piece] | None:
            found = [space.top]
            for piece in found:
                for mode in space.modes.generating(-1, 0):
                    lower = space.grading.after(piece, mode)
                    if lower not in found and space.dimension(lower):
                        found.append(lower)
                if (
                    len(found) > MAX_GROUND_PIECES
                    or space.grading.dimension(piece) > MAX_GROUND_PIECES
                ):
                    return None
            return found

        return self.confirmed(question, job)


def count_together(
    requests: Sequence[tuple[Representation, Sequence[Piece]]], job: Job
) -> list[dict[Piece, int]]:
    """Return ``Representation.counts`` for each request, with one task for each prime."""
    answers: dict[int, Any] = {}
    waiting = [k for k, (each, pieces) in enumerate(requests) if pieces and each.is_modular(job)]
    finished = requests[0][0]._finished if len(requests) == 1 else {}

    def here(definition: QuotientData, pieces: Sequence[Piece]) -> Any:
        own = [x for x in requests[0][0]._reductions if x.definition is definition]
        return count_states(own[0].space if own else _modular_space(definition), pieces, job)

    remote = functools.partial(_count_on_worker, job.checkpoint)
    for primes in range(2, _MAX_PRIMES):
        tasks = {k: requests[k][0]._count_tasks(requests[k][1], primes) for k in waiting}
        together = {key: task for own in tasks.values() for key, task in own.items()}
        job.run(here, remote, together, finished, "primes")
        for k, own in tasks.items():
            *others, last = (finished[key] for key in own)
            if last in others:
                answers[k] = last
        waiting = [k for k in waiting if k not in answers]
    for k, (each, pieces) in enumerate(requests):
        if k not in answers:
            key = f"{each.definition.key}/exact-counts/{digest(pieces)}"
            answers[k] = job.read(key)
            if answers[k] is None:
                answers[k] = count_states(each.exact, pieces, job)
                job.write(key, answers[k])
    return [
        {
            Piece(level, tuple(charge), parity): number
            for level, charge, parity, number in answers[k]
        }
        for k in range(len(requests))
    ]
