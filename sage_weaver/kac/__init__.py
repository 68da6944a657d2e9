"""Factored Kac determinants, by modular evaluation and reconstruction."""
