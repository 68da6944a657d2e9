"""Prints the tables of the manual's performance page."""

from __future__ import annotations

import argparse
import functools
import statistics
from typing import Any

from benchmarks.measure import measure

STOCK = ("stock", 8)

#: The job's title and call, its baseline's name and call, and the ratio that is aimed at.
TARGETS: list[tuple[str, tuple[Any, ...], str, tuple[Any, ...], int]] = [
    ("Kac determinant, Virasoro level 8", ("kac", "Virasoro", 8), "stock", STOCK, 100),
    ("Kac determinant, Virasoro level 16", ("kac", "Virasoro", 16), "stock", STOCK, 1),
    ("Kac determinant, Virasoro level 24", ("kac", "Virasoro", 24), "stock", STOCK, 1),
    ("Kac determinant, W3 level 8", ("kac", "W3", 8), "stock", STOCK, 1),
    ("Kac determinant, SW(3/2,2) level 5", ("kac", "SW32_2", 5), "stock", STOCK, 1),
    ("Gram matrix, Virasoro level 20", ("gram", "Virasoro", 20), "script", ("script_gram", 20), 3),
    ("Gram matrix, Spin(7) level 5", ("gram", "Spin7", 5), "paper", ("paper_gram", "Spin7", 5), 30),
    ("Ising dimensions through 40", ("ising_dimensions", 40), "script", ("script_rank", 22), 1),
    ("Spin(7) vacuum dimensions through 12", ("spin7_dimensions", 12), "stock", STOCK, 1),
    ("Ising ladder through 20", ("ising_ladder", 20), "stock", STOCK, 1),
    ("Spin(7) vacuum ladder through 6", ("spin7_ladder", 6), "stock", STOCK, 1),
]
PARALLEL_JOBS = (("W3", 12), ("Virasoro", 32))
PARALLEL_GAIN = 1.6
PAIRS = 3


def ratios() -> None:
    baseline_of = functools.cache(measure)
    print("| Job | Time | Peak memory | Baseline | Ratio | Target |\n|---|--:|--:|--:|--:|--:|")
    for title, job, name, call, target in TARGETS:
        baseline, (seconds, megabytes) = baseline_of(*call).seconds, measure(*job)
        ratio = baseline / seconds
        print(
            f"| {title} | {seconds:.2f} s | {megabytes:.0f} MB | {name} {baseline:.1f} s "
            f"| {ratio:.1f} | {target}{'' if ratio >= target else ', missed'} |",
            flush=True,
        )


def workers() -> None:
    """Runs on one process and on two workers alternate, so that both meet the same noise."""
    print("| Kac determinant | One process | Two workers | Gain | Range | Target |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, level in PARALLEL_JOBS:
        pairs = [[measure("kac", name, level, x).seconds for x in (None, 2)] for _ in range(PAIRS)]
        gains = [one / two for one, two in pairs]
        one, two, gain = map(statistics.median, (*zip(*pairs), gains))
        print(
            f"| {name} level {level} | {one:.0f} s | {two:.0f} s | {gain:.2f} "
            f"| {min(gains):.2f} to {max(gains):.2f} "
            f"| {PARALLEL_GAIN}{'' if gain >= PARALLEL_GAIN else ', missed'} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    tables = ("ratios", "workers", "cluster", "reach")
    parser.add_argument("table", nargs="?", default="ratios", choices=tables)
    parser.add_argument("--seconds", type=float, default=120, help="reach: the longest single run")
    parser.add_argument("--plot", metavar="FILE", help="reach: where to save the plot")
    options = parser.parse_args()
    if options.table == "reach":
        from benchmarks.reach import reach

        reach(options.seconds, options.plot)
    elif options.table == "cluster":
        from benchmarks.cluster import estimate

        estimate()
    else:
        {"ratios": ratios, "workers": workers}[options.table]()


main()
