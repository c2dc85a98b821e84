"""Questions on a live line: what has arrived is heard in short turns, and by the clock."""

import asyncio
import math
from time import perf_counter
from typing import Any, Protocol

import numpy as np

from offhook.endpoint.timers import Timers
from offhook.network.network import Network
from offhook.results import Result
from offhook.server.hearing.inbox import Inbox
from offhook.server.hearing.recognition import Outcome, Recognition
from offhook.server.shared_state import TURN_SECONDS, SharedState

_PAUSE_AT, _RESUME_AT = 100, 20  # items in the inbox
_FLUSH_SECONDS = 0.3  # of silence, after which the scorer has forgotten a word


class Asker(Protocol):
    def take_start(self) -> None:
        """The caller has begun to answer. It comes once, and may not if the answer is instant."""

    def take_answer(self, result: Result | None) -> None:
        """The question is over. None means that the line closed with nothing left to hear."""

    def set_paused(self, is_paused: bool) -> None:
        """Stop or resume reading, if the protocol can."""


class Listener:
    """Making one takes a line, or raises Refusal. Fill `inbox`, and then call `work`.

    While it `is_judging`, a thread has the recogniser. Audio then waits, and so must `ask`.
    """

    def __init__(self, shared: SharedState, asker: Asker, protocol: str, name: str) -> None:
        self.recognition = Recognition(shared, protocol, name, shared.grammars.default, Timers())
        self.recognition.stop_asking()
        rate, audio = shared.model.front_end.sample_rate, f"call {self.recognition.name}: its audio"
        self.inbox = Inbox(rate, shared.settings.stall_timeout, audio)
        self.is_asking = self.is_over = False
        self._asker, self._loop = asker, asyncio.get_running_loop()
        self._keep_seconds = 0.0
        self._is_due = self._is_paused = self._is_spent = self._has_begun = False
        self._judging: asyncio.Task[list[Result]] | None = None
        self._owes_timers = False

    @property
    def is_judging(self) -> bool:
        return self._judging is not None

    async def settle(self) -> None:
        """Wait until it is not judging."""
        while self._judging:
            await asyncio.wait([self._judging])

    async def catch_up(self) -> None:
        """Wait until all that has arrived, and may be heard, has been."""
        while self._judging or self._is_due:
            await self.settle()
            await asyncio.sleep(0)

    def keep_audio(self, seconds: float = math.inf) -> None:
        """Let what arrives wait so long for a question. After that it passes, but for its keys."""
        self._keep_seconds = seconds

    def ask(self, network: Network, timers: Timers | None, **options: Any) -> None:
        """The options are those of `Recognizer.listen`. Keys typed ahead may answer at once."""
        outcome = self.recognition.ask(network, timers, **options)
        self.is_asking, self._has_begun, self._keep_seconds = True, False, 0
        self._follow(outcome)

    def start_timers(self) -> None:
        self._owes_timers = self.is_judging
        if not self._owes_timers:
            self.recognition.recognizer.start_timers()

    def stop_asking(self) -> None:
        self.is_asking = False
        self.recognition.stop_asking()

    def work(self) -> None:
        """Hear what is in the inbox, for one turn."""
        if self._is_due:
            return
        items, recognition = self.inbox.items, self.recognition
        deadline = perf_counter() + TURN_SECONDS
        while items and self._keep_seconds <= 0 and not self._judging:
            item = items.popleft()
            if isinstance(item, np.ndarray):
                self._follow(recognition.feed(item))
            elif isinstance(item, tuple):
                self._follow(recognition.feed(*item))
            elif isinstance(item, str):
                self._follow(recognition.press(item))
            else:
                recognition.recognizer.note_loss(item)
            if items and perf_counter() > deadline:
                self._is_due = True
                self._loop.call_soon(self._work_again)
                break
        if self.is_over:
            if not items:
                self._hear_last()
        elif len(items) < _RESUME_AT if self._is_paused else len(items) > _PAUSE_AT:
            self._set_paused(not self._is_paused)

    def pass_time(self, seconds: float) -> None:
        """A line that sends nothing is then taken to be silent, so that the timers run."""
        self._keep_seconds -= seconds
        if not self.is_over:
            self.inbox.pass_time(seconds)
        if self.inbox.items:
            self.work()

    def end(self) -> None:
        """The line has closed. What it brought can still be heard."""
        self.is_over = True
        self.inbox.flush()
        self.work()

    async def finish(self) -> Result | None:
        """End the question now, and return what the caller was in the middle of."""
        self.is_asking = False  # so that the asker is not told as well
        last = self.recognition.finish()
        if not isinstance(last, list):
            self._follow(last)
            last = await asyncio.shield(last)
        self.stop_asking()
        return last[0] if last else None

    def drop_audio(self) -> None:
        """Between questions, drop what has not been heard yet, but for its keys."""
        is_cut = not all(isinstance(item, str) for item in self.inbox.items)
        self.inbox.restart()
        recognizer = self.recognition.recognizer
        if not self._judging and (is_cut or recognizer.speaking):
            model = recognizer.model  # half a word may be left in its look-ahead
            length = round(
                (model.look_ahead_seconds + _FLUSH_SECONDS) * model.front_end.sample_rate
            )
            self._follow(self.recognition.feed(np.zeros(length, np.int16)))

    def discard(self) -> None:
        """Drop what has not been heard yet."""
        self.inbox.items.clear()
        if self._is_paused:
            self._set_paused(False)

    def close(self) -> None:
        self.stop_asking()
        self.inbox.close()
        self.recognition.close()
        self._is_paused = False
        del self._asker  # with no cycle, the call's memory goes at once

    def _set_paused(self, is_paused: bool) -> None:
        self._is_paused = is_paused
        self._asker.set_paused(is_paused)

    def _work_again(self) -> None:
        self._is_due = False
        self.work()

    def _hear_last(self) -> None:
        if self.is_asking and not (self._judging or self._is_spent):
            self._is_spent = True
            self._follow(self.recognition.finish())
        if self.is_asking and not self._judging:
            self._answer(None)

    def _take_back(self, judging: asyncio.Task[list[Result]]) -> None:
        self._judging = None
        if judging.cancelled():  # the worker is stopping
            return
        if self._owes_timers:
            self.start_timers()
        if self.is_asking:
            self._follow(judging.result())
        self.work()

    def _follow(self, outcome: Outcome) -> None:
        if outcome:
            if isinstance(outcome, list):
                self._answer(outcome[0])
            else:
                self._judging = outcome
                outcome.add_done_callback(self._take_back)
        elif self.is_asking and not self._has_begun and self.recognition.recognizer.speaking:
            self._has_begun = True
            self._asker.take_start()

    def _answer(self, result: Result | None) -> None:
        self.stop_asking()
        self._asker.take_answer(result)
