"""
The progress bar of one call.

Loops only note where they are. A thread draws the bar, so it also moves during one long
step. The bar is text, which works in a terminal and in Jupyter with or without widgets.
"""

from __future__ import annotations

import contextlib
import shutil
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")
_QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.25
# The last levels take most of the time, so a remaining time from the rate would mislead.
_LAYOUT = "{desc}: {n_fmt}/{total_fmt} |{bar:20}| {elapsed}{postfix}"


class _Bar(tqdm):
    monitor_interval = 0  # Our own thread does the monitor's work.


_Bar.set_lock(threading.RLock())  # The default lock would fix multiprocessing's start method.


@dataclass
class _Loop:
    description: str
    total: int
    done: int = 0


def _is_interactive() -> bool:
    kernels = sys.modules.get("ipykernel.kernelbase")
    if kernels is not None:
        shell = sys.modules["IPython"].get_ipython()
        if isinstance(getattr(shell, "kernel", None), kernels.Kernel):
            return True
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # Standard error may be missing or closed.
        return False


class Progress:
    """Shows a bar at once, never, or (``wanted=None``) once an interactive call is long."""

    def __init__(self, wanted: bool | None) -> None:
        self._wanted = wanted
        self._loops: list[_Loop] = []
        self._last = _Loop("working", 1)
        self._is_shown = False

    @contextlib.contextmanager
    def shown(self) -> Iterator[None]:
        """Draw the bar until the block ends."""
        if self._is_shown or not (_is_interactive() if self._wanted is None else self._wanted):
            yield
            return
        ended = threading.Event()
        painter = threading.Thread(target=self._paint, args=(ended,), daemon=True)
        try:
            self._is_shown = True
            painter.start()
            yield
        finally:
            self._is_shown = False
            ended.set()
            if painter.is_alive():
                painter.join()

    def track(self, items: Sequence[T], description: str) -> Iterator[T]:
        """Yield ``items``. The outermost loop fills the bar, and the innermost follows it."""
        loop, outer = _Loop(description, len(items)), self._loops
        try:
            self._loops = [*outer, loop]
            self._last = self._loops[0]
            with self.shown():
                for item in items:
                    yield item
                    loop.done += 1
        finally:
            self._loops = outer

    def _paint(self, ended: threading.Event) -> None:
        # The handlers of cysignals must run in the main thread.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGALRM})
        start = time.time()
        if self._wanted is None and ended.wait(_QUIET_SECONDS):
            return
        first = self._last
        # Some terminals report a size of zero, in which tqdm would draw nothing.
        width = (shutil.get_terminal_size().columns or 80) - 1
        options = {"leave": bool(self._wanted), "bar_format": _LAYOUT, "ncols": width, "nrows": 2}
        with _Bar(None, first.description, first.total, initial=first.done, **options) as bar:
            bar.start_t = start
            is_last = False
            while not is_last:
                is_last = ended.wait(_REDRAW_SECONDS)
                loop, inner = self._last, self._loops[1:][-1:]
                bar.desc, bar.total, bar.n = loop.description, loop.total, loop.done
                bar.set_postfix_str("".join(f"{x.description} {x.done}/{x.total}" for x in inner))
