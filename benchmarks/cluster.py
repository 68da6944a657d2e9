"""An estimate of what many workers would reach, from the tasks of a run in one process."""

from __future__ import annotations

import math
import statistics
import time
from concurrent.futures import Executor, Future
from typing import Any

from sage_weaver import w_algebras

WORKERS = 100
LEVELS = range(26, 32)
SECONDS = 600


class _Timer(Executor):
    """Runs tasks at once. A round holds the times of those submitted before a result is read."""

    _max_workers = WORKERS

    def __init__(self) -> None:
        self.rounds: list[list[float]] = [[]]

    def submit(self, function: Any, /, *arguments: Any, **options: Any) -> Future[Any]:
        start = time.perf_counter()
        value = function(*arguments, **options)
        self.rounds[-1].append(time.perf_counter() - start)

        def read(timeout: float | None = None) -> Any:
            if self.rounds[-1]:
                self.rounds.append([])
            return value

        future: Any = Future()
        future.set_result(value)
        future.result = read
        return future


def estimate() -> None:
    module, timer = w_algebras.Virasoro().verma_module(), _Timer()
    start, estimates = time.perf_counter(), []
    for level in LEVELS:
        module.kac_determinant(level, executor=timer, progress=False)
        alone, rounds = time.perf_counter() - start, [x for x in timer.rounds if x]
        # A round lasts as long as its longest task at least. The caller's own work is not shared.
        shared = sum(max(max(x), sum(x) / WORKERS) for x in rounds)
        estimates.append(alone - sum(map(sum, rounds)) + shared)
    # The rounds with a task for each worker are those that build the tables.
    tables = sum(max(x) for x in rounds if len(x) == WORKERS)
    last = [x for x in rounds[-10:] if len(x) != WORKERS]
    growth = (estimates[-1] / estimates[0]) ** (1 / (len(LEVELS) - 1))
    reached = LEVELS[-1] + math.floor(math.log(SECONDS / estimates[-1], growth))
    print(f"Virasoro level {LEVELS[-1]}: {alone:.0f} s in one process, {tables:.0f} s for tables")
    print(
        f"Last rounds: up to {max(map(len, last))} tasks, "
        f"of {statistics.median(t for x in last for t in x):.2f} s at the median"
    )
    print(f"Estimate for {WORKERS} workers: {estimates[-1]:.0f} s, times {growth:.2f} per level")
    print(f"Estimated level in {SECONDS} s: {reached}")
