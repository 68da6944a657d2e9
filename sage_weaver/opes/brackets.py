"""
Mode brackets become OPEs.

If ``C_j`` stands at the pole of order ``j``, then ``[A_m, B_n}`` is the sum of
``binom(m + weight(A) - 1, j - 1) (C_j)_{m+n}``. And ``(D^k F)_N`` is ``F_N`` times the
falling factorial of ``-N - weight(F)``. Both expansions are Newton series, so their
coefficients are forward differences.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from sage_weaver import rings
from sage_weaver.linear import sparse
from sage_weaver.opes import terms
from sage_weaver.opes.table import Ope
from sage_weaver.opes.terms import Field, Term

MAX_MODE_DEGREE = 40


def _differences(values: list[Any]) -> list[Any]:
    leading = []
    while values:
        leading.append(values[0])
        values = [b - a for a, b in zip(values, values[1:])]
    return leading


def ope_from_bracket(
    bracket: Field, left_weight: Any, weight: Callable[[Term], Any], ring: Any, where: str
) -> Ope:
    """Convert ``bracket``, whose coefficients have ``m`` and ``n`` as their last variables."""
    ope: Ope = {}
    for term, coefficient in bracket.items():
        numerator, denominator = coefficient.numerator(), coefficient.denominator()
        if any(denominator.degrees()[-2:]):
            raise ValueError(f"{where}: a bracket is a polynomial in m and n, not {coefficient}")
        degree = max(sum(powers[-2:]) for powers in rings.exponents(numerator))
        if degree > MAX_MODE_DEGREE:
            raise ValueError(
                f"{where}: the degree in m and n is past the limit of {MAX_MODE_DEGREE}"
            )
        m, n = numerator.parent().gens()[-2:]
        columns = []
        for y in range(degree + 1 if term else 1):
            total = -y - weight(term)
            modes = [x + 1 - left_weight for x in range(degree + 1)]
            columns.append(_differences([numerator.subs({m: a, n: total - a}) for a in modes]))
        for pole, row in enumerate(zip(*columns), 1):
            for order, value in enumerate(_differences(list(row))):
                if value:
                    scalar = _without_modes(value, ring) / _without_modes(denominator, ring)
                    field = terms.derivative({term: scalar / math.factorial(order)}, order)
                    sparse.add_to(ope.setdefault(pole, {}), field)
    return {pole: field for pole, field in ope.items() if field}


def _without_modes(polynomial: Any, ring: Any) -> Any:
    parameters = ring.gens() if polynomial.parent().ngens() > 2 else ()
    return ring(polynomial(*parameters, ring.zero(), ring.zero()))
