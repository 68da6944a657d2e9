"""The modes that raise, lower and preserve the pieces of a module, as few as generate them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sage.all import cached_method

from sage_weaver.engine.engine import Engine
from sage_weaver.engine.module_data import sign_of
from sage_weaver.linear.matrices import Matrices, ModularMatrices
from sage_weaver.opes import terms

#: A mode as a sum of ``scalar * left * right``, in which ``right`` may be ``None``.
Recipe = list[tuple[Any, int, Any]]


class Modes:
    """Zero modes raise or lower by the sign of their charge, if the pieces have charges."""

    def __init__(self, engine: Engine, matrices: Matrices, scalar: Callable[[Any], Any]) -> None:
        self._engine, self._matrices, self._scalar = engine, matrices, scalar
        self.by_charge = engine.top.keeps_charges
        generators = engine.data.table.generators
        self._zero_modes: dict[int, list[int]] = {1: [], 0: [], -1: []}
        for i, offset in enumerate(engine.relations.moding):
            if not offset:
                self._zero_modes[sign_of(generators[i].charge) * self.by_charge].append(i)
        #: The zero modes that keep each piece, and those of them that may be diagonal.
        self.inner = self._zero_modes[0]
        self.cartan = [
            i for i in self.inner if not (generators[i].odd or any(generators[i].charge))
        ]

    def _all(self, n: int) -> list[int]:
        relations = self._engine.relations
        indices = (i for i, offset in enumerate(relations.moding) if n % relations.unit == offset)
        return [self._engine.operators.mode(i, n) for i in indices]

    @cached_method
    def _generating(self, n: int) -> tuple[list[int], dict[int, Recipe]]:
        """
        Return the modes numbered ``n`` that are needed, and recipes for the others.

        Only linear brackets are used, as a normal-ordered product holds modes of any depth.
        """
        engine, matrices, count = self._engine, self._matrices, self._engine.operators.count
        modes, sign = self._all(n), 1 if n > 0 else -1
        pairs, vectors = [], []
        for m in range(sign, n, sign) if modes else ():
            for a in self._generating(m)[0]:
                for b in self._all(n - m):
                    bracket = engine.relations.bracket(a % count, m, b % count, n - m)
                    if bracket and all(map(terms.is_letter, bracket)):
                        pairs.append((a, b))
                        vectors.append(
                            {
                                modes.index(n * count + i): self._scalar(x)
                                for (i, _), x in bracket.items()
                            }
                        )
        vectors += [{k: 1} for k in range(len(modes))]
        solved, pivots = matrices.echelon(matrices.transpose(matrices.sparse(vectors, len(modes))))
        needed = [modes[k - len(pairs)] for k in pivots if k >= len(pairs)]
        recipes = {}
        columns = matrices.transpose(matrices.columns(solved, range(len(pairs), len(vectors))))
        if isinstance(matrices, ModularMatrices):
            columns = columns.tolist()  # Sage's GF(p) calls PARI, which a worker thread cannot.
        for position, mode in enumerate(modes):
            recipe: Recipe = []
            for k, scalar in zip(pivots, columns[position]):
                if scalar and k < len(pairs):
                    a, b = pairs[k]
                    odd = engine.relations.odd[a % count] and engine.relations.odd[b % count]
                    recipe += [(scalar, a, b), (scalar if odd else -scalar, b, a)]
                elif scalar:
                    recipe.append((scalar, modes[k - len(pairs)], None))
            if mode not in needed:
                recipes[mode] = recipe
        return needed, recipes

    def recipe(self, mode: int) -> Recipe | None:
        """Write a mode with a non-zero number in smaller ones; ``None`` if it is generating."""
        return self._generating(mode // self._engine.operators.count)[1].get(mode)

    @cached_method
    def generating(self, sign: int, level: int, zero_modes: bool = True) -> list[int]:
        """Return modes that generate the raising (1) or lowering (-1) ones up to ``level``."""
        modes = [
            mode for depth in range(1, level + 1) for mode in self._generating(sign * depth)[0]
        ]
        return [*self._zero_modes[sign], *modes] if zero_modes else modes
