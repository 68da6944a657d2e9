"""Prepares Dask workers for our tasks. Imported only when a Dask client is given."""

from __future__ import annotations

import importlib
import signal
import threading

from distributed import Worker, WorkerPlugin


class LoadSage(WorkerPlugin):
    """Imports Sage in the main thread of each worker."""

    name = "sage-weaver"
    idempotent = True

    def setup(self, worker: Worker) -> None:
        handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
        importlib.import_module("sage.all")
        if threading.current_thread() is threading.main_thread() and worker.nanny:
            for number, handler in handlers.items():
                if handler is not None:
                    signal.signal(number, handler)
