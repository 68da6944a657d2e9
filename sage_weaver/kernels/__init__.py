"""
Arithmetic modulo a prime on NumPy arrays, which needs no Sage.

``kernel`` is the compiled ``_kernel.pyx`` or, where no compiler was at hand, its slower
twin ``numpy_kernel.py``. ``circuits`` is the compiled ``_circuit.pyx``, or ``None``.
"""

from __future__ import annotations

import importlib
from types import ModuleType
from typing import cast


def _compiled(name: str) -> ModuleType | None:
    try:
        return importlib.import_module(f"{__name__}.{name}")
    except ImportError:
        return None


kernel = _compiled("_kernel") or importlib.import_module(f"{__name__}.numpy_kernel")
circuits = cast(ModuleType, _compiled("_circuit"))


def can_record() -> bool:
    """Tell whether ``_circuit.pyx`` was compiled."""
    return circuits is not None
