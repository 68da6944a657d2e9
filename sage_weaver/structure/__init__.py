"""Determinants, quotients, singular vectors, ladders and signatures."""
