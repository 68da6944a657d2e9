"""The command ``sage-weaver``."""

from sage_weaver.cli.command import main

__all__ = ["main"]
