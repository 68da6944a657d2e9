"""The jobs and their baselines. Each returns a function, not timed, that checks its result."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from sage.all import GF, QQ, Partitions, previous_prime

from benchmarks import script
from benchmarks.measure import Job
from sage_weaver import w_algebras

Check = Callable[[], bool]

_FIELD = GF(previous_prime(2**23))
_POINT = (1234577, 7654337, 2718281, 3141593)


def _at_point(module: Any) -> tuple[Any, list[Any]]:
    """Return the module at one point modulo a prime that the engine never uses, and that point."""
    values = dict(zip(module.base_ring().variable_names(), map(_FIELD, _POINT)))
    return module.specialize(**values), list(values.values())


def _value(determinant: Any, point: Any) -> Any:
    total = _FIELD(determinant.unit())
    for factor, power in determinant:
        terms = factor.dict().items()
        total *= sum(math.prod(map(pow, point, key), start=_FIELD(x)) for key, x in terms) ** power
    return total


def _check_determinant(module: Any, level: Any, determinant: Any) -> bool:
    special, point = _at_point(module)
    return bool(_value(determinant, point) == special.gram_matrix(level).det())


def _check_kac_formula(level: int, determinant: Any) -> bool:
    """Compare with Kac's formula at one point, where the Gram matrix would take minutes."""
    t, h = map(_FIELD, _POINT[:2])
    expected = _FIELD(1)
    for r in range(1, level + 1):
        for s in range(1, level // r + 1):
            count, fewer = (_partitions(level - r * k) for k in (s, s + 1))
            expected *= (h - ((r * t - s) ** 2 - (t - 1) ** 2) / (4 * t)) ** count
            expected *= _FIELD((2 * r) ** s * math.factorial(s)) ** (count - fewer)
    return bool(_value(determinant, (13 - 6 * t - 6 / t, h)) == expected)


def _check_gram(module: Any, level: Any, gram: Any) -> bool:
    special, point = _at_point(module)
    expected, step = special.gram_matrix(level), 1 + gram.nrows() // 40
    places = [(i, j) for i in range(0, gram.nrows(), step) for j in range(0, gram.nrows(), step)]
    values = (gram[place].change_ring(_FIELD)(*point) for place in places)
    return list(values) == [expected[place] for place in places]


def _partitions(level: int) -> int:
    return int(Partitions(level).cardinality()) if level >= 0 else 0


def _distinct_partitions(level: int) -> int:
    return int(Partitions(level, max_slope=-1).cardinality())


def kac(name: str, level: Any, executor: Any = None) -> Check:
    module = getattr(w_algebras, name)().verma_module()
    determinant = module.kac_determinant(level, executor=executor, progress=False)
    if name == "Virasoro":
        return lambda: _check_kac_formula(level, determinant)
    return lambda: _check_determinant(module, level, determinant)


def gram(name: str, level: Any) -> Check:
    module = getattr(w_algebras, name)().verma_module()
    result = module.gram_matrix(level, progress=False)
    return lambda: _check_gram(module, level, result)


def ising_dimensions(level: int) -> Check:
    quotient = w_algebras.Virasoro("1/2").verma_module(h="1/16").irreducible_quotient()
    character = quotient.character(level, progress=False)
    return lambda: character.list() == list(map(_distinct_partitions, range(level + 1)))


def spin7_dimensions(level: int) -> Check:
    """The check takes exact ranks of the vacuum module through level 8."""
    quotient = w_algebras.Spin7().verma_module(h=0, x=0).irreducible_quotient()
    character = quotient.character(level, progress=False)
    vacuum, levels = w_algebras.Spin7().vacuum_module(), [QQ(k) / 2 for k in range(17)]
    return lambda: all(character[x] == vacuum.gram_matrix(x).rank() for x in levels if x <= level)


def ising_ladder(level: int) -> Check:
    diagram = w_algebras.Virasoro("1/2").verma_module(h=0).ladder_diagram(level, progress=False)
    weights = sorted(((24 * k + r) ** 2 - 1) // 48 for k in range(-level, level) for r in (1, 7))
    return lambda: [x.level for x in diagram.vertices()] == [h for h in weights if h <= level]


def spin7_ladder(level: int) -> Check:
    diagram = w_algebras.Spin7().verma_module(h=0, x=0).ladder_diagram(level, progress=False)
    return lambda: [2 * x.level for x in diagram.vertices()] == [0, 1, 1, 4, 8, 11]


def stock(level: int) -> Check:
    determinant = script.gram_matrix(level, *QQ["c, h"].gens()).det().factor()
    return lambda: _check_determinant(w_algebras.Virasoro().verma_module(), level, determinant)


def script_gram(name: str, level: int) -> Check:
    result = script.gram_matrix(level, *QQ["c, h"].gens())
    return lambda: _check_gram(w_algebras.Virasoro().verma_module(), level, result)


def script_rank(level: int) -> Check:
    """The rank is taken modulo a prime, as sage_weaver takes it."""
    rank = script.gram_matrix(level, _FIELD(1) / 2, _FIELD(1) / 16).rank()
    return lambda: bool(rank == _distinct_partitions(level))


def ising_rank(level: int) -> Check:
    rank = w_algebras.Virasoro("1/2").verma_module(h="1/16").gram_rank(level, progress=False)
    return lambda: bool(rank == _distinct_partitions(level))


YARDSTICK = Job("Sage's own determinant, Virasoro level 8", stock, (8,))
JOBS = [
    Job("Kac determinant, Virasoro level 8", kac, ("Virasoro", 8)),
    Job("Kac determinant, Virasoro level 16", kac, ("Virasoro", 16)),
    Job("Kac determinant, Virasoro level 24", kac, ("Virasoro", 24)),
    Job("Kac determinant, W3 level 8", kac, ("W3", 8)),
    Job("Kac determinant, SW(3/2,2) level 5", kac, ("SW32_2", 5)),
    Job("Symbolic Gram matrix, Virasoro level 20", gram, ("Virasoro", 20), baseline=script_gram),
    Job("Symbolic Gram matrix, Spin(7) level 5", gram, ("Spin7", 5)),
    Job("Gram rank, Ising `h = 1/16`, level 22", ising_rank, (22,), baseline=script_rank),
    Job("Ising dimensions through level 40", ising_dimensions, (40,)),
    Job("Spin(7) vacuum dimensions through level 12", spin7_dimensions, (12,)),
    Job("Ising ladder through level 20", ising_ladder, (20,)),
    Job("Spin(7) vacuum ladder through level 6", spin7_ladder, (6,)),
]
