r"""
Sums of vectors, in a module or in one of its pieces.

Sage's own versions trust their input. These check each key, and enlarge the ring for a
coefficient that it lacks.

EXAMPLES::

    sage: from sage_weaver import w_algebras
    sage: M = w_algebras.Virasoro().verma_module()
    sage: M.linear_combination([(M.highest_weight_vector(), sqrt(2))])
    sqrt2*|v>
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from sage.structure.element import Element
from sage.structure.parent import Parent

from sage_weaver.linear.echelon import Echelon
from sage_weaver.opes.values import exact
from sage_weaver.rings.numbers import Number

__all__ = [
    "_monomial",
    "term",
    "sum",
    "sum_of_monomials",
    "sum_of_terms",
    "linear_combination",
    "echelon_form",
]


def _monomial(self: Parent, key: object) -> Element:
    return self._from_dict({self._key(key): self.base_ring().one()})


def term(self: Parent, index: object, coeff: Number | None = None) -> Element:
    r"""
    Return a multiple of a basis vector.

    INPUT:

    - ``index`` -- the basis vector, or its key ``(modes, top)``
    - ``coeff`` -- the coefficient; by default 1

    OUTPUT: a vector, over a larger ring if the coefficient needs one

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: w_algebras.Virasoro().verma_module().term(([("L", -2)], 0), 3)
        3*L[-2]*|v>
    """
    return self.sum_of_terms([(index, 1 if coeff is None else coeff)])


def sum_of_terms(
    self: Parent, terms: Iterable[tuple[object, Number]], distinct: bool = False
) -> Element:
    r"""
    Return a sum of multiples of basis vectors.

    INPUT:

    - ``terms`` -- pairs of a basis vector or its key, and a coefficient
    - ``distinct`` -- ignored

    OUTPUT: a vector, over a larger ring if a coefficient needs one

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: M = w_algebras.Virasoro().verma_module()
        sage: M.sum_of_terms([(([("L", -2)], 0), 3), (([], 0), 1)])
        |v> + 3*L[-2]*|v>
    """
    pairs = [(self._key(key), exact(x, "a coefficient")) for key, x in terms]
    return self._with_terms(pairs)


def sum_of_monomials(self: Parent, indices: Iterable[object]) -> Element:
    r"""
    Return a sum of basis vectors.

    INPUT:

    - ``indices`` -- the basis vectors, or their keys

    OUTPUT: a vector

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: P = w_algebras.Virasoro().verma_module().graded_piece(2)
        sage: P.sum_of_monomials(P.basis().keys())
        L[-2]*|v> + L[-1]^2*|v>
    """
    return self.sum_of_terms((key, 1) for key in indices)


def linear_combination(
    self: Parent,
    iter_of_elements_coeff: Iterable[tuple[Element, Number]],
    factor_on_left: bool = True,
) -> Element:
    r"""
    Return a linear combination of vectors of this module.

    INPUT:

    - ``iter_of_elements_coeff`` -- pairs of a vector and a coefficient
    - ``factor_on_left`` -- ignored, as scalars commute

    OUTPUT: a vector, over a larger ring if a coefficient needs one

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: P = w_algebras.Virasoro().verma_module().graded_piece(2)
        sage: P.linear_combination(zip(P.basis(), [1/2, 3]))
        1/2*L[-2]*|v> + 3*L[-1]^2*|v>
    """
    return self.sum(vector * scalar for vector, scalar in iter_of_elements_coeff)


def sum(self: Parent, iter_of_elements: Iterable[Element]) -> Element:
    r"""
    Return a sum of vectors of this module.

    INPUT:

    - ``iter_of_elements`` -- the vectors

    OUTPUT: a vector, over a ring that holds them all

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: P = w_algebras.Virasoro().verma_module().graded_piece(2)
        sage: P.sum(P.basis())
        L[-2]*|v> + L[-1]^2*|v>
    """
    _, vectors = self._home()._gather(x for x in iter_of_elements if x != 0)
    return self._with_terms([item for x in vectors for item in x.monomial_coefficients().items()])


def echelon_form(
    self: Parent,
    elements: Iterable[Element],
    row_reduced: bool = False,
    order: Sequence[object] | None = None,
) -> list[Element]:
    r"""
    Return a basis of the span of some vectors, in reduced echelon form.

    INPUT:

    - ``elements`` -- the vectors
    - ``row_reduced`` -- ignored: the form is always reduced
    - ``order`` -- the keys in the order of the columns; by default that of the basis

    OUTPUT: a list of vectors over the fraction field

    EXAMPLES::

        sage: from sage_weaver import w_algebras
        sage: P = w_algebras.Virasoro().verma_module().graded_piece(2)
        sage: u = P.sum(P.basis())
        sage: P.echelon_form([2*u, 3*u])
        [L[-2]*|v> + L[-1]^2*|v>]
    """
    module, vectors = self._home()._gather(elements)
    field = module.base_ring().fraction_field()
    rows = [{key: field(x) for key, x in u.monomial_coefficients().items()} for u in vectors]
    keys = sorted({key for row in rows for key in row}, key=module._sort_key)
    columns = dict.fromkeys([*map(self._key, order or ()), *keys])
    places = {key: -k for k, key in enumerate(columns)}
    span = Echelon(places.__getitem__, rows)
    return [self._with_terms(list(span.rows[key].items())) for key in columns if key in span.rows]
