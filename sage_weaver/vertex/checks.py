"""Whether a table of OPEs defines an algebra, and where it fails if it does not."""

from __future__ import annotations

from typing import Any

from sage_weaver import rings
from sage_weaver.opes import terms
from sage_weaver.opes.table import Table
from sage_weaver.rings.scaling import constant_scale
from sage_weaver.vertex.blame import blame
from sage_weaver.vertex.identities import Identities, statement_text


def _charge_text(charge: tuple[Any, ...]) -> str:
    return str(charge[0] if len(charge) == 1 else list(charge))


def check_gradings(table: Table) -> None:
    """Check weight, parity and charge. Without them the recursion need not end."""
    for statement in table.statements:
        pair = ((statement.left, 0), (statement.right, 0))
        for pole, field in statement.ope.items():
            for term in field:
                text = terms.term_text(term, table.names) if term else "the central term"
                for what, found, wanted in (
                    ("parity", *("odd" if table.is_odd(x) else "even" for x in (term, pair))),
                    ("charge", *(_charge_text(table.charge(x)) for x in (term, pair))),
                    ("weight", table.weight(term), table.weight(pair) - pole),
                ):
                    if found != wanted:
                        raise ValueError(
                            f"{statement_text(table, statement)} breaks {what}: at the pole of "
                            f"order {pole}, {text} has {what} {found} where {wanted} is needed"
                        )


def check_algebra(table: Table) -> None:
    """Raise ``ValueError`` unless skew symmetry and the Jacobi identity hold."""
    check_gradings(table)
    identities = Identities(table)
    for failure in identities.skew_failures():
        raise ValueError(failure.describe(table))
    failures = list(identities.jacobi_failures())
    if failures:
        advice = blame(table, list(dict.fromkeys(failure.generators for failure in failures)))
        if rings.variable_names(table.ring):
            advice += " To solve for a parameter, pass check=False and call jacobi_conditions()."
        raise ValueError(f"{failures[0].describe(table)}. {advice}")


def jacobi_conditions(table: Table) -> list[Any]:
    """Return polynomials that vanish, away from poles, exactly where ``table`` is consistent."""
    check_gradings(table)
    values = [x for failure in Identities(table).failures() for x in failure.residue.values()]
    if not rings.variable_names(table.ring):
        return [table.ring.one()] if values else []
    field = table.ring.fraction_field()
    numerators = (field(field(value).numerator()) for value in values)
    polynomials = dict.fromkeys(field.ring()(x * constant_scale([x])) for x in numerators)
    conditions: list[Any] = []
    for polynomial in sorted(polynomials, key=lambda x: (x.degree(), len(x.dict()))):
        if not any(condition.divides(polynomial) for condition in conditions):
            conditions.append(polynomial)
    return conditions
