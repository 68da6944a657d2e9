r"""
Ranks and signatures of the form, and unitarity.

EXAMPLES::

    sage: from sage_weaver import w_algebras
    sage: M = w_algebras.Virasoro(7/10).verma_module(h=1/10)
    sage: M.signature(3), M.is_unitary(6)
    ((2, 0, 1), True)
"""

from __future__ import annotations

from typing import Any

from sage.all import (
    ZZ,
)
from sage.structure.parent import Parent

from sage_weaver.cores.core import Core
from sage_weaver.engine.grading import Piece
from sage_weaver.forms import signatures
from sage_weaver.parents.common import (
    warn_if_generic,
)
from sage_weaver.runtime.job import Job, open_job

__all__ = ["gram_rank", "signature", "first_negative_state", "is_unitary"]


def gram_rank(
    self: Parent,
    level: Any,
    charge: Any = None,
    *,
    proof: bool = False,
    progress: bool | None = None,
    executor: Any = None,
    checkpoint: Any = None,
) -> Any:
    r"""
    Return the rank of the form, which is the dimension of the irreducible quotient.

    With symbols, it is the rank at generic values.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: S = w_algebras.Spin7().verma_module(h=0, x=0)
        sage: [S.gram_rank(k/2) for k in range(12)]
        [1, 0, 0, 1, 2, 2, 2, 4, 7, 8, 9, 14]
    """
    with open_job(progress, executor, checkpoint, proof) as job:
        require_rank(self._core, level, charge, job)
        warn_if_generic(self.base_ring())
        return ZZ(self._core.verma.irreducible.dimension(level, charge, job))


def signature(self: Parent, level: Any, charge: Any = None, *, progress: bool | None = None) -> Any:
    r"""
    Return the numbers of positive, negative and zero norms at ``level``, exactly.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: w_algebras.Virasoro(-22/5).verma_module(h=0).signature(4)
        (0, 1, 4)
    """
    signatures.require_real(self.base_ring())
    with open_job(progress) as job:
        pieces = self._core.form_pieces(level, charge, "the Gram matrix", 40, job)
        positive, negative, zero = signatures.signature(self._core.engine, pieces, job)
        if self._core.verma is not self._core:
            zero = self._core.dimension(level, charge, job) - positive - negative
    return ZZ(positive), ZZ(negative), ZZ(zero)


def first_negative_state(
    self: Parent,
    max_level: Any,
    charge: Any = None,
    *,
    min_charge: Any = None,
    progress: bool | None = None,
) -> Any:
    r"""
    Return a vector of negative norm at the first level that has one, or ``None``.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: u = w_algebras.Virasoro(1/2).verma_module(h=1/4).first_negative_state(5)
        sage: u, u.inner_product(u)
        (-6*L[-2]*|v> + 5*L[-1]^2*|v>, -15/2)
    """
    with open_job(progress) as job:
        pieces = unitarity_pieces(self._core, max_level, charge, min_charge, job)
        vector = signatures.first_negative(self._core.engine, pieces, job)
    if vector is None:
        return None
    return self._from_words(
        {self._core.engine.operators.word(state): x for state, x in vector.items()}
    )


def is_unitary(
    self: Parent,
    max_level: Any,
    charge: Any = None,
    *,
    min_charge: Any = None,
    progress: bool | None = None,
) -> bool:
    r"""
    Tell whether no state through ``max_level`` has negative norm.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: Ising = w_algebras.Virasoro(1/2)
        sage: [Ising.verma_module(h=h).is_unitary(6) for h in (1/16, 1/4)]
        [True, False]
    """
    return (
        self.first_negative_state(max_level, charge, min_charge=min_charge, progress=progress)
        is None
    )


def require_rank(core: Core, level: Any, charge: Any, job: Job) -> None:
    core.form_grading(charge)
    if not core.data.irreducible:
        cheaper = "irreducible_quotient().dimension() needs less if the module is degenerate."
        core.require_room("the rank of the Gram matrix", level, charge, 4, cheaper)
    core.pieces(level, charge, job)


def unitarity_pieces(
    core: Core, max_level: Any, charge: Any, min_charge: Any, job: Job
) -> list[Piece]:
    signatures.require_real(core.ring)
    grading = core.form_grading(charge)
    core.require_room("the Gram matrix", core.levels(max_level)[-1], charge, 40)
    return core.pieces_through(max_level, charge, min_charge, job, grading)
