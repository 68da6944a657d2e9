"""Algebras outside the catalog, and checks that several test files share."""

import itertools
import sys
from pathlib import Path

from sage.all import QQ, binomial, matrix

import sage_weaver
from sage_weaver import WAlgebra

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

FILES = Path(sage_weaver.__file__).parent / "catalog" / "files"
HALF = QQ(1) / 2


def tables(stem):
    """Return a catalog file as the arguments of ``WAlgebra``."""
    return tomllib.loads((FILES / f"{stem}.toml").read_text(encoding="utf-8"))


def free_fermions(*names):
    generators = {name: {"weight": "1/2", "odd": True} for name in names}
    return WAlgebra(generators, opes={f"{name} {name}": {1: 1} for name in names})


def free_boson():
    return WAlgebra({"J": {"weight": 1, "label": "p"}}, brackets={"J J": "m"})


def affine_sl3():
    """Affine sl(3) from 3 x 3 matrices, with charges in the basis of simple roots."""

    def unit(i, j):
        return matrix(QQ, 3, 3, {(i, j): 1})

    basis = {"H1": unit(0, 0) - unit(1, 1), "H2": unit(1, 1) - unit(2, 2)}
    generators = {"H1": {"weight": 1, "label": "a"}, "H2": {"weight": 1, "label": "b"}}
    for k, (i, j, root) in enumerate([(0, 1, (1, 0)), (1, 2, (0, 1)), (0, 2, (1, 1))], 1):
        basis[f"E{k}"], basis[f"F{k}"] = unit(i, j), unit(j, i)
        generators[f"E{k}"] = {"weight": 1, "charge": root, "adjoint": f"F{k}"}
        generators[f"F{k}"] = {"weight": 1, "charge": [-q for q in root], "adjoint": f"E{k}"}
    rows = matrix([x.list() for x in basis.values()])
    opes = {}
    for (a, x), (b, y) in itertools.combinations_with_replacement(basis.items(), 2):
        coordinates = rows.solve_left(matrix([(x * y - y * x).list()])).list()
        bracket = " + ".join(f"({q})*{name}" for q, name in zip(coordinates, basis))
        opes[f"{a} {b}"] = {2: f"({(x * y).trace()})*k", 1: bracket}
    return WAlgebra(generators, opes, parameters=["k"])


def modes_of(module, field, bound):
    """Return the modes of ``field`` up to ``bound`` in size, among the multiples of 1/6."""
    found = []
    for n in (QQ(k) / 6 for k in range(-int(6 * bound), int(6 * bound) + 1)):
        try:
            field[n] * module.highest_weight_vector()
        except ValueError:
            continue
        found.append(n)
    assert found
    return found


def _shifted(charge, field):
    return None if charge is None else charge + field.charge()


def broken_brackets(module, pairs, levels, bound, charge=None):
    """Yield the cases where operator matrices miss the bracket that the OPE prescribes."""

    def product(a, m, b, n, level):
        if n > level:
            return 0
        second = module.operator_matrix(a, m, level - n, charge=_shifted(charge, b))
        return second * module.operator_matrix(b, n, level, charge=charge)

    modes = {field: modes_of(module, field, bound) for field in set(itertools.chain(*pairs))}
    for a, b in pairs:
        ope, sign = a.ope(b), -1 if a.is_odd() and b.is_odd() else 1
        for m, n, level in itertools.product(modes[a], modes[b], levels):
            if not 0 <= level - m - n <= max(levels):
                continue
            total = product(a, m, b, n, level) - sign * product(b, n, a, m, level)
            for pole, field in ope.items():
                image = module.operator_matrix(field, m + n, level, charge=charge)
                total = total - binomial(m + a.weight() - 1, pole - 1) * image
            if total != 0:
                yield a, m, b, n, level
