"""Exact numbers, the choice of a ring, and its reduction modulo a prime."""

from sage_weaver.rings.keys import ring_key
from sage_weaver.rings.polynomials import (
    common_ring,
    constants,
    convert,
    evaluate,
    exponents,
    has_prime_constants,
    has_symbols,
    holding,
    is_fraction_field,
    is_polynomial,
    is_polynomial_ring,
    numbers_in,
    symbol,
    symbols_of,
    variable,
    variable_names,
)

__all__ = [
    "common_ring",
    "constants",
    "convert",
    "evaluate",
    "exponents",
    "has_prime_constants",
    "has_symbols",
    "holding",
    "is_fraction_field",
    "is_polynomial",
    "is_polynomial_ring",
    "numbers_in",
    "ring_key",
    "symbol",
    "symbols_of",
    "variable",
    "variable_names",
]
