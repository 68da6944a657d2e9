"""
Calls from a second thread.

Sage sets up PARI for the thread that imports it, and crashes when any other reaches PARI.
Sage uses PARI to factor, to test primes, and for number fields and finite fields.
"""

from __future__ import annotations

import ctypes
import functools
import sys
import threading


@functools.cache
def _pari_library() -> ctypes.CDLL:
    return ctypes.CDLL(sys.modules["cypari2.gen"].__file__)


def has_pari() -> bool:
    """Tell whether this thread can use PARI."""
    try:
        # PARI's stack pointer is zero in a thread that it was not set up for. That includes the
        # only thread of a process that was forked from such a thread.
        return bool(ctypes.c_size_t.in_dll(_pari_library(), "avma").value)
    except (KeyError, OSError, ValueError):
        return threading.current_thread() is threading.main_thread()


def require_pari(what: str) -> None:
    """
    Refuse ``what`` in a thread where it could crash Sage.

    EXAMPLES::

        sage: from sage_weaver.runtime.threads import require_pari
        sage: require_pari("factoring")
    """
    if not has_pari():
        raise ValueError(
            f"{what} must run in the main thread, since Sage's PARI library crashes in any other. "
            "Call it there, or in a process; executor= spreads one call over several processes"
        )
