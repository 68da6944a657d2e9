"""Signatures of the form, and its inverse."""
