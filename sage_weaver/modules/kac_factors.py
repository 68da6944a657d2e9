r"""
Kac determinants of Verma and vacuum modules.

EXAMPLES::

    sage: from sage_weaver import w_algebras
    sage: w_algebras.W3().verma_module().kac_determinant(1)
    (-1) * (5*c + 22)^-1 * (2*c*h^2 - 64*h^3 + 45*c*w^2 - 4*h^2 + 198*w^2)
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from sage.all import (
    QQ,
    Factorization,
)
from sage.structure.parent import Parent

from sage_weaver import rings
from sage_weaver.display.curves import plot_curves
from sage_weaver.engine import gram_matrices
from sage_weaver.engine.grading import Piece
from sage_weaver.engine.sizes import require_kac_room
from sage_weaver.rings import loci
from sage_weaver.runtime.job import Job, open_job

__all__ = ["kac_determinant", "vanishing_factors", "plot_kac_curves"]


class ZeroDeterminantError(ArithmeticError, ValueError):
    r"""
    The Kac determinant is identically zero, so it has no factorization.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: w_algebras.Virasoro().verma_module(h=0).kac_determinant(3)
        Traceback (most recent call last):
        ...
        ZeroDeterminantError: the Kac determinant at level 3 is identically zero: ...
    """


def _factors(core: Any, level: Any, charge: Any, job: Job) -> Any:
    """Return the Kac determinant of a module with symbols, or ``None`` if it is zero."""
    ring = core.ring
    pieces = core.form_pieces(level, charge, "the Kac determinant", 0, job)
    if rings.constants(ring) is QQ:
        require_kac_room(core.engine, pieces)
        unit, factors = core.determinants.factor(pieces, job)
        polynomials = loci.polynomial_ring(ring)
        return Factorization([(polynomials(f), k) for f, k in factors], unit) if unit else None
    model = core.rational_model
    if model is None or not rings.variable_names(model.ring):
        determinant = _exact_determinant(core, pieces, job)
        return loci.factorization(1, [(determinant, 1)], {}, ring)
    found = _factors(model, level, charge, job)
    return None if found is None else loci.factorization(found.unit(), found, core.values, ring)


def _exact_determinant(core: Any, pieces: Sequence[Piece], job: Job) -> Any:
    blocks = (gram_matrices.gram_block(core.engine, piece, job) for piece in pieces)
    return math.prod(map(gram_matrices.determinant, blocks), start=core.ring.one())


def _first_levels(
    core: Any, max_level: Any, charge: Any, min_charge: Any, job: Job
) -> dict[Any, Any]:
    """Return the first level of each factor of the numerators."""
    grading, first = core.form_grading(charge), {}  # type: ignore[var-annotated]
    core.require_room("the Kac determinant", core.levels(max_level)[-1], charge)
    for piece in job.track(
        core.pieces_through(max_level, charge, min_charge, job, grading), "levels"
    ):
        level = core.engine.relations.number(piece.level)
        factors = _factors(core, level, grading.charge_of(piece) or None, job)
        if factors is None:
            raise ZeroDeterminantError(f"the Kac determinant at level {level} is identically zero")
        for factor, power in factors:
            if power > 0:
                first.setdefault(factor, level)
    return first


def _vanishes(core: Any, factor: Any) -> bool:
    return not rings.evaluate(factor, core.values, core.ring)


def may_be_degenerate(core: Any, pieces: Sequence[Piece]) -> Sequence[Piece]:
    # Finding Kac factors costs more than a rank modulo a prime, so only known ones are used.
    generic = core.generic if core.verma is core else None
    if generic is None or "determinants" not in vars(generic) or core.ring.characteristic():
        return pieces
    determinants, grading = generic.determinants, generic.engine.form_grading

    def is_regular(block: Piece) -> bool:
        product = determinants.product(block) if determinants.is_known(block) else None
        polynomials = determinants.factors.polynomials
        return product is not None and not any(_vanishes(core, polynomials[k]) for k in product)

    if grading.by_charge != core.grading.by_charge:
        return pieces
    return [x for x in pieces if not all(map(is_regular, grading.pieces(x.level, x.charge)))]


def kac_determinant(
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
    Return the determinant of :meth:`gram_matrix`, factored, with its unit.

    The factors are irreducible polynomials, and a denominator has a negative exponent.
    Over a field of numbers the result is a number. The factorization is confirmed at
    random primes and points; ``proof=True`` proves it, which is far slower.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: Vir = w_algebras.Virasoro()
        sage: Vir.verma_module().kac_determinant(3)
        (48) * h^2 * (c*h + 3*h^2 + c - 7*h + 2) * (2*c*h + 16*h^2 + c - 10*h)
        sage: Vir.verma_module(c=1).kac_determinant(2)
        (2) * h * (4*h - 1)^2
        sage: Vir.verma_module(c=1, h=1).kac_determinant(2)
        18
    """
    core = self._core.as_verma("kac_determinant")
    with open_job(progress, executor, checkpoint, proof) as job:
        if not rings.variable_names(self.base_ring()):
            pieces = core.form_pieces(level, charge, "the Gram matrix", 40, job)
            return _exact_determinant(core, pieces, job)
        determinant = _factors(core, level, charge, job)
    if determinant is None:
        raise ZeroDeterminantError(
            f"the Kac determinant at level {level} is identically zero: there are null "
            "vectors at all values of the symbols. null_vectors() gives them."
        )
    return determinant


def vanishing_factors(
    self: Parent,
    max_level: Any,
    charge: Any = None,
    *,
    min_charge: Any = None,
    proof: bool = False,
    progress: bool | None = None,
    executor: Any = None,
    checkpoint: Any = None,
) -> list[tuple[Any, Any]]:
    r"""
    Return the factors of the generic Kac determinant that vanish on this module.

    Each comes as ``(factor, level)``, with the level at which it first appears.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: w_algebras.Virasoro(1/2).verma_module(h=1/2).vanishing_factors(5)
        [(2*c*h + 16*h^2 + c - 10*h, 2), (c*h + 3*h^2 + c - 7*h + 2, 3)]
    """
    core = self._core.as_verma("vanishing_factors")
    generic = core.generic
    if generic is None:
        raise ValueError(
            "this module is no special case of one with symbolic parameters and labels; "
            "use kac_determinant() on a symbolic top"
        )
    with open_job(progress, executor, checkpoint, proof) as job:
        if not rings.variable_names(generic.ring):
            return []
        first = _first_levels(generic, max_level, charge, min_charge, job)
    return [(factor, level) for factor, level in first.items() if _vanishes(core, factor)]


def plot_kac_curves(
    self: Parent,
    max_level: Any,
    charge: Any = None,
    *,
    min_charge: Any = None,
    progress: bool | None = None,
    **ranges: Any,
) -> Any:
    r"""
    Plot the curves on which the Kac factors through ``max_level`` vanish.

    The module must have two symbols. Give a range for each, the horizontal one first.
    Curves are coloured by the level at which they first appear.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: w_algebras.Virasoro().verma_module().plot_kac_curves(3, c=(0, 1), h=(0, 2))
        Graphics object consisting of ... graphics primitives
    """
    core = self._core.as_verma("plot_kac_curves")
    symbols = rings.variable_names(self.base_ring())
    if len(symbols) != 2:
        raise ValueError(f"a plot needs two symbols, but this module has {len(symbols)}: {symbols}")
    if ranges.keys() != set(symbols):
        raise ValueError(
            f"give the two ranges as {symbols[0]}=(low, high), {symbols[1]}=(low, high)"
        )
    with open_job(progress) as job:
        return plot_curves(_first_levels(core, max_level, charge, min_charge, job), ranges)
