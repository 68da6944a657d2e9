"""Algebras whose zero modes or forms are out of the ordinary."""

from sage_weaver import WAlgebra

FERMION = {"weight": "1/2", "odd": True}
FREE_PAIR = {"a": "free", "b": "free"}


def clifford(names="ab", parameters=(), **brackets):
    """Fermions of square 1 in the Ramond sector. ``ab="2"`` sets the bracket of ``a`` and ``b``."""
    table = {f"{x} {x}": "2" for x in names} | {" ".join(k): x for k, x in brackets.items()}
    return WAlgebra(dict.fromkeys(names, FERMION), brackets=table, parameters=list(parameters))


def ghosts(charged=False, adjoint=False, odd=True):
    """A first-order system of weights 1 and 0."""
    b, c = {"weight": 1, "odd": odd}, {"weight": 0, "odd": odd}
    if charged:
        b["charge"], c["charge"] = 1, -1
    if adjoint:
        b["adjoint"], c["adjoint"] = "c", "b"
    return WAlgebra({"b": b, "c": c}, opes={"b c": {1: "1"}})


def n2_hermitian():
    """N=2 with real supercurrents, each its own adjoint."""
    supercurrent = {"weight": "3/2", "odd": True}
    return WAlgebra(
        {"L": 2, "J": {"weight": 1, "label": "q"}, "G1": supercurrent, "G2": supercurrent},
        brackets={
            "L L": "(m - n)*L + c/12*(m^3 - m)",
            "L J": "-n*J",
            "J J": "c/3*m",
            "L G1": "(m/2 - n)*G1",
            "L G2": "(m/2 - n)*G2",
            "J G1": "I*G2",
            "J G2": "-I*G1",
            "G1 G1": "2*L + c/3*(m^2 - 1/4)",
            "G2 G2": "2*L + c/3*(m^2 - 1/4)",
            "G1 G2": "I*(m - n)*J",
        },
        parameters=["c"],
    )


def su2():
    """The textbook's su(2) currents at level ``k``, without charges."""
    brackets = {"X Y": "I*Z", "Y Z": "I*X", "Z X": "I*Y"} | {f"{x} {x}": "k*m/2" for x in "XYZ"}
    return WAlgebra(dict.fromkeys("XYZ", 1), brackets=brackets, parameters=["k"])


def imaginary_boson():
    """A free boson whose current is minus its adjoint, so that physical labels are imaginary."""
    return WAlgebra({"U": {"weight": 1, "adjoint": "-U"}}, brackets={"U U": "-m"})


def heisenberg_virasoro():
    """The twisted Heisenberg-Virasoro algebra. Its default adjoint fails unless ``z = 0``."""
    brackets = {"L L": "(m - n)*L + (m^3 - m)/12", "L J": "-n*J + z*(m^2 + m)", "J J": "m"}
    return WAlgebra({"L": 2, "J": 1}, brackets=brackets, parameters=["z"])
