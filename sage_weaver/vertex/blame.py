"""The brackets to suspect when the Jacobi identity fails."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from sage_weaver.opes import terms
from sage_weaver.opes.table import Statement, Table
from sage_weaver.vertex.identities import Identities, statement_text

_MAX_REPAIRS = 150


def _involved(table: Table, triple: tuple[int, ...]) -> set[frozenset[int]]:
    """Return the pairs whose brackets the Jacobi identity of ``triple`` uses directly."""
    pairs = set()
    for i, j, k in itertools.permutations(triple):
        pairs.add(frozenset((i, j)))
        for field in table.opes.get((i, j), {}).values():
            pairs |= {frozenset((x, k)) for term in field for x, _ in terms.letters(term)}
    return pairs


def _sign_repairs(table: Table, statement: Statement) -> Iterator[tuple[str, Statement]]:
    """Yield the statement with the sign changed on the terms made of the same generators."""

    def content(term: Any) -> tuple[int, ...]:
        return tuple(sorted(i for i, _ in terms.letters(term)))

    found = {content(term): term for field in statement.ope.values() for term in field}
    groups = {
        terms.term_text(terms.nest([(i, 0) for i in key]), table.names): {key} for key in found
    }
    groups = {f"the {text if text != '1' else 'central'} term of": x for text, x in groups.items()}
    if len(found) > 1:
        groups["all of"] = set(found)
    for text, group in groups.items():
        ope = {
            pole: {term: -x if content(term) in group else x for term, x in field.items()}
            for pole, field in statement.ope.items()
        }
        yield text, replace(statement, ope=ope)


def blame(table: Table, triples: list[tuple[int, ...]]) -> str:
    """Name a sign that mends the failing ``triples``, or else the brackets, likeliest first."""
    involved = [_involved(table, triple) for triple in triples]

    def share(statement: Statement) -> int:
        return sum(frozenset((statement.left, statement.right)) in pairs for pairs in involved)

    # Identities with composite fields use more brackets than they show; the simplest is safest.
    simplest = min(involved, key=len)
    suspects = [s for s in table.statements if frozenset((s.left, s.right)) in simplest]
    suspects.sort(key=share, reverse=True)
    repairs = ((s, *repair) for s in suspects for repair in _sign_repairs(table, s))
    mended = []
    for statement, text, changed in itertools.islice(repairs, _MAX_REPAIRS):
        statements = tuple(changed if s is statement else s for s in table.statements)
        trial = Identities(replace(table, statements=statements))
        if not any(itertools.chain(trial.jacobi_failures(triples[:1]), trial.failures())):
            mended.append(f"{text} {statement_text(table, statement)}")
    if mended:
        return f"Changing the sign of {', or of '.join(mended)} makes the algebra consistent."
    return f"Check {', '.join(statement_text(table, statement) for statement in suspects)}."
