"""Prints the tables of the manual's performance page."""

from __future__ import annotations

import argparse
import importlib
import statistics

from benchmarks import jobs
from benchmarks.measure import measure

#: The files of this folder that have ``JOBS``.
TOPICS = ("jobs", "determinants", "finders", "null_fields", "constructions", "inverse", "reading")
PARALLEL_JOBS = (("W3", 12), ("Virasoro", 28))
PAIRS = 3


def times(topics: list[str]) -> None:
    """Print each job in yardsticks, and its speed-up where a baseline does the same job."""
    yardstick = measure(jobs.YARDSTICK.function, *jobs.YARDSTICK.arguments).seconds
    print(f"One yardstick: {yardstick:.1f} s\n")
    print(
        "| Job | Time | Peak memory | Yardsticks | Target | Speed-up |\n|---|--:|--:|--:|--:|--:|"
    )
    for job in (x for name in topics for x in importlib.import_module(f"benchmarks.{name}").JOBS):
        seconds, megabytes = measure(job.function, *job.arguments)
        target = speed_up = ""
        if job.target is not None:
            target = f"{job.target}{'' if seconds <= job.target * yardstick else ', missed'}"
        if job.baseline is not None:
            speed_up = f"{measure(job.baseline, *job.arguments).seconds / seconds:.1f}"
        print(
            f"| {job.title} | {seconds:.2f} s | {megabytes:.0f} MB | {seconds / yardstick:.3f} "
            f"| {target} | {speed_up} |",
            flush=True,
        )


def workers() -> None:
    """Runs on one process and on two workers alternate, so that both meet the same noise."""
    print("| Kac determinant | One process | Two workers | Speed-up | Range |")
    print("|---|--:|--:|--:|--:|")
    for name, level in PARALLEL_JOBS:
        pairs = [
            [measure(jobs.kac, name, level, x).seconds for x in (None, 2)] for _ in range(PAIRS)
        ]
        gains = [one / two for one, two in pairs]
        one, two, gain = map(statistics.median, (*zip(*pairs), gains))
        print(
            f"| {name} level {level} | {one:.0f} s | {two:.0f} s | {gain:.2f} "
            f"| {min(gains):.2f} to {max(gains):.2f} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    tables = ("times", "workers", "cluster", "reach")
    parser.add_argument("table", nargs="?", default="times", choices=tables)
    parser.add_argument("--seconds", type=float, default=60, help="reach: the longest single run")
    parser.add_argument("--plot", metavar="FILE", help="reach: where to save the plot")
    parser.add_argument("--only", nargs="+", default=TOPICS, choices=TOPICS, help="times: topics")
    options = parser.parse_args()
    if options.table == "reach":
        from benchmarks.reach import reach

        reach(options.seconds, options.plot)
    elif options.table == "cluster":
        from benchmarks.cluster import estimate

        estimate()
    elif options.table == "workers":
        workers()
    else:
        times(options.only)


main()
