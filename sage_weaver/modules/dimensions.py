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

import os
from typing import Any

from sage.all import (
    QQ,
    ZZ,
)
from sage.rings.integer import Integer
from sage.structure.element import Matrix, RingElement
from sage.structure.parent import Parent

from sage_weaver.cores.graded import GivenCharge
from sage_weaver.ideals.null_ideal import modulo_null_fields
from sage_weaver.modules.structure import warn_if_charge
from sage_weaver.rings.numbers import Number, rational
from sage_weaver.runtime.job import open_job
from sage_weaver.submodules.characters import series
from sage_weaver.vertex import conformal

__all__ = ["dimension", "character", "operator_matrix"]


def dimension(
    self: Parent,
    level: Number,
    charge: GivenCharge = None,
    *,
    proof: bool = False,
    progress: bool | None = None,
    executor: object = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Integer:
    r"""
    Return the number of states at ``level``.

    INPUT:

    - ``level`` -- the level
    - ``charge`` -- one charge, counted from the top state; by default all
    - ``proof``, ``progress``, ``executor``, ``checkpoint`` -- see the manual's page on long
      runs

    OUTPUT: an integer

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: M = w_algebras.Virasoro(1/2).verma_module(h=1/16)
        sage: M.dimension(200)
        3972999029388
        sage: M.irreducible_quotient().dimension(20)
        64
    """
    with open_job(progress, executor, checkpoint, proof) as job:
        return ZZ(self._core.dimension(level, charge, job))


def character(
    self: Parent,
    max_level: Number,
    normalized: bool = False,
    charge: GivenCharge = None,
    *,
    by_charge: bool = False,
    signed: bool = False,
    min_charge: GivenCharge = None,
    proof: bool = False,
    progress: bool | None = None,
    executor: object = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> RingElement:
    r"""
    Return the sum of ``dim * q^level``, exact through ``max_level``.

    INPUT:

    - ``max_level`` -- the last level
    - ``charge``, ``min_charge`` -- keep one charge, or the charges from one up
    - ``normalized`` -- multiply by `q^{h - c/24}`, which must be a rational power
    - ``by_charge`` -- weigh states by `z^{\rm charge}`, counted from the top state
    - ``signed`` -- weigh states by `(-1)^F`, with the first top state even
    - ``proof``, ``progress``, ``executor``, ``checkpoint`` -- see the manual's page on long runs

    OUTPUT: a power series if all exponents are integers, and else a Puiseux series

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: Q = w_algebras.Virasoro(1/2).verma_module(h=0).irreducible_quotient()
        sage: Q.character(3, normalized=True)
        q^(-1/48) + q^(95/48) + q^(143/48) + O(q^(191/48))
        sage: w_algebras.N2().verma_module().character(1, by_charge=True, signed=True)
        1 + (-z^-1 - z)*q^(1/2) + 3*q + O(q^(3/2))
    """
    warn_if_charge(self._core, normalized, "normalized")
    engine, shift = self._core.engine, QQ(0)
    if signed:
        self._core.require_parities()
    if by_charge:
        self._core.charge(0)
    if normalized:
        if self.base_ring().characteristic():
            raise ValueError(
                "a normalized character needs a rational h - c/24, in characteristic 0"
            )
        reduce = modulo_null_fields(engine.data.table)
        shift = conformal.top_weight(engine, reduce) - conformal.central_charge(engine, reduce) / 24
        try:
            shift = rational(shift, "h - c/24")
        except ValueError:
            raise ValueError(
                f"a normalized character needs a rational h - c/24, not {shift}"
            ) from None
    with open_job(progress, executor, checkpoint, proof) as job:
        if charge is None and min_charge is None and not by_charge:
            counts = self._core.totals(max_level, signed, job)
        else:
            counts = self._core.counts(
                self._core.pieces_through(max_level, charge, min_charge, job), job
            )
    grading = engine.finest_grading
    summands = (
        (
            engine.relations.number(piece.level),
            grading.charge_of(piece) if by_charge else (),
            -number if signed and piece.parity else number,
        )
        for piece, number in self._core.of_charge(counts, charge).items()
    )
    rank = grading.rank if by_charge else 0
    return series(summands, rank, self._core.level_step(), rational(max_level, "a level"), shift)


def operator_matrix(
    self: Parent, field: Any, n: Number, level: Number, charge: GivenCharge = None
) -> Matrix:
    r"""
    Return the matrix of mode ``n`` of ``field`` from ``level`` to ``level - n``.

    INPUT:

    - ``field`` -- a generator's name, an expression or any field
    - ``n`` -- the mode number
    - ``level`` -- the level of the source
    - ``charge`` -- the charge of the source; the target has that plus the field's

    OUTPUT: a matrix that acts on columns, in the bases of :meth:`graded_piece`

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: M = w_algebras.Virasoro().verma_module()
        sage: M.operator_matrix("L", 1, 2)
        [      3 4*h + 2]
        sage: M.operator_matrix("NO(L, L)", 0, 0)
        [h^2 + 2*h]
    """
    field, n = self._field(field), rational(n, "a mode number")
    self._core.steps(level)
    level, target = rational(level, "a level"), None
    if charge is not None:
        shift = self._core.charge(field.charge() if field else 0)
        target = [x + y for x, y in zip(self._core.charge(charge), shift)] or 0
    return self._operator(field, n, level, charge, target)
