r"""
The target of the Miura map: the currents of `g_0`, and the neutral bosons.

The map forgets the letters of negative grade, and is injective on the W-algebra at every level.
The neutral currents get a new basis that begins with the centre of `g_0`. Those are free bosons,
most of which can be dropped when a product is to be recognized.
"""

from __future__ import annotations

from dataclasses import replace

from sage.all import QQ, cached_method, matrix

from sage_weaver.constructions.kac_wakimoto import POLYNOMIALS, Complex
from sage_weaver.engine.coefficients import Coefficients
from sage_weaver.engine.module_data import ModuleData
from sage_weaver.engine.operators import TOP, Operators, Vector
from sage_weaver.linear import sparse
from sage_weaver.opes.table import Ope, Statement
from sage_weaver.opes.terms import ONE


class MiuraMap:
    """Letters keep their numbers. ``central`` lists those of the centre."""

    def __init__(self, source: Complex) -> None:
        self._source, table = source, source.operators.data.table
        letters = [a for a, grade in enumerate(source.grades) if grade >= 0]
        currents = [a for a in letters if source.grades[a] == 0]
        neutral = [a for a in currents if not any(source.g.charges[source.letters[a]])]
        brackets = {
            (a, b): table.opes.get((a, b), {}).get(1, {}) for a in currents for b in currents
        }
        keys = sorted({(b, term) for a in neutral for b in currents for term in brackets[a, b]})
        action = [QQ(brackets[a, b].get(term, 0)) for a in neutral for b, term in keys]
        centre = matrix(QQ, len(neutral), len(keys), action).left_kernel().basis_matrix()
        derived = [QQ(x.get((a, 0), 0)) for x in brackets.values() if x for a in neutral]
        derived_space = matrix(QQ, len(derived) // len(neutral), len(neutral), derived).row_space()
        basis = centre.stack(derived_space.basis_matrix())
        self.central = neutral[: centre.nrows()]
        #: Each new letter in the old ones, and each old letter in the new ones.
        self._old, self._new = (
            {a: {a: POLYNOMIALS.one()} for a in letters}
            | {
                a: {b: POLYNOMIALS(x) for b, x in zip(neutral, row) if x}
                for a, row in zip(neutral, change.rows())
            }
            for change in (basis, ~basis)
        )
        statements = tuple(
            Statement(a, b, ope, "")
            for a in letters
            for b in letters
            if b <= a and (ope := self._ope(a, b))
        )
        data = ModuleData.vacuum(replace(table, statements=statements))
        self.operators = Operators(data, Coefficients(POLYNOMIALS), None)

    def _ope(self, a: int, b: int) -> Ope:
        opes, total = self._source.operators.data.table.opes, Ope()
        for i, x in self._old[a].items():
            for j, y in self._old[b].items():
                for pole, field in opes.get((i, j), {}).items():
                    for term, z in field.items():
                        image = (
                            {(n, 0): w for n, w in self._new[term[0]].items()} if term else {ONE: 1}
                        )
                        sparse.add_to(total.setdefault(pole, {}), image, x * y * z)
        return {pole: field for pole, field in total.items() if field}

    @cached_method
    def _image(self, state: int) -> Vector:
        operators = self.operators
        mode, rest, _ = self._source.operators.states[state]
        if mode is TOP:
            return {0: operators.coefficients.one}
        n, letter = divmod(mode, operators.count)
        parts = [
            (operators.operator(operators.mode(new, n), inner), x * y)
            for new, x in self._new.get(letter, {}).items()
            for inner, y in self._image(rest).items()
        ]
        return operators.coefficients.combine(parts)

    def __call__(self, vector: Vector) -> Vector:
        return self.operators.coefficients.combine([(self._image(s), x) for s, x in vector.items()])
