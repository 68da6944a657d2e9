"""Rational numbers from their residues."""

from __future__ import annotations

from collections.abc import Sequence


def chinese_remainder(old: Sequence[int], modulus: int, new: Sequence[int], p: int) -> list[int]:
    """Combine residues modulo ``modulus`` with others modulo the prime ``p``."""
    inverse = pow(modulus, -1, p)
    return [x + modulus * ((y - x) * inverse % p) for x, y in zip(old, new)]


def small_fraction(residue: int, modulus: int, margin: int) -> tuple[int, int] | None:
    """
    Return the numerator and denominator with the least product that give ``residue``.

    That product must be below ``modulus`` by ``margin`` bits. It shows as the largest
    quotient in Euclid's algorithm, however the digits are shared between the two.
    """
    best, largest = None, 1 << margin
    previous, remainder, before, cofactor = modulus, residue % modulus, 0, 1
    while remainder and previous > largest:
        quotient, following = divmod(previous, remainder)
        if quotient > largest:
            best, largest = (remainder, cofactor), quotient
        previous, remainder = remainder, following
        before, cofactor = cofactor, before - quotient * cofactor
    if best is None:
        return None
    return best if best[1] > 0 else (-best[0], -best[1])
