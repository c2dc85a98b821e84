"""What all the calls in one worker share."""

import asyncio
import logging
import traceback
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np

from offhook.answers.second_look import lent_to, second_model
from offhook.errors import OffhookError
from offhook.model import Model, load_model
from offhook.recognizer import Recognizer
from offhook.server.catalog.grammars import Grammars
from offhook.server.catalog.prompts import Prompts
from offhook.server.errors import Refusal
from offhook.server.metrics import Metrics
from offhook.server.settings import Settings

log = logging.getLogger("offhook.server")

TICK_SECONDS = 0.02
TURN_SECONDS = 0.001  # how long one client may keep the others waiting, give or take a frame
_READ_BYTES = 1 << 14
_WARNINGS_PER_SECOND = 10

Value = TypeVar("Value")


class Clocked(Protocol):
    def tick(self, ticks: int) -> None:
        """Act on the passing of so many periods of 20 ms."""


class Client(Protocol):
    """A connection, as the worker that sweeps and drains them sees it."""

    is_closing: bool

    def pass_time(self, seconds: float) -> None: ...

    def refuse(self, refusal: Refusal) -> None: ...

    def abort(self) -> None: ...


class SharedState:
    """Making one warms the kernels and the grammars, so do that before forking."""

    def __init__(
        self, settings: Settings, handler: Callable[[Any], Awaitable[object]], scratch: Path
    ) -> None:
        self.settings, self.handler = settings, handler
        given = settings.model
        self.model = given if isinstance(given, Model) else load_model(given)
        self.metrics = Metrics(settings.workers)
        self.prompts = Prompts(settings.prompts)
        self.grammars = Grammars(self.model, settings, self.metrics, scratch)
        self._rehearse()
        self.read_buffer = memoryview(bytearray(_READ_BYTES))
        self.connections: set[Client] = set()
        self.strangers: dict[Client, None] = {}  # connections with no call, oldest first
        self.clocked: set[Clocked] = set()
        self.calls = 0
        self.is_draining = False
        self._warnings_left = float(_WARNINGS_PER_SECOND)
        # Threads start only as needed, and there can be one for each call, so none queues.
        self._threads = ThreadPoolExecutor(settings.max_calls, "offhook-scripts")

    async def run_aside(self, work: Callable[[], Value]) -> Value:
        """Do in a thread what may wait for a grammar's scripts, or for a second look."""
        return await asyncio.get_running_loop().run_in_executor(self._threads, work)

    def require_room(self) -> None:
        if self.is_draining:
            raise Refusal("busy", "the server is shutting down; call another")
        if self.calls >= self.settings.max_calls:
            raise Refusal("busy", f"all {self.settings.max_calls} lines are busy; try again later")

    def note_refusal(self, peer: str, refusal: Refusal) -> None:
        self.metrics.add("refusals", refusal.reason)
        if self._warnings_left >= 1:  # a flood must not fill the disk
            self._warnings_left -= 1
            log.warning("refused %s: %s", peer, printable(str(refusal)))

    def note_fault(self, place: str, error: BaseException) -> None:
        """Log an exception. The message of one that is not ours may quote the caller."""
        if isinstance(error, OffhookError):
            log.error("%s: %s", place, printable(str(error)))
        elif self.settings.log_text:
            log.error("%s failed", place, exc_info=error)
        else:
            stack = "".join(traceback.format_tb(error.__traceback__)).rstrip()
            kind = type(error).__name__
            log.error("%s: %s, whose message --log-text shows\n%s", place, kind, stack)

    def pass_time(self, seconds: float) -> None:
        earned = seconds * _WARNINGS_PER_SECOND
        self._warnings_left = min(self._warnings_left + earned, _WARNINGS_PER_SECOND)
        for connection in list(self.connections):
            connection.pass_time(seconds)

    def _rehearse(self) -> None:
        """Run each kernel and the resampler once. This also refuses bad settings."""
        settings, rate = self.settings, 2 * self.model.front_end.sample_rate
        silence = np.zeros(round(rate), np.int16)
        listeners = [(self.model, self.grammars.default)]
        if second := second_model(self.model, settings.second_look):
            listeners.append((second, lent_to(second, self.grammars.default)))
        for model, network in listeners:
            call = Recognizer(
                model,
                network,
                rate,
                threshold=settings.threshold,
                compensation=settings.compensation,
            )
            call.feed(silence, played=silence)
            call.finish()


def printable(text: str) -> str:
    """Keep a client's text from forging lines in the log."""
    return "".join(c if c.isprintable() else "?" for c in text[:1000])
