"""Kac determinants at a point of a number field or a prime field, from their residues alone."""

from __future__ import annotations

import functools
from collections.abc import Sequence

from sage.structure.element import RingElement

from sage_weaver.engine.grading import Piece
from sage_weaver.engine.module_data import ModuleData
from sage_weaver.kac.black_box import record_key
from sage_weaver.kac.covers import Evaluators
from sage_weaver.kac.evaluation import Evaluator
from sage_weaver.kernels.jets import Points
from sage_weaver.linear.lifting import lift_numerators
from sage_weaver.linear.sampling import Sampler
from sage_weaver.rings.modular import Unlucky
from sage_weaver.runtime.job import Job


def _values(evaluator: Evaluator, piece: Piece, p: int, points: Points) -> list[list[int]]:
    if not (values := evaluator.evaluate(piece, p, points, None)):
        raise Unlucky
    return [[value] for value in values[0]]


def in_number_field(
    data: ModuleData, evaluators: Evaluators, pieces: Sequence[Piece], job: Job
) -> RingElement:
    """Lift the determinant of each set of quasi-primaries by itself, as it has fewer digits."""
    evaluator, total = evaluators.get(), data.ring.one()
    links = [link for piece in pieces for link in reversed(evaluator.chain(piece))]
    for link in job.track(links, "Kac determinant"):
        task = functools.partial(_values, evaluator, link)
        source = Sampler(f"{record_key(data, link)}-number", task, None, job)
        total = total and total * lift_numerators(source, data.ring)[0]
    return total


def in_prime_field(
    data: ModuleData, evaluators: Evaluators, pieces: Sequence[Piece], job: Job
) -> RingElement | None:
    """Return the determinant, or ``None`` if the recursion divides by the characteristic."""
    evaluate, p = evaluators.get(False, False).evaluate, int(data.ring.order())
    tasks = {f"{record_key(data, x)}-residue": (x, p, [()], None) for x in pieces}
    total = data.ring.one()
    for values in job.run(evaluate, evaluate, tasks, {}, "Kac determinant"):
        if not values:
            return None
        total *= values[0][0]
    return total
