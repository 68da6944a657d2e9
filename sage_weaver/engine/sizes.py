"""Estimates of the memory for Gram matrices and Kac determinants, fitted to measurements."""

from __future__ import annotations

import math
from collections.abc import Sequence

from sage.rings.rational import Rational
from sage.structure.element import RingElement

from sage_weaver import rings
from sage_weaver.engine.engine import Engine
from sage_weaver.engine.grading import Piece
from sage_weaver.kernels import can_record
from sage_weaver.opes.terms import is_letter
from sage_weaver.runtime.limits import require_memory

CHEAPER = "kac_determinant(), gram_rank() and irreducible_quotient().dimension() need far less."


def _traits(engine: Engine) -> tuple[int, bool, Rational]:
    """Return the number of symbols, whether the OPEs lack products, and the highest weight."""
    table = engine.data.table
    fields = (field for statement in table.statements for field in statement.ope.values())
    return (
        len(rings.variable_names(engine.data.ring)),
        all(is_letter(term) for field in fields for term in field if term),
        max(generator.weight for generator in table.generators),
    )


def gram_size(engine: Engine, pieces: Sequence[Piece]) -> int:
    """Estimate the bytes of the Gram matrix on ``pieces`` and of the tables behind it."""
    sizes = [engine.form_grading.dimension(piece) for piece in pieces]
    level = max((piece.level for piece in pieces), default=0) // engine.relations.unit
    variables, is_linear, weight = _traits(engine)
    degree = level // 6 if is_linear else int(level * weight / 3)  # That of a typical entry.
    terms = math.comb(degree + variables, variables)
    return 40 * sum(sizes) ** 2 + (100 + level) * terms * sum(size**2 for size in sizes)


def kac_size(engine: Engine, pieces: Sequence[Piece], projects: bool = True) -> int:
    """Estimate the bytes of the operator tables, and of the matrices at one point."""
    sizes = [engine.form_grading.dimension(piece) for piece in pieces]
    steps = max((piece.level for piece in pieces), default=0)
    # A moding with a large denominator has many steps, but few modes within them.
    modes = len(engine.data.table.generators) * (steps // engine.relations.unit + 1)
    depth = min(steps, 2 * modes)
    variables, is_linear, weight = _traits(engine)
    # Without the projection to quasi-primaries, the whole form is held, and a copy of it.
    matrices = (6 if projects else 20) * max(sizes, default=0) ** 2
    degree = min(float(weight) - 1, 3)
    if not can_record():
        column = 250 if is_linear else int(800 * max(variables, 1) ** degree)
        return matrices + column * depth**2 * sum(sizes)
    # Products in the OPEs make the operators dense, and the circuit behind an entry longer.
    entry = 0 if is_linear else int(6 * 5**degree)
    return matrices + 40 * depth**2 * sum(sizes) + entry * sum(size**2 for size in sizes)


def _states(engine: Engine, pieces: Sequence[Piece]) -> int:
    return sum(map(engine.form_grading.dimension, pieces))


def require_gram_room(engine: Engine, pieces: Sequence[Piece]) -> None:
    require_memory("the Gram matrix", _states(engine, pieces), gram_size(engine, pieces), CHEAPER)


def require_kac_room(
    engine: Engine,
    pieces: Sequence[Piece],
    projects: bool = True,
    what: str = "the Kac determinant",
) -> None:
    size = kac_size(engine, pieces, projects)
    require_memory(what, _states(engine, pieces), size)


def require_series_room(states: int, precision: int) -> None:
    """Refuse a Gram matrix as a power series modulo a prime, with its copies in an elimination."""
    require_memory("the Jantzen filtration", states, (40 + 24 * precision) * states**2)


def require_fractions_room(states: int, count: int, factors: Sequence[RingElement]) -> None:
    """Refuse ``count`` rational functions with about the product of ``factors`` below the line."""
    degrees = [[max(column) for column in zip(*rings.exponents(x))] for x in factors]
    sides = [sum(column) + 1 for column in zip(*degrees)]
    terms = math.prod(sides) // math.factorial(len(sides))
    cheaper = "Fewer symbols need far less, and so does whittaker_norm() or dual_vector()."
    require_memory("the inverse form", states, count * terms * (300 + 2 * sum(sides)), cheaper)
