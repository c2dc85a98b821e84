"""Several workers: fork them, pass signals on, and replace any that dies."""

import contextlib
import logging
import multiprocessing
import os
import signal
import time
from collections.abc import Callable
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

from offhook.server.processes.worker import STOP_SIGNALS

log = logging.getLogger("offhook.server")

_RESTART_SECONDS = 1.0


def supervise(count: int, work: Callable[[int], None]) -> None:
    """Run `work(number)` in so many processes, which share the warm memory of this one."""
    workers: dict[int, BaseProcess] = {}
    is_stopping = False

    def start(number: int) -> None:
        # The worker unblocks these once it has handlers of its own.
        signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        if not is_stopping:
            workers[number] = multiprocessing.get_context("fork").Process(
                target=work, args=[number]
            )
            workers[number].start()
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)

    def pass_on(signal_number: int, _: object) -> None:
        nonlocal is_stopping
        is_stopping = True
        for worker in workers.values():
            if worker.pid:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(worker.pid, signal_number)

    usual = {number: signal.signal(number, pass_on) for number in STOP_SIGNALS}
    try:
        for number in range(count):
            start(number)
        while workers:
            ended = wait([worker.sentinel for worker in workers.values()])
            for number in [n for n, worker in workers.items() if worker.sentinel in ended]:
                worker = workers.pop(number)
                worker.join()
                if not is_stopping:
                    log.error("worker %d ended with code %s; replacing it", number, worker.exitcode)
                    time.sleep(_RESTART_SECONDS)
                    start(number)
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
