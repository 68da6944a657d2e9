"""Sage is loaded once, before any of its submodules."""

import sage.all  # noqa: F401
