"""Scripts for OPEdefs give the algebras of the catalog, or an error with the line."""

import random

import pytest
from sage.all import QQ, dumps, loads

from sage_weaver import WAlgebra, w_algebras
from sage_weaver.opes import terms

N2 = r"""#!/usr/bin/env wolframscript
Get["OPEdefs.m"];
Bosonic[T, J]
Fermionic[Gp, Gm];
\[Kappa] = c/3;   (* an abbreviation (* with a nested comment *) *)
OPE[T, T] = MakeOPE[{c/2 One, 0, 2 T, T'}];
OPE[T, J] = OPEData[{0, J, Derivative[1][J]}];
OPE[J, J] := MakeOPE[\[Kappa] One[w] (z - w)^-2 + Ord[z, w, 0]];
OPE[T, Gp] = MakeOPE[3/2 Gp[w]/(z - w)^2 + Gp'[w]/(z - w) + Ord[z, w, 0]];
OPE[T, Gm] = MakeOPE[{3 Gm/2, Gm'}];
OPE[J, Gp] = MakeOPE[{Gp}]; OPE[J, Gm] = MakeOPE[{-Gm}];
S[w_] := 2 T[w] + J'[w];
OPE[Gp, Gm] = MakeOPE[
    2 κ One/(z - w)^3 + (2*J[w])/(z - w)^2 +
    S[w]/(z - w) + Ord[z, w, 0]];
Print["check; (* ", OPE[T, NO[J, J]]];
"""
VIRASORO = "Bosonic[T];\nOPE[T, T] = MakeOPE[{c/2 One, 0, 2 T, T'}];\n"
GHOSTS = r"""Bosonic[\[Beta], \[Gamma]]; Fermionic[b, cc];
OPE[\[Beta], \[Gamma]] = MakeOPE[-One (z-w)^-1 + Ord[z,w,0]];
OPE[b, cc] = MakeOPE[{One}];
"""


@pytest.fixture
def read(tmp_path):
    def read(text, *arguments, name="algebra.wls", **options):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return WAlgebra.from_opedefs(tmp_path / name, *arguments, **options)

    return read


def structure(algebra):
    """Return all that decides the mathematics, without the names."""
    table, gens = algebra._table, algebra.gens()
    opes = [
        {pole: dict(field.monomial_coefficients()) for pole, field in a.ope(b).items()}
        for a in gens
        for b in gens
    ]
    return [(x.weight, x.odd, x.charge) for x in table.generators], table.adjoints, opes


def test_n2_is_that_of_the_catalog(read, capsys):
    algebra = read(N2)
    assert structure(algebra) == structure(w_algebras.N2())
    assert 'Gp = { weight = "3/2", charge = 1, adjoint = "Gm" }' in capsys.readouterr().out
    assert loads(dumps(algebra)) == algebra
    assert structure(read(N2, c=-3)) == structure(w_algebras.N2(-3))
    assert structure(read(N2.replace("\n", "\r\n").encode("utf-16"))) == structure(algebra)


def as_script(algebra, generator):
    """Write an algebra of the catalog as a script, in random styles."""
    table, pick = algebra._presentation.table, generator.choice

    def term(t):
        if not terms.is_letter(t):
            return "NO[{}, {}]".format(*map(term, t)) if t else "One"
        name = table.names[t[0]]
        return pick([name + "'" * t[1], f"Derivative[{t[1]}][{name}]"])

    def field(x, at=""):
        return " + ".join(f"({y}){pick('* ')}{term(t)}{at}" for t, y in x.items()) or "0"

    lines = [f"{'Fermionic' if x.odd else 'Bosonic'}[{x.name}]" for x in table.generators]
    for (i, j), ope in table.opes.items():
        if i <= j and ope:
            poles = ", ".join(field(ope.get(p, {})) for p in range(max(ope), 0, -1))
            forms = ["({0})/(z - w)^{1}", "({0}) (-w + z)^-{1}", "(-1)^{1} ({0})/(w - z)^({1})"]
            series = " +\n".join(pick(forms).format(field(x, "[w]"), p) for p, x in ope.items())
            body = pick([f"{{{poles}}}", f"{series} + Ord[z, w, 0]"])
            lines.append(
                f"OPE[{table.names[i]}, {table.names[j]}] {pick(['=', ':='])} MakeOPE[{body}]"
            )
    return "".join(line + pick(["\n", "; ", ";\n\n"]) for line in lines)


@pytest.mark.parametrize(
    "name", ["N1", "N4", "W3", "AffineSl2", "BershadskyPolyakov", "SW32_2", "N3"]
)
def test_weights_charges_and_adjoints_of_the_catalog_are_inferred(read, name):
    algebra, generator = getattr(w_algebras, name)(), random.Random(name)
    for _ in range(2):
        assert structure(read(as_script(algebra, generator), check=False)) == structure(algebra)


def test_the_first_roots_are_positive(read):
    algebra = w_algebras.Affine("A2")
    found = read(as_script(algebra, random.Random(0)), k=1)
    assert structure(found) == structure(algebra.specialize(k=1))


def test_null_fields(read):
    script = as_script(w_algebras.Triplet(), random.Random(0))
    with pytest.raises(ValueError, match="Jacobi"):
        read(script)
    assert structure(read(script, null_fields="auto")) == structure(w_algebras.Triplet())


@pytest.mark.parametrize(
    "text",
    [
        "Bosonic[T]; OPE[T,T] = MakeOPE[c/(2 (x-y)^4) + "
        "2T[y]/(x-y)^2 + D[T[y], y]/(x-y) + Ord[x,y,0]]",
        "<<OPEdefs`\nBosonic /@ {T}\n"
        "OPE[T,T] = MakeOPE@{0.5 c One, 0, 2T, T^\\[Prime]} // Simplify",
        "OPEOperator[T, 0]; poles = {c/2 One, 0, 2T, T'}; OPE[T,T] = OPEdefs`MakeOPE[poles]",
        "Bosonic[T]; half[x_] := x/2; OPE[T,T] = MakeOPE[{half[c] One, 0, Sqrt[4] T, -I^2 T'}]",
        "Bosonic[T]; a = 2; b = a; a = 3; OPE[T,T] = MakeOPE[{c/b One, 0, b T, T'}]; b = 5",
        "Bosonic[T]; a = 3; b := a; a = 2; OPE[T,T] = MakeOPE[{c/b One, 0, b T, T'}]",
        "Bosonic[T]; a = 3; OPE[T,T] := MakeOPE[{c/a One, 0, a T, T'}]; a = 2",
        "In[1]:= " + VIRASORO.replace("OPE[T,", "In[2]:= OPE[T,") + "Out[2]= Null",
        "c = 1; ClearAll[c]\n" + VIRASORO,
        'c = 1; Clear["Global`*"]\n' + VIRASORO,
        "f[x_] := Module[{y}, c = 1]; Module[{c = 2}, c++]\n" + VIRASORO + "c = Solve[x][[1]]",
        VIRASORO + VIRASORO + "Bosonic[X]; X = NO[T, T]; OPE[T, X] == 0; ?OPE\nw = T",
        "Bosonic[T]; F[x_] := T[x]; "
        "OPE[T,T] = MakeOPE[(c/2/(z-w)^3 + 2F[w]/(z-w) + F'[w])/(z-w) + T[w]]",
    ],
)
def test_styles_and_the_order_of_evaluation(read, text):
    assert structure(read(text)) == structure(w_algebras.Virasoro())


@pytest.mark.parametrize(
    "before, pole, value",
    [
        ("", "123456\\\n789", 123456789),
        ("", "12\\\r\n   3 \\\n 2", 246),
        ("level = 5", "lev\\\nel", 5),
        ("x = 3; f[x_] = x^2; g[x_] := x^2", "f[2] + g[2]", 13),
        ("a = b = 2; {a, b} = {b + 1, a}", "a^2 b 3!", 108),
        ("a = 2", "(a // Simplify) Factor@a Simplify[a, k > 0] Collect[a, f[k]]", 16),
        ("", "OPESimplify[2 One, Function -> Together]", 2),
    ],
)
def test_values(read, before, pole, value):
    algebra = read(f"Bosonic[J]; {before}\nOPE[J, J] = MakeOPE[{{{pole}, 0}}]")
    assert algebra["J"].ope("J") == {2: value}


def test_a_later_value_counts_and_is_shown(read, capsys):
    assert read(VIRASORO + "c = 1/2").central_charge() == QQ(1) / 2
    assert "c has the value that line 3 gives it" in capsys.readouterr().out
    assert read(VIRASORO + "c = 1/2", c=3).central_charge() == 3
    assert read("k = 1; c = 2 k;" + VIRASORO, k=5).central_charge() == 10
    assert str(read("c = 2 k;" + VIRASORO, c=None).central_charge()) == "c"
    assert str(read(VIRASORO + "If[True, c = 3]").central_charge()) == "c"
    assert "the value that line 3 gives c is not read" in capsys.readouterr().out


def test_reserved_names_are_changed_and_shown(read, capsys):
    algebra = read("Bosonic[D]; OPE[D, D] = MakeOPE[{n \\[Phi] One, 0}]", n=2, ϕ=3)
    assert algebra["D_"].ope(algebra["D_"]) == {2: 6}
    assert "n is called n_" in capsys.readouterr().out


def test_free_fields_need_their_weights(read):
    with pytest.raises(ValueError, match="do not decide the weights of β, γ, b, cc"):
        read(GHOSTS)
    with pytest.raises(ValueError, match="do not decide the weights of b, cc"):
        read(GHOSTS, {"β": "1/2"})
    algebra = read(GHOSTS, {r"\[Beta]": "1/2", "b": 1})
    assert [x.charge() for x in algebra.gens()] == [(1, 0), (-1, 0), (0, 1), (0, -1)]
    assert algebra.central_charge() == -3
    with pytest.raises(ValueError, match="the weight -1 is not between"):
        read(GHOSTS, {"β": 1, "b": 2})


def test_generators_choose_and_override(read, capsys):
    both = N2 + GHOSTS + "Bosonic[K[_]]; OPE[K[a_], K[b_]] := MakeOPE[{One, 0}]"
    assert structure(read(both, ["T"])) == structure(w_algebras.Virasoro())
    assert "left out: J, Gp" in capsys.readouterr().out
    assert read(both, [("b", "1/2"), "cc"]).central_charge() == 1
    with pytest.raises(ValueError, match="line 13.*T is not among the generators"):
        read(both, ["Gp", "Gm", "J"])
    with pytest.raises(ValueError, match=r"no field 'L' \(known: T, J"):
        read(N2, {"L": 2})
    given = {"J": {"label": "q"}, "Gm": {"charge": -2, "adjoint": "-Gp"}}
    algebra = read(N2, given)
    assert algebra["Gp"].charge() == 2
    assert algebra.verma_module(c=1, h=1, q=0).gram_matrix(QQ(1) / 2) == -2
    with pytest.raises(ValueError, match="Check the adjoint of J"):
        read(N2, {"J": {"adjoint": "2*J"}})
    clash = VIRASORO + "Fermionic[b, c]; OPE[b, c] = MakeOPE[{One}]"
    assert structure(read(clash, ["T"])) == structure(w_algebras.Virasoro())
    with pytest.raises(ValueError, match="line 2.*c is used before line 3"):
        read(clash)


@pytest.mark.parametrize(
    "text, message",
    [
        (VIRASORO.replace("0, ", ""), "line 2: no weights fit.*zeros included"),
        (N2.replace("{-Gm}", "{Gm}"), r"Jacobi.*\(line 11\)"),
        (VIRASORO.replace("T'", "W'"), "line 2.*W' is the derivative of no declared field"),
        (VIRASORO.replace("2 T", "T T"), r"line 2.*NO\(T, T\)"),
        (VIRASORO.replace("c/2", "Sqrt[c]"), "line 2.*by a parameter"),
        (VIRASORO.replace("c/2", "Sin[c]"), r"line 2.*Sin\[...\] is not read"),
        (VIRASORO.replace("}]", "} /. c -> 1]"), "line 2.*is not read"),
        (VIRASORO.replace("}]", "]"), "line 2: ']' does not close the '{'"),
        (VIRASORO + "(* open", "line 3: the comment is never closed"),
        (VIRASORO + "OPE[T, W] = MakeOPE[{}]", "line 3: W is declared neither"),
        (VIRASORO + VIRASORO.replace("c/2", "1"), "line 4.*line 2 defines it otherwise"),
        (VIRASORO + "Do[OPE[T, T] = 0, {1}]", r"line 3: OPE\[T, T\] is defined inside code"),
        (VIRASORO + "Set[OPE[T, T], MakeOPE[{}]]", "line 3.*by code"),
        (VIRASORO + "Clear[x] OPE[T, T] = 0", "line 3.*as a statement"),
        (VIRASORO + "Scan[Bosonic, {A}]", "line 3.*nothing in the file is run"),
        (VIRASORO + "NO[T, T] = 0", "line 3.*null_fields"),
        (VIRASORO + "Bosonic[J[_]]", "line 3.*indexed field"),
        (VIRASORO + "OPE[T, x_] := 0", "line 3.*indexed fields"),
        ("If[x, c = 1]\n" + VIRASORO, "line 3.*c on line 1 is made by code"),
        ("c = 1\n + k\n" + VIRASORO, "c on line 1 ends before the '\\+'"),
        ("Set[c, 2]\n" + VIRASORO, "c on line 1 is made by code"),
        ("f[x_] := 1 /; x > 0; f[x_] := 2; c = f[2]\n" + VIRASORO, "conditions"),
        ("c = Simplify[k, k == 1]\n" + VIRASORO, "is not read"),
        ("c = a\\\n b\n" + VIRASORO, "is not read"),
        ("a = 1\\\n2\n" + VIRASORO.replace("c/2", "\\[Pi]"), "line 4.*Pi is not an algebraic"),
        ("c = c + 1\n" + VIRASORO, "refers to itself"),
        (N2.replace("2*J[w]", "2*J[z]"), "line 13.*stands at z"),
        (N2.replace("(z - w)^3", "(z + w)^3"), "line 13.*powers of z - w"),
        ('Needs["SOPEN2defs`"]\n' + VIRASORO, "line 1: superspace"),
        (VIRASORO.replace("2 T", "t12 ** T"), "line 2.*superspace"),
        ("SetOPEOptions[OPEMethod, ClassicalOPEs]\n" + VIRASORO, "line 1: ClassicalOPEs"),
        ("Notebook[{Cell[]}]", "notebook"),
        ("", "no field is declared"),
        (VIRASORO.replace("c/2", "(" * 5000 + "c" + ")" * 5000), "limit"),
        (VIRASORO.replace("c/2", "9^9^9"), "limit"),
        (VIRASORO.replace("0, ", "0, " * 300), "limit"),
        (
            "a0 = x;"
            + "".join(f"a{k + 1} = a{k} a{k};" for k in range(20))
            + "c = a20;"
            + VIRASORO,
            "limit",
        ),
        (VIRASORO + " " * 2**20, "limit"),
        ("".join(f"Bosonic[X{k}];" for k in range(501)), "limit of 500"),
    ],
    ids=lambda text: text[-20:],
)
def test_errors_name_the_cause(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_nothing_is_run(read, tmp_path):
    target = tmp_path / "ran"
    read(f'Run["touch {target}"]; Export["{target}", 1]; 1 >> "{target}"\n{VIRASORO}')
    assert not target.exists()
    with pytest.raises(ValueError, match="notebook"):
        read(VIRASORO, name="algebra.nb")
    (tmp_path / "n2.m").write_text(N2, encoding="utf-8")
    with pytest.raises(ValueError, match="from_opedefs"):
        WAlgebra.from_file(tmp_path / "n2.m")


def test_damaged_scripts_are_read_or_refused(read):
    pieces = [*"[]{}(),;=_'^*/-\"\\`\n", ":=", "(*", "[w]", "[]", "OPE", "NO[T]", "Derivative", "z"]
    generator, outcomes = random.Random(0), set()
    for _ in range(120):
        place = generator.randrange(len(N2))
        text = N2[:place] + generator.choice(["", *pieces]) + N2[place + generator.randrange(3) :]
        try:
            read(text, check=False)
            outcomes.add("read")
        except ValueError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
