r"""
What modules, quotients and submodules share: dimensions, characters and operator matrices.

Every method that takes a level also takes ``charge``, counted from the top state. Left
out, it means all charges, which is an error where there are infinitely many. Methods that
go through a ``max_level`` also take ``min_charge``, which keeps the charges from that one up.

EXAMPLES::

    sage: from sage_weaver import w_algebras
    sage: M = w_algebras.AffineSl2(1).verma_module(q=0)
    sage: M.dimension(1, charge=0)
    2
    sage: M.irreducible_quotient().character(3)
    1 + 3*q + 4*q^2 + 7*q^3 + O(q^4)
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from sage.all import QQ, ZZ, matrix

from sage_weaver.engine.grading import Grading, Piece
from sage_weaver.rings.numbers import rational
from sage_weaver.runtime.job import Job, open_job
from sage_weaver.runtime.limits import SizeLimitError, require_memory
from sage_weaver.submodules.characters import series
from sage_weaver.vertex import conformal

_BYTES_PER_STATE = 2000
_PAST_THE_LIMIT = "dimension() counts the states without listing them."
MAX_GRADE = 10_000


def _require_countable(what: str, value: Any) -> None:
    if abs(value) > MAX_GRADE:
        raise SizeLimitError(
            f"{what} {value} is past the limit of {MAX_GRADE}: there are too many states to count"
        )


class Graded:
    """Subclasses count the states of pieces, and give the rows of operators."""

    _engine: Any
    base_ring: Any

    def _counts(self, pieces: Sequence[Piece], job: Job) -> dict[Piece, int]:
        """Return the dimensions of the finest pieces within ``pieces``."""
        raise NotImplementedError

    def _operator(self, field: Any, n: Any, level: Any, charge: Any, target: Any) -> Any:
        """Return ``operator_matrix``, given the charge of the target."""
        raise NotImplementedError

    def _field(self, field: Any) -> Any:
        raise NotImplementedError

    def _ground(self, job: Job) -> list[Piece] | None:
        """Return the pieces of level 0, if there are finitely many although a zero mode is free."""
        return None

    def _require_parities(self) -> None:
        if not self._engine.top.has_parities:
            raise ValueError("this top has no fermion number: an odd zero mode keeps a top state")

    @property
    def _grading(self) -> Grading:
        """The grading of the spaces in ``structure``."""
        return self._engine.grading(self._engine.top.keeps_charges, False)

    def _level_step(self) -> Any:
        relations = self._engine.relations
        return relations.number(math.gcd(relations.unit, *relations.moding))

    def _steps(self, level: Any) -> Any:
        """Return ``level`` in the engine's steps; that is no integer if no state has it."""
        level = rational(level, "a level")
        if level < 0:
            raise ValueError(f"a level cannot be negative: {level}")
        _require_countable("level", level)
        return level * self._engine.relations.unit

    def _charge(self, charge: Any) -> tuple[Any, ...]:
        parts = (
            charge
            if isinstance(charge, (list, tuple)) or hasattr(charge, "dot_product")
            else [charge]
        )
        parts = tuple(rational(part, "a charge") for part in parts)
        for part in parts:
            _require_countable("charge", part)
        rank = self._engine.data.table.charge_rank
        if parts == (0,) and (rank == 0 or self._engine.top.has_charges):
            return parts * rank
        if rank == 0:
            raise ValueError(f"there is no charge {charge}: the generators were given no charges")
        if not self._engine.top.has_charges:
            raise ValueError("the states of this top have no definite charges")
        if len(parts) != rank:
            raise ValueError(f"a charge of this algebra has {rank} component(s), not {len(parts)}")
        return parts

    def _charge_steps(self, charge: Any) -> Any:
        return self._engine.finest_grading.charge_steps(self._charge(charge))

    def _pieces(self, level: Any, charge: Any, job: Job, grading: Any = None) -> list[Piece]:
        """Return the pieces of the Verma module that hold this level and charge."""
        grading, steps = grading or self._grading, self._steps(level)
        wanted = None if charge is None else self._charge_steps(charge)
        if steps not in ZZ or (charge is not None and wanted is None):
            return []
        if wanted is not None and grading.by_charge:
            return grading.pieces(int(steps), wanted)
        if grading.unbounded and grading.by_charge and (ground := self._ground(job)) is not None:
            return grading.pieces_from(int(steps), ground)
        return grading.pieces(int(steps))

    def _levels(self, max_level: Any) -> list[Any]:
        step = self._level_step()
        last = self._engine.relations.number(1) * self._steps(max_level) / step
        return [k * step for k in range(last.floor() + 1)]

    def _pieces_through(
        self, max_level: Any, charge: Any, min_charge: Any, job: Job, grading: Any = None
    ) -> list[Piece]:
        grading, levels = grading or self._grading, self._levels(max_level)
        if min_charge is None:
            if charge is None and grading.unbounded and self._ground(job) is None:
                grading.require_finite(0, "pass charge= for one charge, or min_charge= for a range")
            return [piece for x in levels for piece in self._pieces(x, charge, job, grading)]
        if charge is not None or not grading.by_charge:
            raise ValueError("min_charge= needs pieces with charges, and cannot go with charge=")
        lowest = tuple(
            (q / x).ceil() for q, x in zip(self._charge(min_charge), grading.charge_units)
        )
        return [
            piece for x in levels for piece in grading.pieces_above(int(self._steps(x)), lowest)
        ]

    def _verma_dimension(self, level: Any, charge: Any) -> int:
        grading = self._engine.grading(charge is not None and self._engine.top.has_charges, False)
        return sum(map(grading.dimension, Graded._pieces(self, level, charge, Job(), grading)))

    def _require_room(
        self, what: str, level: Any, charge: Any, square: int = 0, cheaper: str = _PAST_THE_LIMIT
    ) -> None:
        """Refuse at once to list this piece of the Verma module, or to fill a matrix on it."""
        if charge is None and self._grading.unbounded:
            return
        number, steps = self._engine.relations.number, self._steps(level)
        near = (1000 if charge is None else 120) + steps % self._engine.relations.unit
        if steps > near + self._engine.relations.unit:  # Even counting would take long.
            near += (steps - near) % self._engine.relations.unit
            size = self._verma_dimension(number(1) * near, charge)
            require_memory(
                what, f"more than {size}", size * (_BYTES_PER_STATE + square * size), cheaper
            )
        size = self._verma_dimension(level, charge)
        require_memory(what, size, size * (_BYTES_PER_STATE + square * size), cheaper)

    def _of_charge(self, counts: dict[Piece, int], charge: Any) -> dict[Piece, int]:
        wanted = None if charge is None else self._charge_steps(charge)
        return {x: number for x, number in counts.items() if charge is None or x.charge == wanted}

    def dimension(
        self,
        level: Any,
        charge: Any = None,
        *,
        proof: bool = False,
        progress: bool | None = None,
        executor: Any = None,
        checkpoint: Any = None,
    ) -> Any:
        r"""
        Return the number of states at ``level``.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: M = w_algebras.Virasoro(1/2).verma_module(h=1/16)
            sage: M.dimension(200)
            3972999029388
            sage: M.irreducible_quotient().dimension(20)
            64
        """
        with open_job(progress, executor, checkpoint, proof) as job:
            return ZZ(self._dimension(level, charge, job))

    def _dimension(self, level: Any, charge: Any, job: Job) -> int:
        counts = self._counts(self._pieces(level, charge, job), job)
        return sum(self._of_charge(counts, charge).values())

    def character(
        self,
        max_level: Any,
        normalized: bool = False,
        charge: Any = None,
        *,
        by_charge: bool = False,
        signed: bool = False,
        min_charge: Any = None,
        proof: bool = False,
        progress: bool | None = None,
        executor: Any = None,
        checkpoint: Any = None,
    ) -> Any:
        r"""
        Return the sum of ``dim * q^level``, exact through ``max_level``.

        It is a power series if all exponents are integers, and else a Puiseux series.

        INPUT:

        - ``normalized`` -- multiply by `q^{h - c/24}`, which must be a rational power
        - ``by_charge`` -- weigh states by `z^{\rm charge}`, counted from the top state
        - ``signed`` -- weigh states by `(-1)^F`, with the first top state even

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: Q = w_algebras.Virasoro(1/2).verma_module(h=0).irreducible_quotient()
            sage: Q.character(3, normalized=True)
            q^(-1/48) + q^(95/48) + q^(143/48) + O(q^(191/48))
            sage: w_algebras.N2().verma_module().character(1, by_charge=True, signed=True)
            1 + (-z^-1 - z)*q^(1/2) + 3*q + O(q^(3/2))
        """
        engine, shift = self._engine, QQ(0)
        if signed:
            self._require_parities()
        if by_charge:
            self._charge(0)
        if normalized:
            shift = conformal.top_weight(engine) - conformal.central_charge(engine) / 24
            try:
                shift = rational(shift, "h - c/24")
            except ValueError:
                raise ValueError(
                    f"a normalized character needs a rational h - c/24, not {shift}"
                ) from None
        with open_job(progress, executor, checkpoint, proof) as job:
            counts = self._counts(self._pieces_through(max_level, charge, min_charge, job), job)
        grading = engine.finest_grading
        summands = (
            (
                engine.relations.number(piece.level),
                grading.charge_of(piece) if by_charge else (),
                -number if signed and piece.parity else number,
            )
            for piece, number in self._of_charge(counts, charge).items()
        )
        rank = grading.rank if by_charge else 0
        return series(summands, rank, self._level_step(), rational(max_level, "a level"), shift)

    def operator_matrix(self, field: Any, n: Any, level: Any, charge: Any = None) -> Any:
        r"""
        Return the matrix of mode ``n`` of ``field`` from ``level`` to ``level - n``.

        It acts on columns. ``field`` is a name, an expression or any field. With a
        ``charge``, the target has that charge plus the field's.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: M = w_algebras.Virasoro().verma_module()
            sage: M.operator_matrix("L", 1, 2)
            [      3 4*h + 2]
            sage: M.operator_matrix("NO(L, L)", 0, 0)
            [h^2 + 2*h]
        """
        field, n = self._field(field), rational(n, "a mode number")
        self._steps(level)
        level, target = rational(level, "a level"), None
        if charge is not None:
            shift = self._charge(field.charge() if field else 0)
            target = [x + y for x, y in zip(self._charge(charge), shift)] or 0
        return self._operator(field, n, level, charge, target)


def column_matrix(ring: Any, columns: Sequence[dict[Any, Any]], keys: Sequence[Any]) -> Any:
    """Return the matrix with these sparse ``columns``, and a row for each of ``keys``."""
    places = {key: place for place, key in enumerate(keys)}
    entries = {(places[key], j): x for j, column in enumerate(columns) for key, x in column.items()}
    return matrix(ring, len(keys), len(columns), entries, sparse=False)
