"""How modes and fields act on a module."""

from __future__ import annotations

from sage.rings.rational import Rational
from sage.structure.element import Matrix
from sage.structure.parent import Parent

from sage_weaver.cores.graded import MAX_GRADE, GivenCharge
from sage_weaver.linear import sparse
from sage_weaver.linear.sparse import column_matrix
from sage_weaver.opes import terms
from sage_weaver.parents.combinations import Combination
from sage_weaver.parents.common import (
    is_equal,
)
from sage_weaver.runtime.limits import SizeLimitError, require_memory
from sage_weaver.vectors.vector import Vector

__all__ = ["_require_acting", "_act", "_field", "_acting", "_operator"]


def _require_acting(self: Parent, algebra: Parent) -> None:
    own = self.algebra()
    if algebra is own:
        return
    if algebra._covers(own):
        parameters, values = algebra.parameters(), self._core.verma.values
        scalars = self._with_scalars(list(parameters.values()))[1]
        if all(x in values and is_equal(y, values[x]) for x, y in zip(parameters, scalars)):
            return
    raise TypeError(f"the {algebra} does not act on the {self}")


def _act(self: Parent, mode: Combination, vector: Vector) -> Vector:
    self._require_acting(mode.parent().algebra())
    products = mode.monomial_coefficients(False)
    if any(len(product) > MAX_GRADE for product in products):
        raise SizeLimitError(f"a product of more than {MAX_GRADE} modes is too long to act with")
    module, scalars = self._with_scalars(list(products.values()))
    start, total, one = module._words_of(module(vector)), {}, module.base_ring().one()  # type: ignore[var-annotated]
    for product, scalar in zip(products, scalars):
        image = start
        for n, term in reversed(product):
            image = module._core.apply({term: one}, self._core.mode_steps(term, n), image)
        sparse.add_to(total, image, scalar)
    return module._from_dict({module._core.state(word): x for word, x in total.items()})


def _field(self: Parent, field: Combination | str) -> Combination:
    if isinstance(field, str):
        algebra = self.algebra()
        return algebra[field] if field.isidentifier() else algebra(field)
    if not isinstance(field, self.algebra().Element):
        raise TypeError(f"expected a field or a generator's name, not {field!r:.80}")
    self._require_acting(field.parent())
    return field


def _acting(self: Parent, field: Combination, n: Rational) -> tuple[Parent, terms.Field, int]:
    """Return this module over a ring that holds ``field``, that field, and ``n`` in steps."""
    coefficients = field.monomial_coefficients()
    if n:
        coefficients.pop(terms.ONE, None)
    module, scalars = self._with_scalars(list(coefficients.values()))
    steps = [self._core.mode_steps(term, n) for term in coefficients]
    return module, dict(zip(coefficients, scalars)), steps[0] if steps else 0


def _operator(
    self: Parent,
    field: Combination,
    n: Rational,
    level: Rational,
    charge: GivenCharge,
    target: GivenCharge,
) -> Matrix:
    module, coefficients, steps = self._acting(field, n)
    sources = module._core.basis_words(level, charge)
    targets = module._core.basis_words(level - n, target) if level >= n else []
    _require_entries(len(sources), len(targets))
    columns = module._core.columns(coefficients, steps, sources)
    return column_matrix(module.base_ring(), columns, targets)


def _require_entries(height: int, width: int) -> None:
    require_memory("the operator matrix", max(height, width), 24 * height * width)
