"""Gram ranks and a factored Kac determinant of the Spin(7) algebra, from its mode brackets."""

from __future__ import annotations

import sys
from fractions import Fraction

from sage_weaver import WAlgebra

KAC_LEVEL = 3
RANK_LEVELS = [Fraction(k, 2) for k in range(12)]


def main(path: str) -> None:
    algebra = WAlgebra.from_file(path)
    print(algebra)

    print("\nGram ranks at h = x = 0")
    print("level  states  rank")
    vacuum = algebra.verma_module(h=0, x=0)
    for level in RANK_LEVELS:
        print(f"{level!s:>5}  {vacuum.dimension(level)!s:>6}  {vacuum.gram_rank(level)!s:>4}")

    print(f"\nKac determinant at level {KAC_LEVEL}")
    print(algebra.verma_module().kac_determinant(KAC_LEVEL))


if __name__ == "__main__":
    main(sys.argv[1])
