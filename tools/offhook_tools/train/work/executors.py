"""Where the passes over the shards run: on this machine's cores, or on a Dask cluster."""

import contextlib
import multiprocessing
import os
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor

from offhook.errors import CorpusError
from offhook_tools.extras import require_extra

_CONNECT_SECONDS = 10


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker() -> None:
    def follow_parent() -> None:  # else a killed trainer would leave its workers behind
        parent = multiprocessing.parent_process()
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


@contextlib.contextmanager
def open_executor(
    workers: int | None, scheduler: str | None = None
) -> Iterator[tuple[Executor, int]]:
    """Give an executor, and how many jobs it runs at once."""
    if scheduler is None:
        workers = workers or usable_cores()
        with ProcessPoolExecutor(
            workers, multiprocessing.get_context("spawn"), _start_worker
        ) as pool:
            yield pool, workers
        return
    with require_extra("cluster"):
        from distributed import Client, KilledWorker

    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CorpusError(
            f"{scheduler}: no Dask scheduler answers ({error}); check the address"
        ) from None
    with client:
        if not (threads := sum(client.nthreads().values())):
            raise CorpusError(f"{scheduler}: has no workers; start some with `dask worker`")
        try:
            yield client.get_executor(pure=False), workers or threads
        except KilledWorker:
            raise CorpusError("one job keeps killing workers; give them more memory") from None
