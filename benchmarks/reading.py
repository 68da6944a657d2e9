"""Reading takes time in proportion to the size of the file, in both formats."""

from __future__ import annotations

import itertools
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.measure import Job
from sage_weaver import WAlgebra


def brackets(rank: int) -> dict[tuple[str, str], str]:
    """Return the brackets of affine gl(rank) in its matrix units, with the level k."""
    found = {}
    units = list(itertools.product(range(rank), repeat=2))
    for (a, b), (c, d) in itertools.combinations_with_replacement(units, 2):
        summands = [f"+ E{a}x{d}"] * (b == c) + [f"- E{c}x{b}"] * (a == d)
        if summands:
            level = "k" if b == c and a == d else "0"
            found[f"E{a}x{b}", f"E{c}x{d}"] = f"{level}, {' '.join(summands)}"
    return found


def algebra_file(rank: int) -> str:
    names = [f"E{a}x{b}" for a in range(rank) for b in range(rank)]
    lines = ['parameters = ["k"]', "[generators]", *(f"{x} = 1" for x in names), "[brackets]"]
    lines += [f'"[{a}, {b}]" = "{x.replace(",", " m")}"' for (a, b), x in brackets(rank).items()]
    return "\n".join(lines)


def script(rank: int) -> str:
    names = [f"E{a}x{b}" for a in range(rank) for b in range(rank)]
    lines = [f"OPE[{a}, {b}] = MakeOPE[{{{x}}}];" for (a, b), x in brackets(rank).items()]
    return "\n".join([f"Bosonic[{', '.join(names)}];", *lines])


def read(suffix: str, rank: int) -> Callable[[], bool]:
    """Read without the Jacobi check, whose cost is cubic in the number of generators."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "algebra").with_suffix(suffix)
        path.write_text(algebra_file(rank) if suffix == ".toml" else script(rank))
        reader = WAlgebra.from_file if suffix == ".toml" else WAlgebra.from_opedefs
        algebra = reader(path, check=False)
    wanted = {2: algebra("k"), 1: algebra("E0x0 - E1x1")}
    return lambda: algebra["E0x1"].ope(algebra["E1x0"]) == wanted


JOBS = [
    Job("Read an algebra file of 28 kB", read, (".toml", 10)),
    Job("Read an algebra file of 300 kB", read, (".toml", 21)),
    Job("Read a script for OPEdefs of 28 kB", read, (".wls", 9)),
    Job("Read a script for OPEdefs of 300 kB", read, (".wls", 19)),
]
