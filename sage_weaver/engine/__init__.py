"""Ordered bases, the paper's three algorithms, and the consistency checks."""
