"""Factorizations that are compared without being multiplied out."""

from __future__ import annotations

import contextlib
import copy
import functools
import math
from collections.abc import Callable, Iterable
from numbers import Rational

from sage.all import QQ, Factorization
from sage.structure.element import RingElement

from sage_weaver import rings
from sage_weaver.rings.algebraic import legend
from sage_weaver.runtime.limits import require_memory

Powers = list[tuple[RingElement, int]]


def _is_one(powers: Powers) -> bool:
    """Tell whether a product of powers of non-zero polynomials or fractions is 1."""
    ring, values = rings.common_ring([x for x, _ in powers])
    pending = list(zip(values, (k for _, k in powers)))
    if not rings.variable_names(ring):
        return bool(math.prod(x**k for x, k in pending) == 1)
    if rings.is_fraction_field(ring):
        pending = [y for x, k in pending for y in ((x.numerator(), k), (x.denominator(), -k))]
    if sum(k * x.degree() for x, k in pending):
        return False
    unit = math.prod(x.lc() ** k for x, k in pending)
    monic: dict[RingElement, int] = {}
    for x, k in pending:
        x = x * ~x.lc()
        monic[x] = monic.get(x, 0) + k
    pending = sorted(monic.items(), key=lambda pair: -pair[0].degree())
    coprime: Powers = []
    while pending and unit == 1:
        x, k = pending.pop()
        if k and not x.is_constant():
            for index, (y, m) in enumerate(coprime):
                if not (common := y if y.divides(x) else x.gcd(y)).is_constant():
                    del coprime[index]
                    pending += [(x // common, k), (y // common, m), (common, k + m)]
                    break
            else:
                coprime.append((x, k))
    return unit == 1 and not coprime


def _expanded_size(factors: Iterable[tuple[RingElement, int]]) -> tuple[int, int]:
    """Bound the number of terms of a product of polynomials, and the bits of a coefficient."""
    degrees: dict[int, int] = {}
    total = bits = 0
    for factor, power in factors:
        if rings.is_polynomial_ring(factor.parent()):
            terms = rings.exponents(factor)
            for axis, column in enumerate(zip(*terms)):
                degrees[axis] = degrees.get(axis, 0) + abs(power) * max(column)
            total += abs(power) * int(factor.degree())
            if factor.base_ring() is QQ:
                bits += abs(power) * (sum(int(x.height()) for x in terms.values()).bit_length() - 1)
    box = math.prod(degree + 1 for degree in degrees.values())
    return min(box, math.comb(total + len(degrees), total)), bits


def _staying_factored(name: str) -> Callable[..., object]:
    """Wrap a method of Sage's, which would return a plain ``Factorization``."""

    @functools.wraps(getattr(Factorization, name))
    def method(self: Factored, *arguments: object, **options: object) -> object:
        result = getattr(Factorization, name)(self, *arguments, **options)
        return Factored.of(result) if isinstance(result, Factorization) else result

    return method


class Factored(Factorization):
    r"""
    A Sage ``Factorization`` that ``==`` compares by its value, without multiplying it out.

    It saves as a plain ``Factorization``.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: M = w_algebras.Virasoro().verma_module()
        sage: M.kac_determinant(3) == M.gram_matrix(3).det()
        True
        sage: M.kac_determinant(3) == M.kac_determinant(2)
        False
    """

    @staticmethod
    def of(plain: Factorization) -> Factored:
        return Factored(list(plain), plain.unit(), plain._cr(), False, False)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Factorization):
            powers = [(other.unit(), 1), *other]
        elif isinstance(other, (RingElement, Rational)):
            powers = [(other, 1)]
        else:
            return NotImplemented
        powers = [(self.unit(), 1), *self, *((x, -k) for x, k in powers)]
        powers = [(x if isinstance(x, RingElement) else QQ(x), k) for x, k in powers]
        with contextlib.suppress(TypeError, ValueError):
            parents = (x.parent() for x, _ in powers)
            return all(x.is_exact() for x in parents) and all(dict(powers)) and _is_one(powers)
        return False

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __rmul__(self, other: object) -> Factored:
        return self * other

    def __hash__(self) -> int:
        return hash((self.unit(), tuple(self)))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Factorization, (list(self), self.unit(), self._cr(), False, False)

    def __copy__(self) -> Factored:
        return self.of(self)

    def __deepcopy__(self, memo: dict[int, object]) -> Factored:
        return Factored(copy.deepcopy(list(self), memo), self.unit(), self._cr(), False, False)

    def _repr_(self) -> str:
        meaning = legend(rings.constants(self[0][0].parent() if self else self.unit().parent()))
        return Factorization._repr_(self) + (f", where {meaning}" if meaning else "")

    def value(self) -> RingElement:
        r"""
        Return the product. One that would not fit in memory is refused.

        OUTPUT: a polynomial or a rational function

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: w_algebras.Virasoro(1).verma_module().kac_determinant(2).value()
            32*h^3 - 16*h^2 + 2*h
        """
        terms, bits = _expanded_size(self)
        cheaper = "Comparing, multiplying and substituting need no expansion."
        size = terms * (100 + bits // 2)
        require_memory("the expanded product", f"up to {terms} terms and its", size, cheaper)
        return math.prod((x**k for x, k in sorted(self, key=lambda x: -x[1])), start=self.unit())

    expand = prod = value

    def __call__(self, *arguments: object, **options: object) -> Factored | RingElement:
        r"""
        Substitute values for symbols in each factor.

        OUTPUT: a factorization, whose factors need not be irreducible, or 0

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: w_algebras.Virasoro().verma_module().kac_determinant(2).subs(c=1, h=1).value()
            18
        """
        if any(k < 0 and not x.subs(*arguments, **options) for x, k in self):
            raise ZeroDivisionError("a denominator vanishes at these values")
        powers = [(x.subs(*arguments, **options), k) for x, k in self]
        zeros = [x for x, _ in powers if not x]
        return zeros[0] if zeros else Factored(powers, self.unit(), simplify=False)

    subs = __call__


for _name in ("__mul__", "__truediv__", "__pow__", "__invert__", "__neg__"):
    setattr(Factored, _name, _staying_factored(_name))
for _name in ("base_change", "gcd", "lcm", "radical"):
    setattr(Factored, _name, _staying_factored(_name))
