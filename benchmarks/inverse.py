"""The inverse of the form. Results are checked against Gram matrices modulo a prime."""

from __future__ import annotations

import math
from collections.abc import Sequence

from sage.all import GF, QQ, Partitions, previous_prime, vector
from sage.structure.element import Matrix, RingElement
from sage.structure.parent import Parent

from benchmarks.jobs import Check
from benchmarks.measure import Job
from sage_weaver import w_algebras

_FIELD = GF(previous_prime(2**23))
_POINT = (1234577, 7654337, 2718281)
_EXTERNALS = (QQ(1), QQ(1) / 2, QQ(1) / 3, QQ(2))


def _at_point(module: Parent) -> Parent:
    return module.specialize(**dict(zip(module.base_ring().variable_names(), map(_FIELD, _POINT))))


def _value(fraction: RingElement) -> RingElement:
    point = _POINT[: fraction.parent().ngens()]
    return _FIELD(fraction.numerator()(*point)) / _FIELD(fraction.denominator()(*point))


def _check_inverse(module: Parent, level: int, inverse: Matrix) -> Check:
    return lambda: inverse.apply_map(_value, _FIELD) * _at_point(module).gram_matrix(level) == 1


def inverse_gram(level: int) -> Check:
    module = w_algebras.Virasoro().verma_module()
    return _check_inverse(module, level, module.inverse_gram_matrix(level, progress=False))


def sage_inverse(level: int) -> Check:
    module = w_algebras.Virasoro().verma_module()
    return _check_inverse(module, level, module.gram_matrix(level, progress=False).inverse())


def whittaker_norm(name: str, generator: str, level: int) -> Check:
    algebra = getattr(w_algebras, name)()
    module = algebra.verma_module()
    norm = module.whittaker_norm(level, {algebra[generator][1]: 1}, progress=False)

    def check() -> bool:
        states = [state.modes for state in module.graded_piece(level).basis().keys()]  # noqa: SIM118
        place = states.index(((generator, -1),) * level)
        return bool(_value(norm) == (~_at_point(module).gram_matrix(level))[place, place])

    return check


def _block_term(module: Parent, level: int) -> RingElement:
    """Return one coefficient of the block of a module over the prime field, by its definition."""
    h, (first, second, third, fourth) = module.labels()["h"], map(_FIELD, _EXTERNALS)

    def vertex(depths: Sequence[int], field: RingElement, end: RingElement) -> RingElement:
        return math.prod(h - end + n * field + sum(depths[k + 1 :]) for k, n in enumerate(depths))

    states = module.graded_piece(level).basis().keys()
    words = [[int(-n) for _, n in state.modes] for state in states]
    left, right = (
        vector([vertex(word, *pair) for word in words])
        for pair in ((third, fourth), (second, first))
    )
    return left * module.gram_matrix(level).solve_right(right)


def symbolic_block(level: int) -> Check:
    module = w_algebras.Virasoro().verma_module()
    block = module.conformal_block(_EXTERNALS, level, progress=False)
    return lambda: _value(block[level]) == _block_term(_at_point(module), level)


def rational_block(level: int) -> Check:
    module = w_algebras.Virasoro("1/3").verma_module(h="2/7")
    block = module.conformal_block(_EXTERNALS, level, progress=False)
    return lambda: _FIELD(block[level]) == _block_term(module.change_ring(_FIELD), level)


def jantzen(level: int) -> Check:
    """By Kac's formula, the sum counts the descendants of each ``h_rs`` that is 0."""
    found = w_algebras.Virasoro(0).verma_module(h=0).jantzen_filtration(level, progress=False)
    pairs = [(r, s) for r in range(1, level + 1) for s in range(1, level // r + 1)]
    zeros = [r * s for r, s in pairs if abs(3 * r - 2 * s) == 1]
    return lambda: sum(found) == sum(Partitions(level - n).cardinality() for n in zeros)


JOBS = [
    Job("Symbolic inverse Gram matrix, Virasoro level 5", inverse_gram, (5,), None, sage_inverse),
    Job("Symbolic inverse Gram matrix, Virasoro level 8", inverse_gram, (8,), 0.25),
    Job("Whittaker norm in `c, h`, Virasoro level 14", whittaker_norm, ("Virasoro", "L", 14), 0.5),
    Job("Whittaker norm in `c, h, w`, W3 level 4", whittaker_norm, ("W3", "W", 4), 1),
    Job("Block in `c, h`, through level 12", symbolic_block, (12,), 0.5),
    Job("Block at rational values, through level 24", rational_block, (24,), 1),
    Job("Jantzen filtration, Virasoro `c = 0, h = 0`, level 20", jantzen, (20,), 0.25),
]
