"""Signatures at many points of parameter space, one task for each point."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from sage.all import QQ

from sage_weaver.engine.engine import Engine
from sage_weaver.engine.grading import Piece
from sage_weaver.engine.module_data import ModuleData
from sage_weaver.forms.signatures import Signatures
from sage_weaver.runtime.checkpoint import digest
from sage_weaver.runtime.executors import sage_lock
from sage_weaver.runtime.job import Job


def _at_point(data: ModuleData, pieces: Sequence[Piece], unitarity: bool) -> list[int]:
    with sage_lock:
        signatures = Signatures(Engine(data))
        if unitarity:
            return [signatures.first_negative_piece(pieces, Job()) is None]
        return list(signatures.signature(pieces, Job()))


def scan(
    points: Sequence[tuple[ModuleData, Sequence[Piece]]],
    unitarity: bool,
    finished: dict[str, list[int]],
    job: Job,
) -> list[int | tuple[int, ...]]:
    """Return for each point whether its pieces are unitary, or their signature."""
    keys = [f"{data.key}/scan/{digest(pieces, unitarity)}" for data, pieces in points]
    tasks = {key: (*point, unitarity) for key, point in zip(keys, points)}
    # Number fields use PARI, which only works in a main thread, so those points stay here.
    for rational, runner in ((True, job), (False, replace(job, executor=None))):
        own = {key: task for key, task in tasks.items() if (task[0].ring is QQ) == rational}
        runner.run(_at_point, _at_point, own, finished, "points")
    return [finished[key][0] if unitarity else tuple(finished[key]) for key in keys]
