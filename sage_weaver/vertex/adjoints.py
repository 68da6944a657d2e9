"""Whether the adjoint is an involution that reverses brackets."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from sage_weaver.engine.engine import Engine
from sage_weaver.engine.module_data import ModuleData
from sage_weaver.engine.relations import binomial
from sage_weaver.linear import sparse
from sage_weaver.opes.table import Table
from sage_weaver.opes.terms import Field
from sage_weaver.vertex.identities import Failure, bracket_text


def adjoint_failures(original: Table) -> Iterator[Failure]:
    engine = Engine(ModuleData.vacuum(original))
    fields = engine.fields
    table, one, rational = fields.table, fields.coefficients.one, fields.coefficients.rational
    for i, generator in enumerate(table.generators):
        for term in table.adjoints[i]:
            if (
                table.is_odd(term) != generator.odd
                or (table.weight(term) - generator.weight).denominator() != 1
            ):
                text = f"the adjoint of {generator.name} has another parity or moding in"
                yield Failure(text, {term: original.ring.one()}, (i,))
                return
    for i, name in enumerate(table.names):
        twice = fields.adjoint(fields.adjoint({(i, 0): one}))
        sparse.add_to(twice, {(i, 0): -one})
        if residue := engine.lower(twice):
            yield Failure(f"the adjoint of the adjoint of {name} differs from it by", residue, (i,))
    for i, j in itertools.combinations_with_replacement(range(len(table.names)), 2):
        # Both sides of [A_m, B_n}^+ = -+[A_m^+, B_n^+} are polynomials in m.
        sign = -1 if table.generators[i].odd and table.generators[j].odd else 1
        weight, right = table.generators[i].weight, fields.adjoint({(j, 0): one})
        parts = [
            (1, weight, p, fields.adjoint(x), 1) for p, x in table.opes.get((i, j), {}).items()
        ]
        for term, scalar in fields.adjoint({(i, 0): one}).items():
            ope = fields.ope({term: scalar}, right)
            parts += [(-1, table.weight(term), p, x, sign) for p, x in ope.items()]
        for m in (x + 1 - weight for x in range(max((p[2] for p in parts), default=0))):
            total: Field = {}
            for direction, delta, pole, field, factor in parts:
                scalar = factor * binomial(direction * m + delta - 1, pole - 1)
                sparse.add_to(total, field, rational(scalar))
            if residue := engine.lower(total):
                bracket = bracket_text(table, i, f"{{{m}}}", j, "n")
                yield Failure(f"the adjoint does not reverse {bracket}: it leaves", residue, (i, j))
                break


def check_adjoint(table: Table) -> None:
    """Raise ``ValueError`` unless the adjoint is an involution that reverses brackets."""
    for failure in adjoint_failures(table):
        names = " or ".join(dict.fromkeys(table.names[i] for i in failure.generators))
        raise ValueError(f"{failure.describe(table)}. Check the adjoint of {names}.")
