"""Sparse vectors, echelon forms, and lifting from primes and points to exact values."""
