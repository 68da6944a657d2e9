"""Running tasks here, on a ``concurrent.futures`` executor, or on a Dask cluster."""

from __future__ import annotations

import concurrent.futures
import contextlib
import functools
import importlib
import multiprocessing
import os
import pickle
import queue
import signal
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from numbers import Integral
from typing import Any

_KEPT_TABLES = 2
_POLL_SECONDS = 0.2
_kept: OrderedDict[Any, Any] = OrderedDict()

#: Held by a task while it uses Sage, which is not thread-safe.
sage_lock = threading.RLock()


def kept(key: Any, build: Callable[[], Any]) -> Any:
    """Return what a worker keeps between tasks under ``key``, building it the first time."""
    with sage_lock:
        if key not in _kept:
            _kept[key] = build()
        _kept.move_to_end(key)
        while len(_kept) > _KEPT_TABLES:
            _kept.popitem(last=False)
        return _kept[key]


def forget_kept() -> None:
    """Drop what tasks have kept in this process."""
    with sage_lock:
        _kept.clear()
        _unpacked_function.cache_clear()


def _start_local_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    importlib.import_module("sage.all")
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _local_pool(workers: int) -> Iterator[concurrent.futures.Executor]:
    # Forked workers start with Sage loaded, and a script needs no __main__ guard.
    pool = concurrent.futures.ProcessPoolExecutor(
        workers, multiprocessing.get_context("fork"), _start_local_worker, (os.getpid(),)
    )
    try:
        yield pool
    finally:
        processes = list((pool._processes or {}).values())
        manager: Any = pool._executor_manager_thread
        pool.shutdown(wait=False, cancel_futures=True)
        for process in processes:
            process.kill()
        for process in processes:
            process.join()
            if process.exitcode is None and manager is not None:
                # The pool's own thread reaped it first, and has yet to record that.
                manager.join(_POLL_SECONDS)


def _dask_executor(client: Any) -> concurrent.futures.Executor:
    # Sage can only be imported by a main thread, and Dask runs tasks in others.
    # A plugin is set up by the main thread of every worker, present or future.
    from sage_weaver.runtime.dask_plugin import LoadSage

    client.register_plugin(LoadSage())
    return client.get_executor(pure=False)


def _dask_client(executor: Any) -> Any:
    """Return the Dask client that ``executor`` is or belongs to, or ``None``."""
    client = getattr(executor, "_client", executor)
    return client if hasattr(client, "get_executor") and not isinstance(client, type) else None


def _local_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextlib.contextmanager
def open_executor(executor: Any) -> Iterator[concurrent.futures.Executor | None]:
    """Turn the ``executor=`` of a public call into an executor, or ``None`` to run here."""
    if executor is None or executor is False:
        yield None
    elif executor is True or (isinstance(executor, str) and executor == "local"):
        with _local_pool(_local_cores()) as pool:
            yield pool
    elif isinstance(executor, Integral) and int(executor) > 0:
        with _local_pool(int(executor)) as pool:
            yield pool
    elif (client := _dask_client(executor)) is not None:
        yield _dask_executor(client)
    elif isinstance(executor, concurrent.futures.Executor):
        yield executor
    else:
        raise TypeError(
            "executor= takes 'local', a positive number of processes, a "
            f"concurrent.futures.Executor or a Dask Client, not {executor!r}"
        )


def worker_count(executor: Any) -> int:
    """Return how many workers ``executor`` has now, or 1 if it does not tell."""
    if (client := _dask_client(executor)) is not None:
        return len(client.nthreads())
    return int(getattr(executor, "_max_workers", 1))


@functools.lru_cache(_KEPT_TABLES)
def _unpacked_function(function: bytes) -> Callable[..., Any]:
    return pickle.loads(function)


def _run_packed(function: bytes, arguments: bytes) -> Any:
    importlib.import_module("sage.all")
    with sage_lock:
        call, task = _unpacked_function(function), pickle.loads(arguments)
    return call(*task)


def completed(
    executor: concurrent.futures.Executor, function: Callable[..., Any], tasks: Sequence[Any]
) -> Iterator[tuple[int, Any]]:
    """Yield ``(index, function(*task))`` as tasks end. Leaving early cancels the rest."""
    # Tasks travel as bytes, so that no thread of a pool or of a scheduler touches Sage.
    packed = pickle.dumps(function)
    pending: dict[concurrent.futures.Future[Any], int] = {}
    ended: queue.SimpleQueue[concurrent.futures.Future[Any]] = queue.SimpleQueue()
    try:
        for index, task in enumerate(tasks):
            future = executor.submit(_run_packed, packed, pickle.dumps(task))
            pending[future] = index
            future.add_done_callback(ended.put)
        while pending:
            try:
                future = ended.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            yield pending.pop(future), future.result()
    finally:
        for future in pending:
            future.cancel()
