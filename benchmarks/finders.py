"""Singular vectors, signatures, composition factors, and characters with many charges."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

from sage.all import QQ, Partitions
from sage.structure.element import Element, RingElement
from sage.structure.parent import Parent

from benchmarks.measure import Job
from sage_weaver import w_algebras

Check = Callable[[], bool]


def _are_killed(vectors: Sequence[Element], names: Sequence[str], modes: Sequence[int]) -> bool:
    return all(
        u and not any(u.parent().algebra()[name][n] * u for name in names for n in modes)
        for u in vectors
    )


def _kac_module(t: RingElement, r: int, s: int) -> Parent:
    h = (r * r - 1) * t / 4 + (s * s - 1) / (4 * t) - QQ(r * s - 1) / 2
    return w_algebras.Virasoro(13 - 6 * t - 6 / t).verma_module(h=h)


def virasoro_vector(t: str, r: int, s: int) -> Check:
    module = _kac_module(QQ["t"].fraction_field().gen() if t == "t" else QQ(t), r, s)
    vectors = module.singular_vectors(r * s, progress=False)
    return lambda: len(vectors) == 1 and _are_killed(vectors, "L", (1, 2))


def w3_vectors_along_a_factor(level: int) -> Check:
    """The time includes the Kac determinants that give the factor."""
    module = w_algebras.W3().verma_module()
    old = {factor for factor, _ in module.kac_determinant(level - 1, progress=False)}
    new = [x for x, _ in module.kac_determinant(level, progress=False) if x not in old]
    vectors = module.singular_vectors(level, factor=new[-1], progress=False)
    return lambda: len(vectors) == 1 and _are_killed(vectors, "LW", (1, 2))


def virasoro_signature(level: int) -> Check:
    module = w_algebras.Virasoro("1/3").verma_module(h="2/7")
    positive, negative, zero = module.signature(level, progress=False)

    def is_right() -> bool:
        # The count at level 20 is from a separate program. The determinant gives the parity.
        parity = module.kac_determinant(level, progress=False).sign() == (-1) ** negative
        total = (positive + negative, zero) == (Partitions(level).cardinality(), 0)
        return parity and total and module.signature(20)[1] == 314

    return is_right


def is_unitary(name: str, parameters: list[str], labels: dict[str, str], level: int) -> Check:
    module = getattr(w_algebras, name)(*parameters).verma_module(**labels)
    answer = module.is_unitary(level, progress=False)
    return lambda: answer and module.signature(level)[0] == module.gram_rank(level)


def potts_factors(level: int) -> Check:
    module = w_algebras.W3("4/5").verma_module(h=0, w=0)
    factors = module.composition_factors(level, progress=False)

    def is_right() -> bool:
        total: Counter[int] = Counter()
        for factor in factors:
            algebra = factor.vectors[0].parent().algebra()
            quotient = algebra.verma_module(**factor.weights).irreducible_quotient()
            for k in range(factor.level, level + 1):
                total[k] += factor.multiplicity * quotient.dimension(k - factor.level)
        return total == {k: module.dimension(k) for k in range(level + 1)}

    return is_right


def d4_vectors() -> Check:
    algebra = w_algebras.Affine("D4", -2)
    vectors = algebra.vacuum_module().singular_vectors(2, progress=False)
    return lambda: len(vectors) == 3 and _are_killed(vectors, list(map(str, algebra.gens())), (1,))


def affine_character(kind: str, k: int, dimensions: list[int]) -> Check:
    quotient = w_algebras.Affine(kind, k).vacuum_module().irreducible_quotient()
    character = quotient.character(len(dimensions) - 1, progress=False)
    return lambda: character.list() == dimensions


JOBS = [
    Job("Virasoro singular vector, rational point, level 30", virasoro_vector, ("7/11", 5, 6), 0.5),
    Job("Virasoro singular vector over `QQ(t)`, level 24", virasoro_vector, ("t", 4, 6), 1),
    Job("W3 singular vector along a factor new at level 6", w3_vectors_along_a_factor, (6,), 1),
    Job("Signature, Virasoro `c = 1/3, h = 2/7`, level 24", virasoro_signature, (24,), 0.5),
    Job(
        "`is_unitary(32)`, Ising `h = 1/16`",
        is_unitary,
        ("Virasoro", ["1/2"], {"h": "1/16"}, 32),
        1,
    ),
    Job(
        "`is_unitary(12)`, Spin(7) `h = x = 0`",
        is_unitary,
        ("Spin7", [], {"h": "0", "x": "0"}, 12),
        1,
    ),
    Job("`composition_factors(10)`, W3 `c = 4/5, h = w = 0`", potts_factors, (10,), 0.25),
    Job("Singular vectors of affine D4, `k = -2`, level 2", d4_vectors, (), 0.04),
    Job(
        "Affine D4, `k = -2`, irreducible vacuum through level 4",
        affine_character,
        ("D4", -2, [1, 28, 329, 2632, 16380]),
        0.1,
    ),
    Job("Affine E6, `k = -3`, through level 2", affine_character, ("E6", -3, [1, 78, 2509]), 0.15),
    Job("Affine E8, `k = 1`, through level 2", affine_character, ("E8", 1, [1, 248, 4124]), 1),
]
