"""The identities that a table of OPEs must obey, and the ones that it breaks."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sage_weaver.engine.engine import Engine
from sage_weaver.engine.module_data import ModuleData
from sage_weaver.engine.relations import binomial
from sage_weaver.linear import sparse
from sage_weaver.opes.table import Statement, Table
from sage_weaver.opes.terms import Field


@dataclass(frozen=True)
class Failure:
    """An identity that does not hold: ``residue`` should be zero."""

    text: str
    residue: Field
    generators: tuple[int, ...]


def _bracket_text(table: Table, i: int, m: Any, j: int, n: Any) -> str:
    opening, closing = "{}" if table.generators[i].odd and table.generators[j].odd else "[]"
    return f"{opening}{table.names[i]}_{m}, {table.names[j]}_{n}{closing}"


def statement_text(table: Table, statement: Statement) -> str:
    return f"{_bracket_text(table, statement.left, 'm', statement.right, 'n')} ({statement.where})"


class Identities:
    """Skew symmetry and the Jacobi identity, tested by acting in the vacuum module."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._engine = Engine(ModuleData.vacuum(table))

    def skew_failures(self) -> Iterator[Failure]:
        fields = self._engine.fields
        table = fields.table
        first: dict[frozenset[int], Statement] = {}
        for statement in table.statements:
            i, j = statement.left, statement.right
            original = first.setdefault(frozenset((i, j)), statement)
            if original is not statement:
                other = table.opes[i, j]
                text = (
                    f"the pair {table.names[i]}, {table.names[j]} is given twice, inconsistently "
                    f"with skew symmetry: {statement_text(table, statement)} and {original.where}"
                )
            elif i == j:
                other = table.opposite(statement)
                text = f"{statement_text(table, statement)} breaks skew symmetry"
                generator = table.generators[i]
                if generator.weight.denominator() == 2 and not generator.odd:
                    text += f" (if {generator.name} is a fermion, declare it with odd = true)"
                text += ": it and its reverse"
            else:
                continue
            for pole in sorted(other.keys() | statement.ope.keys(), reverse=True):
                difference = dict(statement.ope.get(pole, {}))
                sparse.add_to(difference, other.get(pole, {}), -fields.coefficients.one)
                if residue := self._engine.lower(fields.normal_form(difference)):
                    yield Failure(f"{text} differ at the pole of order {pole} by", residue, (i, j))

    def jacobi_failures(self, triples: Any = None) -> Iterator[Failure]:
        """Test ``A_m B_n C -+ B_n A_m C = [A_m, B_n} C`` for the modes that kill the vacuum."""
        fields = self._engine.fields
        operators = fields.operators
        relations, one = operators.relations, operators.coefficients.one
        generators, unit = self.table.generators, relations.unit
        weights = [int(generator.weight * unit) for generator in generators]
        # Given skew symmetry, one order of each triple is enough.
        by_weight = sorted(range(len(generators)), key=weights.__getitem__)
        for i, j, k in triples or itertools.combinations_with_replacement(by_weight, 3):
            if not any(self.table.opes.get(pair) for pair in ((i, j), (i, k), (j, k))):
                continue
            a, b, state = {(i, 0): one}, {(j, 0): one}, fields.state({(k, 0): one})
            sign = one if generators[i].odd and generators[j].odd else -one
            for m in range(unit - weights[i], weights[k] + weights[j], unit):
                for n in range(unit - weights[j], weights[k] - m + 1, unit):
                    total = operators.apply(a, m, operators.apply(b, n, state))
                    sparse.add_to(total, operators.apply(b, n, operators.apply(a, m, state)), sign)
                    bracket = operators.apply(relations.bracket(i, m, j, n), m + n, state)
                    sparse.add_to(total, bracket, -one)
                    if residue := self._engine.lower(fields.field(total)):
                        names = [generators[x].name for x in (i, j, k)]
                        numbers = (relations.number(m), relations.number(n), -generators[k].weight)
                        modes = ", ".join(f"{x}_{{{y}}}" for x, y in zip(names, numbers))
                        text = (
                            f"the Jacobi identity fails for {', '.join(names)}: the modes {modes}"
                        )
                        yield Failure(f"{text} leave", residue, (i, j, k))

    def failures(self) -> Iterator[Failure]:
        return itertools.chain(self.skew_failures(), self.jacobi_failures())

    def adjoint_failures(self) -> Iterator[Failure]:
        fields = self._engine.fields
        table, one, rational = fields.table, fields.coefficients.one, fields.coefficients.rational
        for i, generator in enumerate(table.generators):
            for term in table.adjoints[i]:
                if (
                    table.is_odd(term) != generator.odd
                    or (table.weight(term) - generator.weight).denominator() != 1
                ):
                    text = f"the adjoint of {generator.name} has another parity or moding in"
                    yield Failure(text, {term: self.table.ring.one()}, (i,))
                    return
        for i, name in enumerate(table.names):
            twice = fields.adjoint(fields.adjoint({(i, 0): one}))
            sparse.add_to(twice, {(i, 0): -one})
            if residue := self._engine.lower(twice):
                yield Failure(
                    f"the adjoint of the adjoint of {name} differs from it by", residue, (i,)
                )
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
                if residue := self._engine.lower(total):
                    bracket = _bracket_text(table, i, f"{{{m}}}", j, "n")
                    yield Failure(
                        f"the adjoint does not reverse {bracket}: it leaves", residue, (i, j)
                    )
                    break
