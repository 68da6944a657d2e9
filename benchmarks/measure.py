"""One measurement, in a process of its own so that every cache is cold."""

from __future__ import annotations

import importlib
import json
import os
import resource
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

ONE_CORE = os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


class Job(NamedTuple):
    """``function(*arguments)`` does the timed work, and returns an untimed check of its result."""

    title: str
    function: Callable[..., Callable[[], bool]]
    #: JSON data.
    arguments: tuple[Any, ...] = ()
    #: In yardsticks.
    target: float | None = None
    #: The same job without this package, on the same arguments.
    baseline: Callable[..., Callable[[], bool]] | None = None


class Measurement(NamedTuple):
    seconds: float
    megabytes: float


def peak_megabytes() -> float:
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def measure(function: Callable[..., Callable[[], bool]], *arguments: Any) -> Measurement:
    """Time the function of a job, after the imports. A wrong result is an error."""
    call = [function.__module__, function.__name__, arguments]
    command = [sys.executable, "-m", __name__, json.dumps(call)]
    output = subprocess.check_output(command, env=ONE_CORE, text=True)
    return Measurement(*json.loads(output.splitlines()[-1]))


def _run(topic: str, job: str, arguments: list[Any]) -> None:
    jobs = importlib.import_module(topic)
    warnings.filterwarnings("ignore", ".*generic values")

    start = time.perf_counter()
    is_right = getattr(jobs, job)(*arguments)
    seconds = time.perf_counter() - start
    megabytes = peak_megabytes()
    if not is_right():
        sys.exit(f"{job}{tuple(arguments)} gave a wrong result")
    print(json.dumps([seconds, megabytes]))


if __name__ == "__main__":
    _run(*json.loads(sys.argv[1]))
