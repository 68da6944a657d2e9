"""Kac determinants at numbers, and at levels where several factors are new."""

from __future__ import annotations

from sage.all import QQ, ZZ, sqrt

from benchmarks.jobs import Check, kac
from benchmarks.measure import Job
from sage_weaver import w_algebras


def at_numbers(level: int, is_rational: bool) -> Check:
    """The check evaluates the symbolic determinant, which another job holds to Kac's formula."""
    c, h = (QQ(1) / 3, QQ(2) / 7) if is_rational else (sqrt(ZZ(2)), sqrt(ZZ(3)))
    module = w_algebras.Virasoro(c).verma_module(h=h)
    value = module.kac_determinant(level, progress=False)

    def check() -> bool:
        generic = w_algebras.Virasoro().verma_module().kac_determinant(level)
        expected = generic.unit()
        for factor, power in generic:
            expected *= factor(module.algebra().parameters()["c"], module.labels()["h"]) ** power
        return bool(value == expected)

    return check


JOBS = [
    Job("Kac determinant at `c = 1/3, h = 2/7`, level 24", at_numbers, (24, True), 0.25),
    Job("Kac determinant at `c = √2, h = √3`, level 9", at_numbers, (9, False)),
    Job("Kac determinant, W4 level 6", kac, ("W4", 6), 0.5),
    Job("Kac determinant, W3 level 12", kac, ("W3", 12), 0.75),
]
