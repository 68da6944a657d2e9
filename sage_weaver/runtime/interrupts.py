"""Interrupts that wait for the running Sage call to return."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any


def _raise_alarm(*_: Any) -> None:
    from cysignals.signals import AlarmInterrupt

    raise AlarmInterrupt


@contextlib.contextmanager
def plain_interrupts() -> Iterator[None]:
    """
    Take Ctrl-C and alarms as ordinary Python exceptions, in work made of short Sage calls.

    The handler of cysignals jumps out of whichever Sage call is running. That crashes the
    process if the call is inside ``malloc``, where short calls spend much of their time, or
    if it belongs to a task in another thread. Long Sage calls need the jump all the same.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    # Only a main thread can import cysignals, and workers import this module in others.
    from cysignals.pysignals import getossignal, setossignal, setsignal
    from cysignals.signals import python_check_interrupt

    on_alarm, on_ctrl_c = getossignal(signal.SIGALRM), getossignal(signal.SIGINT)
    takes_ctrl_c = signal.getsignal(signal.SIGINT) is python_check_interrupt
    is_unclaimed = signal.getsignal(signal.SIGALRM) in (signal.SIG_DFL, _raise_alarm)
    takes_alarm = takes_ctrl_c and is_unclaimed

    def restore() -> None:
        if takes_ctrl_c:
            setsignal(signal.SIGINT, python_check_interrupt, on_ctrl_c)
        if takes_alarm:  # Not through SIG_DFL, under which an alarm would be fatal.
            setossignal(signal.SIGALRM, on_alarm)

    try:
        if takes_alarm:  # First, because cysignals passes alarms on to the handler of Ctrl-C.
            signal.signal(signal.SIGALRM, _raise_alarm)
        if takes_ctrl_c:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        yield
    finally:
        try:
            restore()
        except KeyboardInterrupt:
            restore()
            raise
