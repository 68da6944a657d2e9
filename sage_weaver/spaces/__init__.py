"""Modules as graded spaces with operator matrices, exact or modulo a prime."""
