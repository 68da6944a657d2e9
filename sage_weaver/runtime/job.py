"""How one public call is to be run: its progress bar, executor and checkpoint."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, TypeVar

from sage_weaver.runtime.checkpoint import Checkpoint
from sage_weaver.runtime.executors import completed, open_executor

T = TypeVar("T")
_QUIET_SECONDS = 2.0


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


def _progress_bar(wanted: bool | None, description: str, total: int) -> Any:
    if wanted is None:
        if not (_in_notebook() or (sys.stderr is not None and sys.stderr.isatty())):
            return None
    elif not wanted:
        return None
    from tqdm.auto import tqdm

    delay = 0 if wanted else _QUIET_SECONDS
    return tqdm(total=total, desc=description, delay=delay, leave=False, miniters=0)


@dataclass
class Job:
    """The options of one call. ``Job()`` runs quietly in this process."""

    progress: bool | None = False
    executor: Executor | None = None
    checkpoint: Checkpoint | None = None
    proof: bool = False
    _bar: Any = None

    def track(self, items: Sequence[T], description: str) -> Iterator[T]:
        """Yield ``items`` under a progress bar. An inner loop only keeps the outer bar alive."""
        if self._bar is not None:
            for done, item in enumerate(items):
                self._show(f"{description} {done}/{len(items)}")
                yield item
            return
        bar = self._bar = _progress_bar(self.progress, description, len(items))
        try:
            for item in items:
                yield item
                if bar is not None:
                    bar.update()
        finally:
            self._bar = None
            if bar is not None:
                bar.close()

    def _show(self, detail: str) -> None:
        if self._bar is not None:
            self._bar.set_postfix_str(detail, refresh=False)
            self._bar.update(0)

    def read(self, key: str) -> Any:
        """Return a record of the checkpoint, or ``None``."""
        return None if self.checkpoint is None else self.checkpoint.read(key)

    def write(self, key: str, value: Any) -> None:
        """Store a record, if there is a checkpoint."""
        if self.checkpoint is not None:
            self.checkpoint.write(key, value)

    def run(
        self,
        here: Callable[..., Any],
        elsewhere: Callable[..., Any],
        tasks: Mapping[str, tuple[Any, ...]],
        finished: dict[str, Any],
        description: str,
    ) -> list[Any]:
        """
        Return the results of ``tasks``, which map checkpoint keys to arguments.

        ``here`` runs a task in this process and ``elsewhere``, which is picklable, on
        a worker. Results are JSON data. They enter ``finished`` as they arrive, so
        that an interrupted call loses none.
        """
        for key in tasks:
            if key not in finished and (stored := self.read(key)) is not None:
                finished[key] = stored
        keys = [key for key in tasks if key not in finished]
        arguments = [tasks[key] for key in keys]
        results: Any
        if self.executor is None:
            results = ((index, here(*task)) for index, task in enumerate(arguments))
        else:
            results = completed(self.executor, elsewhere, arguments)
        with contextlib.closing(results):
            for _ in self.track(keys, description) if keys else ():
                index, result = next(results)
                self.write(keys[index], result)
                finished[keys[index]] = result
        return [finished[key] for key in tasks]


@contextlib.contextmanager
def open_job(
    progress: bool | None = None,
    executor: Any = None,
    checkpoint: Any = None,
    proof: bool | None = False,
) -> Iterator[Job]:
    """Check the options of a public call, and hold its workers while it runs."""
    folder = None if checkpoint is None else Checkpoint(checkpoint)
    with open_executor(executor) as pool:
        job = Job(progress, pool, folder, bool(proof))
        try:
            yield job
        finally:
            if job._bar is not None:
                job._bar.close()
