"""Algebras that are computed: affine algebras, free fields and Drinfeld-Sokolov reductions."""
