"""The baseline "script": a memoized recursion for Virasoro alone, on Sage's own numbers."""

from __future__ import annotations

from functools import cache
from typing import Any

from sage.all import Partitions, matrix

#: ``(3, 1)`` is the state ``L[-3] L[-1] v``.
Word = tuple[int, ...]


def gram_matrix(level: int, c: Any, h: Any) -> Any:
    """Return the Gram matrix over the ring of ``c`` and ``h``."""
    ring = h.parent()
    one, zero = ring.one(), ring.zero()

    @cache
    def act(n: int, word: Word) -> dict[Word, Any]:
        if n == 0:
            return {word: h + sum(word)}
        if n < 0 and (not word or -n >= word[0]):
            return {(-n, *word): one}
        if n > sum(word):
            return {}
        first, rest = word[0], word[1:]
        total = {state: value * (n + first) for state, value in act(n - first, rest).items()}
        if n == first:
            total[rest] += c * (n**3 - n) / 12
        for inner, scalar in act(n, rest).items():
            for state, value in act(-first, inner).items():
                term = scalar if value is one else scalar * value
                total[state] = total[state] + term if state in total else term
        return total

    @cache
    def form(left: Word, right: Word) -> Any:
        """Take ``left >= right``, so that the deeper mode is the one that moves across."""
        if not left:
            return one
        rest, total = left[1:], None
        for state, scalar in act(left[0], right).items():
            term = scalar * (form(rest, state) if rest >= state else form(state, rest))
            total = term if total is None else total + term
        return zero if total is None else total

    basis = [tuple(map(int, partition)) for partition in Partitions(level)]
    return matrix(ring, [[form(u, w) if u >= w else form(w, u) for w in basis] for u in basis])
