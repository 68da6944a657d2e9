"""Classifications of the modules of quotient algebras, each from the free algebra on."""

from __future__ import annotations

from sage.all import QQ

from benchmarks.jobs import Check
from benchmarks.measure import Job
from sage_weaver import w_algebras


def classify(name: str, value: str, weight: int, expected: dict[str, list[str]]) -> Check:
    """``expected`` has the first label of each highest weight, by sector."""
    algebra = getattr(w_algebras, name)(value).simple_quotient(weight, progress=False)
    found = {sector: algebra.highest_weights(sector, progress=False) for sector in expected}
    return lambda: all(
        [next(iter(x.values())) for x in found[sector]] == list(map(QQ, values))
        for sector, values in expected.items()
    )


def triplet_weights() -> Check:
    found = w_algebras.Triplet().highest_weights(progress=False)
    return lambda: [8 * x["h"] for x in found] == [-1, 0, 3, 8]


def g2_conditions() -> Check:
    conditions = w_algebras.ShatashviliVafaG2().label_conditions(progress=False)
    ring = conditions[0].parent()
    return lambda: ring("4*h^2 + 2*h*w - 2*h - w - 3*kappa^2") in ring.ideal(conditions)


def triplet_character(level: int) -> Check:
    """The triplet is the even part of two symplectic fermions."""
    character = w_algebras.Triplet().vacuum_module().character(level, progress=False)
    q = character.parent().gen().add_bigoh(level + 1)
    both = [
        character.parent().prod((1 + s * q**n) ** 2 for n in range(1, level + 1)) for s in (1, -1)
    ]
    return lambda: bool(2 * character == sum(both))


JOBS = [
    Job(
        "Highest weights, Virasoro `c = 1/2`",
        classify,
        ("Virasoro", "1/2", 6, {"NS": ["0", "1/16", "1/2"]}),
        0.25,
    ),
    Job(
        "Highest weights, N=1 `c = 7/10`, both sectors",
        classify,
        ("N1", "7/10", 4, {"NS": ["0", "1/10"], "R": ["3/80", "7/16"]}),
        0.25,
    ),
    Job(
        "Highest weights, W3 `c = 4/5`",
        classify,
        ("W3", "4/5", 6, {"NS": ["0", "1/15", "1/15", "2/5", "2/3", "2/3"]}),
        0.25,
    ),
    Job(
        "Highest weights, affine sl(2) `k = -4/3`",
        classify,
        ("AffineSl2", "-4/3", 3, {"NS": ["-4/3", "-2/3", "0"]}),
        0.25,
    ),
    Job("Highest weights, triplet", triplet_weights, (), 0.25),
    Job("Label conditions, Shatashvili-Vafa G2", g2_conditions, (), 0.25),
    Job("Vacuum character, triplet, through level 16", triplet_character, (16,), 0.5),
]
