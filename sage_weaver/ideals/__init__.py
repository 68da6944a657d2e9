"""Null fields: the ideals that they generate, and the conditions that they put on tops."""
