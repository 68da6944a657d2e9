"""
What version 0.1.0 offered and wrote. ``test_release.py`` holds later versions to it.

``python tests/released.py FOLDER``, run with that version, made ``fixtures/release-0.1``.
Never run it over that folder again: a later release gets a folder of its own.
"""

import inspect
import json
import sys
import warnings
from pathlib import Path

from sage.all import GF, QQ, matrix, save, sqrt

import sage_weaver
from sage_weaver import WAlgebra, to_json, to_mathematica, w_algebras

W = w_algebras
GRID = {"c": ["1/2", 1], "h": [0, "1/16", "1/4"]}


def ising():
    return W.Virasoro("1/2").verma_module(h="1/16")


def kinds():
    """Return one object of each kind that users hold."""
    algebra, module = W.Virasoro("1/2"), ising()
    diagram = module.ladder_diagram(2)
    return {
        "package": sage_weaver,
        "catalog": w_algebras,
        "algebra": algebra,
        "field": algebra["L"],
        "mode": algebra["L"][1],
        "modes": algebra.modes(),
        "module": module,
        "quotient": module.irreducible_quotient(),
        "submodule": module.submodule([]),
        "piece": module.graded_piece(1),
        "vector": module.highest_weight_vector(),
        "diagram": diagram,
        "vertex": diagram.vertices()[0],
    }


def parameters(function):
    return [
        [x.name, x.kind.name, None if x.default is x.empty else repr(x.default)]
        for x in inspect.signature(function).parameters.values()
    ]


def signatures():
    """Return the parameters of each public callable of ours, by ``kind.name``."""
    found = {"package.WAlgebra": parameters(WAlgebra.__classcall_private__)[1:]}
    for kind, thing in kinds().items():
        for name in (name for name in dir(thing) if not name.startswith("_")):
            member = getattr(thing, name, None)
            is_ours = str(getattr(member, "__module__", "")).startswith("sage_weaver")
            if is_ours and (inspect.isfunction(member) or inspect.ismethod(member)):
                found[f"{kind}.{name}"] = parameters(member)
    return found


def objects():
    """Return what is saved."""
    w3, spin7, t = W.W3(), W.Spin7(), QQ["t"].fraction_field().gen()
    L, X = w3.gens()
    module, vacuum = ising(), spin7.verma_module(h=0, x=0)
    submodule = module.submodule(module.singular_vectors(2))
    typed = WAlgebra(
        {"L": 2, "J": 1},
        parameters=["c", "k"],
        brackets={"L L": "(m - n)*L + c/12*(m^3 - m)", "L J": "-n*J", "J J": "k*m"},
    )
    names = ("N1", "N2", "N4", "W4", "SW32_2", "SW32_32_2", "G2", "AffineSl2")
    catalog = {x: getattr(W, x)() for x in names}
    return {
        **catalog,
        "BershadskyPolyakov": W.BershadskyPolyakov(1),
        "Spin7": spin7,
        "typed algebra": typed,
        "algebra over a finite field": W.Virasoro(GF(101)(3)),
        "field": w3("NO(L, D(W))/(c + 1)") + X,
        "modes": L[2] * X[-1] + 3 * L[0] + 1,
        "mode algebra": w3.modes(),
        "vacuum": typed.vacuum_module(k=3),
        "Spin7 module": vacuum,
        "Ramond module": W.SW32_2().verma_module(sector="R"),
        "twisted module": w3.verma_module(moding={"W": "1/2"}),
        "free top": W.Spin7().verma_module("R", top={"G": "free", "M": "free"}),
        "given top": W.N1(24).verma_module(
            "R", top={"L": 2, "G": matrix([[0, 1], [1, 0]])}, form=matrix([[2, 0], [0, 2]])
        ),
        "module over a number field": W.Virasoro(1).verma_module(h=sqrt(2)),
        "module over QQ(t)": W.Virasoro(13 - 6 * t - 6 / t).verma_module(h=t),
        "charged piece": W.AffineSl2(1).verma_module(q=0).graded_piece(1, charge=0),
        "irreducible quotient": module.irreducible_quotient(),
        "submodule": submodule,
        "quotient": module.quotient(submodule),
        **results(),
    }


def results():
    """Return what is both saved and exported."""
    module, w3 = ising(), W.W3()
    (L, X), v = w3.gens(), w3.verma_module().highest_weight_vector()
    vacuum, jordan = W.Spin7().verma_module(h=0, x=0), W.W3(2).verma_module(h=0, w=0)
    return {
        "vector": X[-1] * L[-2] * X[0] * v + v,
        "Spin7 vectors": vacuum.singular_vectors("1/2"),
        "vector of a quotient": module.irreducible_quotient()(module.graded_piece(4).an_element()),
        "eigenvectors": jordan.singular_vectors(3),
        "vector along a factor": W.Virasoro()
        .verma_module()
        .null_vectors(2, factor="16*h^2 + 2*c*h - 10*h + c"),
        "OPE": X.ope(X),
        "bracket": X[2].bracket(X[-1]),
        "diagram": module.ladder_diagram(6),
        "Spin7 diagram": vacuum.ladder_diagram(2),
        "charged diagram": W.N2(1).verma_module(h=0, q=0).ladder_diagram(2),
        "composition factors": jordan.composition_factors(2),
        "Gram matrix": w3.verma_module().gram_matrix(1),
        "Kac determinant": w3.verma_module().kac_determinant(2),
        "character": module.irreducible_quotient().character(6, normalized=True),
        "charged character": W.N2().verma_module().character(2, by_charge=True),
    }


#: The calls whose checkpoints are kept.
JOBS = {
    "kac": lambda **x: W.Virasoro().verma_module().kac_determinant(4, **x),
    "kac with a denominator": lambda **x: W.W3().verma_module().kac_determinant(2, **x),
    "kac of Spin7": lambda **x: W.Spin7().verma_module().kac_determinant(1, **x),
    "kac with charges": lambda **x: W.N2().verma_module().kac_determinant(1, **x),
    "rank": lambda **x: W.Spin7().verma_module(h=0, x=0).gram_rank(2, **x),
    "rank at a root": lambda **x: W.Virasoro(1).verma_module(h=sqrt(2)).gram_rank(2, **x),
    "character": lambda **x: ising().irreducible_quotient().character(5, **x),
    "unitarity scan": lambda **x: W.Virasoro().verma_module().scan(GRID, 3, **x),
    "signature scan": lambda **x: W.Virasoro().verma_module().scan(GRID, 3, "signature", **x),
}


def record(folder):
    warnings.simplefilter("ignore")
    folder.mkdir()
    texts = {
        "signatures": signatures(),
        "printed": {name: repr(x) for name, x in objects().items()},
        "json": {name: json.loads(to_json(x)) for name, x in results().items()},
        "mathematica": {name: to_mathematica(x) for name, x in results().items()},
        "jobs": {name: repr(job(checkpoint=folder / "checkpoint")) for name, job in JOBS.items()},
    }
    for name, table in texts.items():
        rows = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(rows) + "\n}\n")
    save(objects(), str(folder / "objects.sobj"))


if __name__ == "__main__":
    record(Path(sys.argv[1]))
