r"""
Vectors of a module, and the graded pieces that hold them.

EXAMPLES::

    sage: from sage_weaver import w_algebras
    sage: M = w_algebras.Virasoro().verma_module()
    sage: list(M.graded_piece(3).basis())
    [L[-3]*|v>, L[-2]*L[-1]*|v>, L[-1]^3*|v>]
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

from sage.all import (
    ZZ,
    CombinatorialFreeModule,
    EnumeratedSets,
    FiniteEnumeratedSet,
    Infinity,
    ModulesWithBasis,
)
from sage.misc.classcall_metaclass import typecall
from sage.modules.with_basis.indexed_element import IndexedFreeModuleElement
from sage.structure.element import get_coercion_model, parent
from sage.structure.parent import Parent

from sage_weaver.cores.core import State
from sage_weaver.modules.annihilators import annihilating_modes
from sage_weaver.modules.inner_products import inner_product
from sage_weaver.parents.common import Collectable, divided, public_charge
from sage_weaver.parents.storage import Call


class Vector(IndexedFreeModuleElement):
    r"""
    A vector of a module or of one of its graded pieces.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: A = w_algebras.Virasoro()
        sage: L, v = A["L"], A.verma_module().highest_weight_vector()
        sage: u = L[-1]*L[-2]*v; u
        L[-3]*|v> + L[-2]*L[-1]*|v>
        sage: latex(u)
        L_{-3} |v\rangle + L_{-2} L_{-1} |v\rangle
    """

    __array_ufunc__ = None  # NumPy's numbers then leave products to us.

    def _home(self) -> Any:
        home = self.parent()
        return home._module if isinstance(home, GradedPiece) else home

    def _acted_on_by(self, mode: Any) -> Vector:
        return self._home()._act(mode, self._home()(self))

    def _acted_upon_(self, scalar: Any, self_on_left: bool = False) -> Any:
        if self.base_ring().has_coerce_map_from(parent(scalar)):
            return IndexedFreeModuleElement._acted_upon_(self, scalar, self_on_left)
        return self._home()._scaled(self, scalar)

    def __rmul__(self, scalar: Any) -> Any:
        product = self._acted_upon_(scalar)
        return NotImplemented if product is None else product

    def __truediv__(self, scalar: Any) -> Any:
        return divided(self, scalar)

    def __reduce__(self) -> Any:
        summands = [(tuple(state), x) for state, x in self.monomial_coefficients(False).items()]
        vector = Call(self._home(), "from_terms", summands)
        return Call(self.parent(), "__call__", vector).__reduce__()

    def _grade(self, what: str) -> Any:
        home = self._home()
        grading = home._core.engine.finest_grading
        pieces = [grading.piece_of(word) for word in home._words_of(self)]
        number = home._core.engine.relations.number
        grades = {number(x.level) if what == "level" else grading.charge_of(x) for x in pieces}
        if len(grades) != 1:
            raise ValueError(f"this vector has no single {what}")
        return grades.pop()

    def level(self) -> Any:
        r"""
        Return the level of a homogeneous vector.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: A = w_algebras.N2()
            sage: (A["Gp"][-3/2] * A.verma_module().highest_weight_vector()).level()
            3/2
        """
        return self._grade("level")

    def charge(self) -> Any:
        r"""
        Return the charge of a homogeneous vector, counted from the top state.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: A = w_algebras.N2()
            sage: (A["Gp"][-3/2] * A.verma_module().highest_weight_vector()).charge()
            1
        """
        return public_charge(self._grade("charge"))

    def inner_product(self, other: Vector) -> Any:
        r"""
        Return the value of the form, which is bilinear.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: A = w_algebras.Virasoro()
            sage: u = A["L"][-2] * A.verma_module().highest_weight_vector()
            sage: u.inner_product(u)
            1/2*c + 4*h
        """
        if not isinstance(other, Vector):
            raise TypeError(f"inner_product() takes a vector of the same module, not {other!r:.80}")
        left, right = get_coercion_model().canonical_coercion(
            self._home()(self), other._home()(other)
        )
        home = left.parent()
        return inner_product(home._core, home._words_of(left), home._words_of(right))

    def to_vector(self, *arguments: Any, **options: Any) -> Any:
        r"""
        Return the coordinates in the graded piece.

        A vector of the module takes the piece of its level, and that of its charge too if
        the level is infinite.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: M = w_algebras.Virasoro(1/2).verma_module(h=1/16)
            sage: M.singular_vectors(2)[0].to_vector()
            (-3, 4)
        """
        home = self.parent()
        if not isinstance(home, GradedPiece):
            infinite = home._core.engine.finest_grading.unbounded
            home = home.graded_piece(self.level(), self.charge() if infinite else None)
        return super(Vector, home(self)).to_vector(*arguments, **options)

    def _vector_(self, ring: Any = None, *arguments: Any, **options: Any) -> Any:
        if isinstance(self.parent(), GradedPiece):
            return IndexedFreeModuleElement._vector_(self, ring, *arguments, **options)
        return self.to_vector(ring)

    def lift(self) -> Vector:
        r"""
        Return a vector of the Verma module that this vector of a quotient is the class of.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: M = w_algebras.Virasoro(1/2).verma_module(h=0)
            sage: M.irreducible_quotient().graded_piece(2).an_element().lift().parent() is M
            True
        """
        return self._home().verma_module()._from_words(self._home()._words_of(self))

    def annihilating_modes(self, level: Any, charge: Any = None) -> list[Any]:
        r"""
        Return a basis of the combinations of modes that kill this vector.

        They are combinations of the ordered products of raising modes that lower the level
        by ``level``. If that is negative, they are products of negative modes, and give the
        relations among this vector's descendants. Zero modes never occur. ``charge`` keeps
        the products of one total charge.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: A = w_algebras.Virasoro(1)
            sage: u = A["L"][-2] * A.verma_module(h=1).highest_weight_vector()
            sage: u.annihilating_modes(2)
            [-4*L[2] + 3*L[1]^2]
            sage: A.vacuum_module().highest_weight_vector().annihilating_modes(-2)
            [L[-1]^2]
        """
        return annihilating_modes(self._home(), self._home()(self), level, charge)


class States(Parent):
    """The keys of a module's basis."""

    def __init__(self, module: Any) -> None:
        self._module = module
        Parent.__init__(self, facade=True, category=EnumeratedSets())

    def _repr_(self) -> str:
        return f"States of the {self._module}"

    def __contains__(self, state: Any) -> bool:
        return self._module._has_state(state)

    def _element_constructor_(self, state: Any) -> State:
        if state not in self:
            raise ValueError(
                f"{state!r:.80} is not the key of a basis vector of the {self._module}"
            )
        return State(*state)

    def __iter__(self) -> Iterator[State]:
        """List the states level by level. If a level is infinite, list its highest charge only."""
        module = self._module
        charge = 0 if module._core.engine.finest_grading.unbounded else None
        for level in itertools.count():
            yield from module.graded_piece(level * module._core.level_step(), charge).basis().keys()

    def _an_element_(self) -> State:
        return State((), 0)


class GradedPiece(Collectable, CombinatorialFreeModule):
    r"""
    The states of one level of a module, or of one level and charge.

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: P = w_algebras.N2().verma_module().graded_piece(1, charge=0)
        sage: list(P.basis())
        [L[-1]*|v>, J[-1]*|v>, Gp[-1/2]*Gm[-1/2]*|v>]
        sage: TestSuite(P).run()
    """

    Element = Vector

    @staticmethod
    def __classcall_private__(cls: Any, *arguments: Any) -> GradedPiece:
        return typecall(cls, *arguments)  # The module keeps its pieces unique.

    def __init__(self, module: Any, level: Any, charge: Any, states: list[State]) -> None:
        self._module, self._level, self._charge = module, level, charge
        ring = module.base_ring()
        CombinatorialFreeModule.__init__(
            self,
            ring,
            FiniteEnumeratedSet(states),
            category=ModulesWithBasis(ring.category()).FiniteDimensional(),
            sorting_key=module._sort_key,
        )
        self._states = frozenset(states)

    def __reduce__(self) -> Any:
        return Call(self._module, "graded_piece", self._level, self._charge).__reduce__()

    def _repr_(self) -> str:
        charge = "" if self._charge is None else f" and charge {self._charge}"
        return f"Level {self._level}{charge} of the {self._module}"

    def _repr_term(self, state: State) -> str:
        return self._module._repr_term(state)

    def _ascii_art_term(self, state: State) -> Any:
        return self._module._ascii_art_term(state)

    def _unicode_art_term(self, state: State) -> Any:
        return self._module._unicode_art_term(state)

    def _latex_term(self, state: State) -> str:
        return self._module._latex_term(state)

    def __contains__(self, value: Any) -> bool:
        return value in self._module and self._states.issuperset(value.support())

    def _coerce_map_from_(self, other: Any) -> bool:
        return False

    def _pushout_(self, other: Any) -> Any:
        other = other._module if isinstance(other, GradedPiece) else other
        return self._module._pushout_(other)

    def cardinality(self) -> Any:
        r"""
        Return the number of vectors.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: M = w_algebras.Virasoro(GF(5)(1)).verma_module(h=1)
            sage: M.graded_piece(2).cardinality(), M.graded_piece(1/2).cardinality()
            (25, 1)
        """
        ring, size = self.base_ring(), len(self._states)
        return ring.cardinality() ** size if ring.is_finite() else Infinity if size else ZZ(1)

    def construction(self) -> None:
        r"""
        Return ``None``: a piece is not built from its ring alone.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: w_algebras.Virasoro().verma_module().graded_piece(1).construction()
        """

    def _element_constructor_(self, value: Any) -> Vector:
        if not isinstance(value, Vector):
            return CombinatorialFreeModule._element_constructor_(self, value)
        coefficients = self._module(value).monomial_coefficients()
        if not self._states.issuperset(coefficients):
            raise ValueError(f"this vector does not lie in {self}")
        return self._from_dict(coefficients)
