"""Whether a table of OPEs defines an algebra, and where it fails if it does not."""

from __future__ import annotations

from collections.abc import Sequence

from sage.rings.rational import Rational

from sage_weaver import rings
from sage_weaver.opes import terms
from sage_weaver.opes.table import Table
from sage_weaver.vertex.blame import blame
from sage_weaver.vertex.identities import Failure, statement_text


def _charge_text(charge: tuple[Rational, ...]) -> str:
    return str(charge[0] if len(charge) == 1 else list(charge))


_ON_THE_PLANE = (
    ". Modes are those of the plane, where L_0 is 0 on the vacuum: "
    "Virasoro's central term goes as m^3 - m, not as m^3"
)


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
                            + (_ON_THE_PLANE if what == "weight" and not term else "")
                        )


def jacobi_message(table: Table, failures: Sequence[Failure], reason: str = "") -> str:
    """Describe the first of the ``failures`` of the Jacobi identity, and what may mend it."""
    advice = blame(table, list(dict.fromkeys(failure.generators for failure in failures)))
    if rings.variable_names(table.ring):
        advice += " To solve for a parameter, pass check=False and call jacobi_conditions()."
    return f"{failures[0].describe(table)}. {reason}{advice}"
