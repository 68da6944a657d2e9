"""What the parents share: uniqueness, extension of scalars, and sparse elements."""

from __future__ import annotations

import gc
import operator
import warnings
import weakref
from collections.abc import Callable, Sequence
from typing import Any

from sage.all import SR, ZZ, Rings
from sage.categories.action import Action
from sage.structure.element import Element, parent
from sage.structure.richcmp import op_EQ, op_NE
from sage.structure.unique_representation import UniqueRepresentation

from sage_weaver import rings
from sage_weaver.display import notation
from sage_weaver.ideals.null_ideal import forget_ideals
from sage_weaver.linear import sparse
from sage_weaver.opes import terms
from sage_weaver.opes.values import exact, is_number
from sage_weaver.runtime.executors import forget_kept

# Not UniqueRepresentation, whose cache would keep a dropped module's tables alive.
_parents: weakref.WeakValueDictionary[Any, Any] = weakref.WeakValueDictionary()


_KEPT_BY_SAGE = 128


def unique(key: Any, build: Callable[[], Any]) -> Any:
    """Return the living parent of this ``key``, or a new one."""
    found = _parents.get(key)
    if found is None:
        found = _parents[key] = build()
    return found


class _Filler(UniqueRepresentation):
    def __init__(self, key: object) -> None:
        pass


class Collectable:
    """
    A parent that is freed when dropped, even if a Sage scalar has multiplied its elements.

    To find ``scalar * x``, Sage first tries the parent of ``x`` as the side that acts. The
    groupoid that it builds for this stays among the latest unique objects, which Sage keeps
    alive. Newer objects push it out.
    """

    def _get_action_(self, other: Any, op: Any, self_on_left: bool) -> None:
        if op is operator.mul and not self_on_left:
            for _ in range(_KEPT_BY_SAGE):
                _Filler(object())


def clear_caches() -> None:
    r"""
    Free what every algebra and module has computed. They all stay usable.

    EXAMPLES::

        sage: from sage_weaver import clear_caches, w_algebras
        sage: M = w_algebras.Virasoro().verma_module()
        sage: G = M.gram_matrix(3)
        sage: clear_caches()
        sage: M.gram_matrix(3) == G
        True
    """
    for each in list(_parents.values()):
        each._forget()
    forget_kept()
    forget_ideals()
    gc.collect()


class GenericValuesWarning(UserWarning):
    r"""
    An answer holds for generic values of the symbols; at special ones it may differ.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: w_algebras.Virasoro().verma_module(h=0).singular_vectors(1)
        doctest:warning...GenericValuesWarning: this answer holds for generic values of c; ...
        [L[-1]*|v>]
    """


def warn_if_generic(ring: Any, stacklevel: int = 3) -> None:
    if rings.has_symbols(ring):
        names = ", ".join(rings.variable_names(ring) or rings.variable_names(ring.base_ring()))
        message = f"this answer holds for generic values of {names}; give values for a point"
        warnings.warn(message, GenericValuesWarning, stacklevel=stacklevel)


def _has_scalars(home: Any) -> bool:
    return home is SR or home in Rings().Commutative()


def is_scalar(value: Any) -> bool:
    if isinstance(value, Element):
        return _has_scalars(value.parent())
    return is_number(value)


class Extendable:
    """A parent with ``change_ring``, which meets other scalars in a common ring."""

    change_ring: Any
    base_ring: Any

    def _is_relative(self, other: Any) -> bool:
        """Tell whether ``other`` is this parent but for the ring of scalars."""
        raise NotImplementedError

    def _with_scalars(self, scalars: Sequence[Any]) -> tuple[Any, list[Any]]:
        """Return this parent over a ring that holds the exact ``scalars``, and them in it."""
        ring = self.base_ring()
        if all(ring.has_coerce_map_from(x.parent()) for x in scalars):
            return self, list(map(ring, scalars))
        ring, (_, *converted) = rings.common_ring(
            [ring.one(), *scalars], rings.variable_names(ring)
        )
        home = self.change_ring(ring)
        return home, [rings.convert(x, home.base_ring()) for x in converted]

    def _pushout_(self, other: Any) -> Any:
        if self._is_relative(other):
            return self._with_scalars([other.base_ring().one()])[0]
        return None

    def _scaled(self, element: Any, scalar: Any) -> Any:
        if not is_scalar(scalar):
            return None
        target, (scalar,) = self._with_scalars([exact(scalar, "a coefficient")])
        return target._from_dict(
            sparse.scaled(target(element).monomial_coefficients(False), scalar)
        )


def divided(element: Any, scalar: Any) -> Any:
    scalar = exact(scalar, "a denominator")
    inverse = ~scalar
    return element * (scalar.parent()(inverse) if scalar.is_unit() else inverse)


def is_equal(left: Any, right: Any) -> bool:
    """Tell whether two exact values are equal in a ring that holds both."""
    try:
        _, (left, right) = rings.common_ring([left, right])
    except ValueError:
        return False
    return bool(left == right)


class Combination(Element):
    """A linear combination of monomials. Its parent knows their order and their notation."""

    __array_ufunc__ = None  # NumPy's numbers then leave products to us.

    def __init__(self, home: Any, coefficients: dict[Any, Any]) -> None:
        Element.__init__(self, home)
        self._terms = coefficients

    def monomial_coefficients(self, copy: bool = True) -> dict[Any, Any]:
        r"""
        Return the coefficients by monomial. The form of the keys is internal.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: L = w_algebras.Virasoro()["L"]
            sage: list((3*L).monomial_coefficients().values())
            [3]
        """
        return dict(self._terms) if copy else self._terms

    def _canonical(self) -> dict[Any, Any]:
        return self._terms

    def _summands(self, typeset: bool) -> list[tuple[Any, str]]:
        home = self.parent()
        keys = sorted(self._terms, key=home._sort_key)
        return [(self._terms[key], home._notation(key, typeset)) for key in keys]

    def _repr_(self) -> str:
        return terms.sum_text(self._summands(False))

    def _latex_(self) -> str:
        return notation.sum_latex(self._summands(True))

    def __bool__(self) -> bool:
        return bool(self._canonical())

    def __hash__(self) -> int:
        return hash(frozenset(self._canonical()))

    def __eq__(self, other: Any) -> bool:
        if not is_scalar(other):
            return Element.__eq__(*self._beside(other))
        try:
            return not self - other
        except (TypeError, ValueError):
            return False

    def __ne__(self, other: Any) -> bool:
        return not self == other

    def _richcmp_(self, other: Combination, op: int) -> Any:
        if op not in (op_EQ, op_NE):
            return NotImplemented
        return (self._canonical() == other._canonical()) == (op == op_EQ)

    def _add_(self, other: Combination) -> Any:
        total = dict(self._terms)
        sparse.add_to(total, other._terms)
        return self.parent()._from_dict(total)

    def _neg_(self) -> Any:
        return self.parent()._from_dict({key: -value for key, value in self._terms.items()})

    def _sub_(self, other: Combination) -> Any:
        return self._add_(other._neg_())

    def _beside(self, other: Any) -> tuple[Any, Any]:
        """Put two relatives into one parent, even with no coercion, as from QQ to GF(p)."""
        home = self.parent()
        if parent(other) is home or not home._is_relative(parent(other)):
            return self, other
        home = home._pushout_(other.parent())
        return home(self), home(other)

    def __add__(self, other: Any) -> Any:
        if not is_scalar(other):
            return Element.__add__(*self._beside(other))
        home, (scalar,) = self.parent()._with_scalars([exact(other, "a summand")])
        return home(self)._add_(home(scalar))

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def _acted_upon_(self, scalar: Any, self_on_left: bool = False) -> Any:
        return self.parent()._scaled(self, scalar)

    def __rmul__(self, scalar: Any) -> Any:
        product = self.parent()._scaled(self, scalar)
        return NotImplemented if product is None else product

    def __truediv__(self, scalar: Any) -> Any:
        return divided(self, scalar)


class _ScalarOnTheLeft(Action):
    """``scalar + x`` and ``scalar - x``, also for scalars of no exact ring, such as ``sqrt(2)``."""

    def _act_(self, scalar: Any, element: Combination) -> Any:
        return (element if self.operation() is operator.add else -element) + scalar


class Combinations(Extendable):
    """A parent of ``Combination`` elements, which holds the scalars."""

    element_class: Any
    _unit_key: Any = ()

    def _from_dict(self, coefficients: dict[Any, Any]) -> Any:
        return self.element_class(self, coefficients)

    def _convert(self, value: Any) -> Any:
        ring = self.base_ring()
        if self._is_relative(parent(value)):
            return self._from_dict(
                {key: y for key, x in value._terms.items() if (y := rings.convert(x, ring))}
            )
        if not is_scalar(value):
            raise TypeError(f"{value!r:.80} is not an element of {self}")
        scalar = rings.convert(exact(value, "a scalar"), ring)
        return self._from_dict({self._unit_key: scalar} if scalar else {})

    def _coerce_map_from_(self, other: Any) -> bool:
        source = other.base_ring() if self._is_relative(other) else other
        return bool(self.base_ring().has_coerce_map_from(source))

    def _get_action_(self, other: Any, op: Any, self_on_left: bool) -> Any:
        if op in (operator.add, operator.sub) and not self_on_left and _has_scalars(other):
            return _ScalarOnTheLeft(other, self, True, op)
        return None

    def _pushout_(self, other: Any) -> Any:
        if other in Rings().Commutative() and other.is_exact():
            return self._with_scalars([other.one()])[0]
        return super()._pushout_(other)


def public_charge(charge: tuple[Any, ...]) -> Any:
    return charge if len(charge) > 1 else charge[0] if charge else ZZ(0)
