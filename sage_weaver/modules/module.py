r"""
The base of Verma modules and their quotients: bases, vectors, and the action of modes.

EXAMPLES::

    sage: from sage_weaver import w_algebras
    sage: A = w_algebras.N1()
    sage: G, v = A["G"], A.verma_module().highest_weight_vector()
    sage: G[-1/2]^2 * v
    L[-1]*|v>
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

from sage.all import (
    CombinatorialFreeModule,
    Infinity,
    ModulesWithBasis,
    ascii_art,
    latex,
    unicode_art,
)
from sage.misc.classcall_metaclass import typecall

from sage_weaver import rings
from sage_weaver.display import notation
from sage_weaver.engine.operators import Word
from sage_weaver.linear import sparse
from sage_weaver.modules.graded import Graded, column_matrix
from sage_weaver.modules.vectors import GradedPiece, State, States, Vector
from sage_weaver.opes import terms
from sage_weaver.opes.specialization import substitute
from sage_weaver.opes.values import exact
from sage_weaver.parents.common import Collectable, Combination, Extendable, is_equal, public_charge
from sage_weaver.rings.numbers import rational
from sage_weaver.runtime.limits import require_memory
from sage_weaver.sectors.moding import moding_text
from sage_weaver.spaces.representation import QuotientData, Representation
from sage_weaver.spaces.space import Words
from sage_weaver.submodules.analysis import Analysis


class Module(Graded, Extendable, Collectable, CombinatorialFreeModule):
    """A module with a top. ``_verma`` is the Verma or vacuum module that it is a quotient of."""

    Element = Vector
    _verma: Any
    _CACHES: tuple[str, ...] = ("_analysis",)

    @staticmethod
    def __classcall__(cls: Any, *arguments: Any) -> Module:
        return typecall(cls, *arguments)  # See common.unique.

    def __init__(self, definition: QuotientData) -> None:
        self._data = definition
        # Weak, since Sage's table of coercions keeps a module for as long as a piece lives.
        self._graded_pieces: WeakValueDictionary[Any, GradedPiece] = WeakValueDictionary()
        ring = definition.data.ring
        CombinatorialFreeModule.__init__(
            self,
            ring,
            States(self),
            category=ModulesWithBasis(ring.category()),
            sorting_key=self._sort_key,
        )

    def _basis_words(self, level: Any, charge: Any) -> list[Word]:
        raise NotImplementedError

    def _apply(self, field: terms.Field, n: int, vector: Words) -> Words:
        """Act with a mode in the engine's steps. All coefficients lie in the base ring."""
        raise NotImplementedError

    def _reduce(self, vector: Words) -> Words:
        """Write a combination of any words in the basis."""
        raise NotImplementedError

    def _mapped(self, function: Callable[[Any], Any], ring: Any) -> Any:
        """Return this module with the homomorphism ``function`` to ``ring`` applied to its data."""
        raise NotImplementedError

    @cached_property
    def _analysis(self) -> Analysis:
        return Analysis(Representation(self._data, self._engine))

    def _forget(self) -> None:
        for name in self._CACHES:
            self.__dict__.pop(name, None)

    # Keys and notation

    def _state(self, word: Word) -> State:
        names, number = self._data.data.table.names, self._engine.relations.number
        modes = (divmod(mode, len(names)) for mode in word[:-1])
        return State(tuple((names[i], number(n)) for n, i in modes), word[-1])

    def _word(self, state: Any) -> Word:
        names, unit = self._data.data.table.names, self._engine.relations.unit
        return (*(int(n * unit) * len(names) + names.index(name) for name, n in state[0]), state[1])

    def _words_of(self, vector: Vector) -> dict[Word, Any]:
        return {self._word(state): x for state, x in vector.monomial_coefficients(False).items()}

    def _from_words(self, vector: Words) -> Vector:
        ring = self.base_ring()
        return self._from_dict({self._state(w): ring(x) for w, x in self._reduce(vector).items()})

    def _has_state(self, state: Any) -> bool:
        with contextlib.suppress(TypeError, ValueError, IndexError, KeyError):
            return self.from_terms([(state, 1)]).monomial_coefficients() == {state: 1}
        return False

    def _sort_key(self, state: State) -> Any:
        word = self._word(state)
        return -sum(n for _, n in state[0]), word[:-1], word[-1]

    def _ket(self, top: int, separator: str) -> str:
        data = self._data.data
        return (
            "0" if data.is_vacuum else "v" if len(data.form) == 1 else f"v{separator.format(top)}"
        )

    def _repr_term(self, state: State) -> str:
        return "*".join(
            filter(None, (notation.modes_text(state[0]), f"|{self._ket(state[1], '{}')}>"))
        )

    def _ascii_art_term(self, state: State) -> Any:
        return ascii_art(self._repr_term(state))

    def _unicode_art_term(self, state: State) -> Any:
        return unicode_art(self._repr_term(state))

    def _latex_term(self, state: State) -> str:
        modes = notation.modes_latex([(notation.name_latex(name), n) for name, n in state[0]])
        return rf"{modes} |{self._ket(state[1], '_{{{}}}')}\rangle".lstrip()

    def _latex_(self) -> str:
        values = self._verma._values.items()
        return rf"{self._SYMBOL}\left({', '.join(self._value_latex(*x) for x in values)}\right)"

    @staticmethod
    def _value_latex(name: str, value: Any) -> str:
        return notation.name_latex(name) + ("" if str(value) == name else f" = {latex(value)}")

    # Coercion

    def _is_relative(self, other: Any) -> bool:
        if not isinstance(other, Module) or (other._verma is other) != (self._verma is self):
            return False
        return _equal_data(self._data, other._data)

    def _coerce_map_from_(self, other: Any) -> bool:
        other = other._module if isinstance(other, GradedPiece) else other
        return other is self or (
            self._is_relative(other) and self.base_ring().has_coerce_map_from(other.base_ring())
        )

    def _pushout_(self, other: Any) -> Any:
        return super()._pushout_(other._module if isinstance(other, GradedPiece) else other)

    def _element_constructor_(self, value: Any) -> Vector:
        if not isinstance(value, Vector):
            return CombinatorialFreeModule._element_constructor_(self, value)
        home, ring = value._home(), self.base_ring()
        if home is self:
            return self._from_dict(value.monomial_coefficients())
        if not self._verma._is_relative(home._verma):
            raise TypeError(f"this vector belongs to the {home}, not to the {self}")
        return self._from_words(
            {w: rings.convert(x, ring) for w, x in home._words_of(value).items()}
        )

    def __contains__(self, value: Any) -> bool:
        return isinstance(value, Vector) and self.has_coerce_map_from(value.parent())

    def _an_element_(self) -> Vector:
        return self.highest_weight_vector()

    def _with_scalars(self, scalars: Sequence[Any]) -> tuple[Any, list[Any]]:
        # A symbol that has a value in this module stands for that value.
        symbols = rings.variable_names(self.base_ring())
        values = {name: x for name, x in self._verma._values.items() if name not in symbols}
        return super()._with_scalars([substitute(scalar, values) for scalar in scalars])

    def _gather(self, vectors: Iterable[Vector]) -> tuple[Any, list[Vector]]:
        """Return this module over a ring that holds ``vectors``, and them in it."""
        vectors, module = list(vectors), self
        for vector in vectors:
            if not isinstance(vector, Vector):
                raise TypeError(f"expected vectors of the module, not {vector!r:.80}")
            if not module.base_ring().has_coerce_map_from(vector.base_ring()):
                module = module._with_scalars([vector.base_ring().one()])[0]
        return module, list(map(module, vectors))

    # The action

    def _require_acting(self, algebra: Any) -> None:
        own = self.algebra()
        if algebra is own:
            return
        same = algebra._presentation.source == own._presentation.source
        if same and algebra._table.names == own._table.names:
            values = self._with_scalars(list(algebra.parameters().values()))[1]
            if all(map(is_equal, values, self._verma._values.values())):
                return
        raise TypeError(f"the {algebra} does not act on the {self}")

    def _mode_steps(self, term: terms.Term, n: Any) -> int:
        relations = self._engine.relations
        if not relations.has_mode(term, n):
            text = terms.term_text(term, self._data.data.table.names)
            modes = moding_text(relations.number(relations.offset(term)))
            raise ValueError(f"{text} has no mode {n} in this sector: its modes lie in {modes}")
        return int(n * relations.unit)

    def _act(self, mode: Any, vector: Vector) -> Vector:
        self._require_acting(mode.parent().algebra())
        products = mode.monomial_coefficients(False)
        module, scalars = self._with_scalars(list(products.values()))
        start, total, one = module._words_of(module(vector)), {}, module.base_ring().one()  # type: ignore[var-annotated]
        for product, scalar in zip(products, scalars):
            image = start
            for n, term in reversed(product):
                image = module._apply({term: one}, self._mode_steps(term, n), image)
            sparse.add_to(total, image, scalar)
        return module._from_dict({module._state(word): x for word, x in total.items()})

    def _field(self, field: Any) -> Combination:
        if isinstance(field, str):
            algebra = self.algebra()
            return algebra[field] if field.isidentifier() else algebra(field)
        if not isinstance(field, self.algebra().Element):
            raise TypeError(f"expected a field or a generator's name, not {field!r:.80}")
        self._require_acting(field.parent())
        return field

    def _acting(self, field: Combination, n: Any) -> tuple[Any, terms.Field, int]:
        """Return this module over a ring that holds ``field``, that field, and ``n`` in steps."""
        coefficients = field.monomial_coefficients()
        if n:
            coefficients.pop(terms.ONE, None)
        module, scalars = self._with_scalars(list(coefficients.values()))
        steps = [self._mode_steps(term, n) for term in coefficients]
        return module, dict(zip(coefficients, scalars)), steps[0] if steps else 0

    def _operator(self, field: Combination, n: Any, level: Any, charge: Any, target: Any) -> Any:
        module, coefficients, steps = self._acting(field, n)
        sources = module._basis_words(level, charge)
        targets = module._basis_words(level - n, target) if level >= n else []
        self._require_entries(len(sources), len(targets))
        columns = module._columns(coefficients, steps, sources)
        return column_matrix(module.base_ring(), columns, targets)

    def _columns(self, field: terms.Field, n: int, words: Sequence[Word]) -> list[Words]:
        return [self._apply(field, n, {word: self.base_ring().one()}) for word in words]

    @staticmethod
    def _require_entries(height: int, width: int) -> None:
        require_memory("the operator matrix", max(height, width), 24 * height * width)

    # Public methods

    def algebra(self) -> Any:
        r"""
        Return the algebra that acts.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: w_algebras.Virasoro().verma_module(c=1).algebra()
            Virasoro algebra at c = 1
        """
        return self._verma._algebra

    def labels(self) -> dict[str, Any]:
        r"""
        Return the values of the labels by name. A symbolic one is a variable.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: w_algebras.W3().verma_module(h=1).labels()
            {'h': 1, 'w': w}
        """
        parameters = self.algebra().parameters()
        return {name: x for name, x in self._verma._values.items() if name not in parameters}

    def change_ring(self, ring: Any) -> Any:
        r"""
        Return the same module with coefficients in a larger ``ring``.

        Of ``QQbar``, only the number field that the module needs is taken.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: w_algebras.Virasoro(1).verma_module(h=3).change_ring(GF(7)).gram_matrix(1)
            [6]
        """
        return (
            self
            if ring is self.base_ring()
            else self._mapped(lambda x: rings.convert(x, ring), ring)
        )

    def cardinality(self) -> Any:
        r"""
        Return the number of vectors of a Verma module. That of a quotient is not known.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: w_algebras.Virasoro().verma_module().cardinality()
            +Infinity
        """
        if self._verma is not self:
            raise NotImplementedError("a quotient's states are only counted level by level")
        return Infinity

    def construction(self) -> None:
        r"""
        Return ``None``: a module is not built from its ring alone.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: w_algebras.Virasoro().verma_module().construction()
        """

    def highest_weight_vector(self, index: Any = 0) -> Vector:
        r"""
        Return the top state, or the one of this ``index`` in a larger top.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: A = w_algebras.SW32_2()
            sage: A["G"][0] * A.verma_module(sector="R").highest_weight_vector()
            |v1>
        """
        size = len(self._data.data.form)
        if index not in range(size):
            raise ValueError(
                f"the top has {size} state(s), numbered from 0, and no state {index!r}"
            )
        return self._from_words({(int(index),): self.base_ring().one()})

    def from_terms(self, summands: Iterable[tuple[Any, Any]]) -> Vector:
        r"""
        Return a sum given as pairs of a key ``(modes, top)`` and a coefficient.

        The modes are pairs ``(name, n)`` from the left, in any order.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: M = w_algebras.Virasoro().verma_module()
            sage: M.from_terms([(([("L", -1), ("L", -2)], 0), 5)])
            5*L[-3]*|v> + 5*L[-2]*L[-1]*|v>
        """
        algebra, total = self.algebra(), {}  # type: ignore[var-annotated]
        for (modes, top), scalar in summands:
            vector: Words = self._words_of(self.highest_weight_vector(top))
            for name, n in reversed(modes):
                _, field, steps = self._acting(algebra[name], rational(n, "a mode number"))
                vector = self._apply(field, steps, vector)
            sparse.add_to(
                total, vector, rings.convert(exact(scalar, "a coefficient"), self.base_ring())
            )
        return self._from_dict({self._state(word): x for word, x in total.items()})

    def graded_piece(self, level: Any, charge: Any = None) -> GradedPiece:
        r"""
        Return the states of ``level`` as a free module.

        In a Verma module, the basis is the properly ordered states in lexicographic order.

        EXAMPLES::

            sage: from sage_weaver import w_algebras
            sage: P = w_algebras.N1().verma_module().graded_piece(3/2)
            sage: list(P.basis())
            [G[-3/2]*|v>, L[-1]*G[-1/2]*|v>]
        """
        self._steps(level)
        level = rational(level, "a level")
        charge = None if charge is None else public_charge(self._charge(charge))
        piece = self._graded_pieces.get((level, charge))
        if piece is None:
            states = list(map(self._state, self._basis_words(level, charge)))
            piece = self._graded_pieces[level, charge] = GradedPiece(self, level, charge, states)
        return piece


def word_order(word: Word) -> tuple[Word, int]:
    return word[:-1], word[-1]


def _equal_data(left: QuotientData, right: QuotientData) -> bool:
    """Tell whether two definitions agree in a ring that holds both."""
    if left.data.table.names != right.data.table.names:
        return False
    try:
        ring = rings.common_ring([left.data.ring.one(), right.data.ring.one()])[0]
        return (
            len({x.map(lambda value: rings.convert(value, ring), ring).key for x in (left, right)})
            == 1
        )
    except ValueError:
        return False
