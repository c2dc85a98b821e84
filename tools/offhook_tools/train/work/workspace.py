"""Where training keeps each step's result.

A step whose file exists is not run again. That is all there is to resuming.
"""

import collections
import functools
import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from rich.progress import Progress
from threadpoolctl import threadpool_limits

from offhook.storage.container import replacing

Arrays = dict[str, np.ndarray]
Job = TypeVar("Job")
Outcome = TypeVar("Outcome")


def fingerprint(*settings: object) -> str:
    """Name a step by all that decides its result, so that a changed recipe redoes only its own."""
    return hashlib.sha256(repr(settings).encode()).hexdigest()[:12]


def load_arrays(path: Path) -> Arrays:
    with np.load(path, allow_pickle=False) as file:
        return dict(file)


def save_arrays(path: Path, arrays: Arrays) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **arrays)  # type: ignore[arg-type]


def remembered(path: Path, compute: Callable[..., Arrays], *arguments: Any) -> Arrays:
    if not path.exists():
        save_arrays(path, compute(*arguments))
    return load_arrays(path)


def _on_one_thread(function: Callable[[Job], Outcome], job: Job) -> Outcome:
    threadpool_limits(1)  # more would fight over the cores, and change how sums are rounded
    return function(job)


class Workspace:
    def __init__(self, folder: Path, executor: Executor, workers: int, progress: Progress) -> None:
        self.folder, self.workers = folder, workers
        self._executor, self._progress = executor, progress

    def map(
        self, description: str, function: Callable[[Job], Outcome], jobs: Iterable[Job]
    ) -> Iterator[Outcome]:
        """Yield results in the jobs' order, so that sums do not depend on who finishes first."""
        listed: Sequence[Job] = list(jobs)
        task = self._progress.add_task(description, total=len(listed))
        running: collections.deque[Future[Outcome]] = collections.deque()
        try:
            for index in range(len(listed)):
                # Few jobs are ahead at any time, or their results would pile up in memory.
                for job in listed[index + len(running) : index + self.workers + 1]:
                    running.append(
                        self._executor.submit(functools.partial(_on_one_thread, function, job))
                    )
                yield running.popleft().result()
                self._progress.advance(task)
        finally:
            self._progress.remove_task(task)
            for future in running:
                future.cancel()

    def total(
        self, description: str, function: Callable[[Job], Arrays], jobs: Iterable[Job]
    ) -> Arrays:
        """Add up the statistics that the jobs return."""
        total: Arrays = {}
        for part in self.map(description, function, jobs):
            for name, array in part.items():
                total[name] = total.get(name, np.float64(0)) + array
        return total

    def say(self, text: str) -> None:
        self._progress.console.print(text, markup=False, highlight=False, soft_wrap=True)
