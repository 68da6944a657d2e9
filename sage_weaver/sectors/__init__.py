"""Modings and tops."""
