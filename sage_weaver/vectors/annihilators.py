"""The combinations of modes that kill a vector."""

from __future__ import annotations

from typing import Any

from sage.rings.rational import Rational
from sage.structure.element import Element
from sage.structure.parent import Parent

from sage_weaver.cores.graded import GivenCharge
from sage_weaver.linear.matrices import ExactMatrices
from sage_weaver.linear.sparse import column_matrix
from sage_weaver.linear.subspaces import Subspace
from sage_weaver.opes import terms
from sage_weaver.rings.numbers import Number, rational
from sage_weaver.rings.scaling import primitive_scale


def _ordered_products(module: Parent, total: Rational) -> list[tuple]:
    """List the ordered products of modes that have the sign of ``total`` and add up to it."""
    relations, sign = module._core.engine.relations, total.sign()
    module._core.require_room("the products of modes", abs(total), None)
    steps, unit = int(module._core.steps(abs(total)).floor()), relations.unit
    modes = sorted(
        (
            (relations.number(sign * depth), (i, 0))
            for i, offset in enumerate(relations.moding)
            for depth in range(sign * offset % unit or unit, steps + 1, unit)
        ),
        key=lambda mode: -abs(mode[0]),
    )
    partial: list[tuple[tuple, Any]] = [((), abs(total))]
    for n, letter in modes:
        for product, left in partial:
            if left >= abs(n) and not (relations.odd[letter[0]] and (n, letter) in product):
                partial.append(((*product, (n, letter)), left - abs(n)))
    return sorted((tuple(sorted(product)) for product, left in partial if not left), key=len)


def annihilating_modes(
    module: Parent, vector: Element, level: Number, charge: GivenCharge
) -> list[Any]:
    """Return a basis of the combinations that lower by ``level`` and kill ``vector``."""
    algebra, table = module.algebra(), module._core.data.data.table
    products = _ordered_products(module, rational(level, "a level"))
    if charge is not None:
        total = module._core.charge(charge)
        products = [x for x in products if table.charge(terms.nest([t for _, t in x])) == total]
    home = algebra._at(
        {x: module._core.verma.values[x] for x in algebra.parameters()}, module.base_ring()
    ).modes()
    monomials = [home._from_dict({product: home.base_ring().one()}) for product in products]
    images = [module._words_of(monomial * vector) for monomial in monomials]
    field = module.base_ring().fraction_field()
    m = ExactMatrices(field)
    equations = column_matrix(field, images, list({word for x in images for word in x}))
    combinations = []
    for row in m.entries(Subspace.kernel(m, [equations.transpose()], len(products)).basis):
        scale = primitive_scale(list(row.values()))
        combinations.append(
            home._from_dict({products[k]: home.base_ring()(x * scale) for k, x in row.items()})
        )
    return combinations
