"""Names, fields, modes and states in text and in LaTeX."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from typing import Any

from sage.all import latex

from sage_weaver.opes import terms
from sage_weaver.opes.terms import Term

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_COMMANDS = {name: f"\\{name}" for name in _GREEK.split()}
_COMMANDS |= dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", list(_COMMANDS.values())))
_ESCAPES = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
}


def escaped(text: str) -> str:
    """Return the user's ``text`` so that LaTeX prints it as it is, in text mode."""
    return "".join(_ESCAPES.get(x, x if x.isprintable() else " ") for x in text)


def name_latex(name: str) -> str:
    """Typeset the name of a generator or a label."""
    if name in _COMMANDS:
        return _COMMANDS[name]
    if re.fullmatch("[A-Za-z]", name):
        return name
    return rf"\mathrm{{{escaped(name)}}}" if name.isascii() else rf"\text{{{escaped(name)}}}"


def term_latex(term: Term, names: Sequence[str]) -> str:
    if not term:
        return "1"
    if terms.is_letter(term):
        order = term[1]
        prefix = "" if order == 0 else r"\partial " if order == 1 else rf"\partial^{{{order}}} "
        return prefix + name_latex(names[term[0]])
    return rf"({term_latex(term[0], names)}\, {term_latex(term[1], names)})"


def sum_latex(summands: Sequence[tuple[Any, str]]) -> str:
    typeset = [(str(latex(coefficient)), monomial) for coefficient, monomial in summands]
    return terms.sum_text(typeset, " ", r"\left({}\right)")


def modes_text(modes: Sequence[tuple[str, Any]]) -> str:
    """Write a product of modes ``(field, number)`` as it can be typed."""
    powers = ((mode, len(list(run))) for mode, run in itertools.groupby(modes))
    return "*".join(f"{name}[{n}]" + (f"^{k}" if k > 1 else "") for (name, n), k in powers)


def modes_latex(modes: Sequence[tuple[str, Any]]) -> str:
    """Typeset a product of modes whose fields are already in LaTeX."""
    powers = ((mode, len(list(run))) for mode, run in itertools.groupby(modes))
    return " ".join(f"{name}_{{{n}}}" + (f"^{{{k}}}" if k > 1 else "") for (name, n), k in powers)
