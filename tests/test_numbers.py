"""Every kind of number and ring, as a parameter, a label, a level, a mode and a scalar."""

from fractions import Fraction

import numpy
import pytest
from sage.all import (
    AA,
    CC,
    GF,
    QQ,
    RDF,
    RR,
    SR,
    ZZ,
    CyclotomicField,
    FunctionField,
    I,
    LaurentPolynomialRing,
    NumberField,
    QQbar,
    QuadraticField,
    Zmod,
    matrix,
    pi,
    sqrt,
)

from sage_weaver import w_algebras

Virasoro = w_algebras.Virasoro
SEVEN_TENTHS = [0.7, 7 / 10, "7/10", " 7 / 10 ", "0.7", Fraction(7, 10), QQ(7) / 10, RR(0.7)]
SEVEN_TENTHS += [RDF(0.7), SR(7) / 10, SR(0.7), numpy.float64(0.7)]
t, x = QQ["t"].gen(), QQ["x"].gen()
CUBIC = NumberField(x**3 - 2, "b")


def level_two(c, h):
    return matrix([[4 * h + c / 2, 6 * h], [6 * h, 8 * h**2 + 4 * h]])


@pytest.mark.parametrize("value", SEVEN_TENTHS, ids=repr)
def test_rational_numbers(value):
    exact = QQ(7) / 10
    module = Virasoro(value).verma_module(h=value)
    assert module.base_ring() is QQ
    assert module.gram_matrix(2) == level_two(exact, exact)
    L, v = module.algebra()["L"], module.highest_weight_vector()
    if not isinstance(value, str):
        for element in (v, L, L[-1], module.graded_piece(1).an_element()):
            for product in (value * element, element * value, element / (1 / value)):
                assert product == exact * element and product.base_ring() is QQ
        assert 0 * L[0] + exact == value and L[0] != value
        assert (L[0] - value) * v == 0 == (value - L[0]) * v


@pytest.mark.parametrize("half", [0.5, "1/2", Fraction(1, 2), RR(0.5), SR(1) / 2], ids=repr)
def test_levels_and_modes(half):
    algebra = w_algebras.N1(1)
    module = algebra.verma_module(h=3)
    assert module.gram_matrix(half).list() == [6]
    assert module.operator_matrix("G", half, half).list() == [6]
    assert algebra["G"][half] == algebra["G"][QQ(1) / 2]
    assert module.dimension(numpy.int64(2)) == 3


def test_floats_are_the_simplest_fraction():
    assert Virasoro(-22 / 5).parameters()["c"] == QQ(-22) / 5
    assert Virasoro(1 / 999983).parameters()["c"] == QQ(1) / 999983
    assert Virasoro("\u22121/3").parameters()["c"] == QQ(-1) / 3


@pytest.mark.parametrize(
    "value",
    [0.1 + 0.2, 2**0.5, 1 / 1000003, float("nan"), float("inf"), RR(pi), 1j, CC(0.3, 0.1)],
    ids=repr,
)
def test_inexact_numbers_are_refused(value):
    with pytest.raises(ValueError, match="inexact.*exactly"):
        Virasoro(value)
    with pytest.raises(ValueError, match="inexact.*exactly"):
        value * Virasoro(1).verma_module(h=1).highest_weight_vector()


@pytest.mark.parametrize("value", [pi, "1/0", "one", [1], True, Zmod(6)(1), sqrt(SR.var("y"))])
def test_other_values_are_refused_by_name(value):
    with pytest.raises((ValueError, TypeError), match=r"^c\b"):
        Virasoro(value)


def test_poles_are_refused():
    for call in (
        lambda: w_algebras.W3(-22 / 5),
        lambda: w_algebras.W3().verma_module(c="-22/5"),
        lambda: w_algebras.W3().verma_module().specialize(c="-22/5"),
        lambda: w_algebras.W3(GF(7)(4)),
    ):
        with pytest.raises(ValueError, match="c = .*pole"):
            call()


@pytest.mark.parametrize(
    "c, h",
    [
        (GF(101)(5), 3),
        ("1/2", GF(101)(5)),
        (GF(49, "z").gen(), GF(7)(2)),
        (QuadraticField(5).gen(), 1),
        (CUBIC.gen(), CUBIC.gen() ** 2),
        (CyclotomicField(5).gen(), 2),
        (t, t**2),
        (ZZ["t"].gen(), "1/3"),
        (13 - 6 * t - 6 / t, 3 * t / 4),
        (GF(11)["t"].gen(), 2),
        (1 / GF(11)["t"].gen(), 2),
        (CUBIC["t"].gen() * CUBIC.gen(), CUBIC.gen()),
        QQ["a, b"].gens(),
        QQ["h, c"].gens(),
    ],
    ids=str,
)
def test_exact_rings(c, h):
    module = Virasoro(c).verma_module(h=h)
    c, h = (QQ(y) if isinstance(y, (str, int)) else y for y in (c, h))
    ring = module.base_ring()
    assert module.gram_matrix(2) == level_two(ring(c), ring(h))
    L, v = Virasoro(c)["L"], module.highest_weight_vector()
    assert L[2] * (h * L[-2]) * v == ring(h) * (4 * ring(h) + ring(c) / 2) * v


@pytest.mark.parametrize(
    "c, h",
    [
        (sqrt(6), 1),
        (sqrt(2), -sqrt(3)),
        (QQbar(2).sqrt(), QQbar(-3).sqrt()),
        (AA(2) ** (QQ(1) / 3), sqrt(2)),
        (QuadraticField(2).gen(), QuadraticField(3).gen()),
        (1 + I, (1 - sqrt(5)) / 2),
        (QQbar(1) / 2, AA(3)),
    ],
    ids=str,
)
def test_algebraic_numbers_keep_their_embedding(c, h):
    module = Virasoro(c).verma_module(h=h)
    assert module.gram_matrix(2).apply_map(QQbar) == level_two(QQbar(c), QQbar(h))
    L, v = Virasoro(c)["L"], module.highest_weight_vector()
    assert L[1] * L[-1] * v == 2 * h * v
    assert (L[0] - h) * v == 0


def test_symbols():
    y = SR.var("t")
    expected = level_two(13 - 6 * t - 6 / t, t / 4)
    for s in (y, LaurentPolynomialRing(QQ, "t").gen(), FunctionField(QQ, "t").gen()):
        assert Virasoro(13 - 6 * s - 6 * ~s).verma_module(h=s / 4).gram_matrix(2) == expected
    c, h = QQ["c, h"].gens()
    assert Virasoro().verma_module().base_ring() is c.parent()
    assert w_algebras.W3().verma_module().base_ring() is QQ["c, h, w"].fraction_field()
    assert w_algebras.W3(2).verma_module().base_ring() is QQ["h, w"]
    for value in (c / 24, "c/24", SR.var("c") / 24):
        assert Virasoro().verma_module(h=value).gram_matrix(2) == level_two(c, c / 24)
        assert Virasoro(12).verma_module(h=value).gram_matrix(1).list() == [1]
    mixed = Virasoro(sqrt(2) * y).verma_module().gram_matrix(2)[0, 0]
    assert mixed.subs(t=1, h=0) ** 2 == QQ(1) / 2


@pytest.mark.parametrize("scalar", [sqrt(6), QQbar(6).sqrt(), QuadraticField(6).gen()], ids=repr)
@pytest.mark.parametrize("values", [{}, {"c": 2, "h": 1}], ids=str)
def test_scalars_extend_the_ring(scalar, values):
    L, module = Virasoro()["L"], Virasoro().verma_module(**values)
    v = module.highest_weight_vector()
    u = scalar * L[-1] * v
    assert u == L[-1] * (v * scalar) == (scalar * L)[-1] * v
    assert u == scalar * module.graded_piece(1).basis().first()
    assert scalar * u == 6 * L[-1] * v and u / scalar == L[-1] * v
    assert (u + v) - u == v and u != L[-1] * v
    assert u.inner_product(u) == 12 * module.labels()["h"]


def test_symbols_as_scalars():
    L, module = Virasoro()["L"], Virasoro().verma_module()
    v, h = module.highest_weight_vector(), module.labels()["h"]
    for symbol in (h, SR.var("h"), QQ["h"].gen()):
        u = (L[-2] - 3 / (4 * symbol + 2) * L[-1] ** 2) * v
        assert L[1] * u == 0
        assert (L[0] - symbol) * v == 0
    assert (t * v).base_ring().variable_names() == ("c", "h", "t")
    assert GF(7)(3) * Virasoro(1).verma_module(h=1).highest_weight_vector() * 7 == 0


def test_vectors_of_different_modules_do_not_mix():
    one, two = (Virasoro(1).verma_module(h=h).highest_weight_vector() for h in (1, 2))
    assert one != two
    for call in (lambda: one + two, lambda: one.inner_product(two)):
        with pytest.raises(TypeError):
            call()
    for algebra in (Virasoro(2), w_algebras.N1(1)):
        with pytest.raises(TypeError, match="does not act"):
            algebra["L"][-1] * one
