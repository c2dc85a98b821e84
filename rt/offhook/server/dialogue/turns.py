"""A steered call: the turns of an application and a caller, over any line."""

import asyncio
import math
from collections.abc import Awaitable, Callable, Sequence
from time import perf_counter

import numpy as np

from offhook.endpoint.timers import Timers
from offhook.network.network import Network
from offhook.results import Result
from offhook.server.dialogue.playback import Line, Playback
from offhook.server.errors import HungUp
from offhook.server.hearing.inbox import Inbox
from offhook.server.hearing.recognition import Recognition
from offhook.server.shared_state import TICK_SECONDS, TURN_SECONDS, SharedState

_KEEP_TICKS = round(1 / TICK_SECONDS)  # for which audio waits for the next question
_GRACE_TICKS = round(30 / TICK_SECONDS)  # for which a handler may outlive its call
_PAUSE_AT, _RESUME_AT = 100, 20  # items in the inbox


class Turns:
    """The adapter fills `inbox`, then calls `work`, and at last `end`. `Call` does the rest."""

    def __init__(self, shared: SharedState, line: Line, protocol: str, call_id: str) -> None:
        self.shared, self.line = shared, line
        self.recognition = Recognition(shared, protocol, call_id, shared.grammars.default, Timers())
        self.recognition.stop_asking()
        self.inbox = Inbox(shared.model.front_end.sample_rate)
        self.is_over = False
        self._loop = asyncio.get_running_loop()
        self._answer: asyncio.Future[Result | None] | None = None
        self._playback: Playback | None = None
        self._played: asyncio.Future[None] | None = None
        self._keep_ticks: float = _KEEP_TICKS
        self._grace_ticks = _GRACE_TICKS
        self._is_due = self._is_paused = self._is_spent = False

    def start(self, application: Callable[[], Awaitable[object]]) -> None:
        self.shared.clocked.add(self)
        self._task = self._loop.create_task(self._steer(application))

    def work(self) -> None:
        """Hear what is in the inbox, for one turn."""
        if self._is_due:
            return
        items, recognition, deadline = (
            self.inbox.items,
            self.recognition,
            perf_counter() + TURN_SECONDS,
        )
        while items and self._keep_ticks <= 0:
            item = items.popleft()
            self._follow(
                recognition.press(item) if isinstance(item, str) else recognition.feed(item)
            )
            if items and perf_counter() > deadline:
                self._is_due = True
                self._loop.call_soon(self._work_again)
                break
        if self.is_over:
            if self._answer and not items:
                last, self._is_spent = [] if self._is_spent else recognition.finish(), True
                self._settle(last[0] if last else None)
        elif len(items) < _RESUME_AT if self._is_paused else len(items) > _PAUSE_AT:
            self._is_paused = not self._is_paused
            self.line.set_paused(self._is_paused)

    def end(self) -> None:
        """The line has closed. What it brought can still be heard."""
        if not self.is_over:
            self.is_over = True
            self.inbox.flush()
            self._stop_playing()
            self.work()

    def tick(self, ticks: int) -> None:
        self._keep_ticks -= ticks
        if self._playback and not self._playback.advance(ticks):
            self._stop_playing()
        if not self.is_over:
            self.inbox.tick(ticks)
        elif not self._answer:
            self._grace_ticks -= ticks
            if self._grace_ticks <= 0:
                self._task.cancel()
        if self.inbox.items:
            self.work()

    def keep_audio(self) -> None:
        """Let nothing pass unheard while a question is being made ready."""
        self._keep_ticks = math.inf

    async def ask(
        self, network: Network, prompts: Sequence[np.ndarray], timers: Timers | None
    ) -> Result:
        answer = self._answer = self._loop.create_future()
        self._keep_ticks = 0
        self._follow(self.recognition.ask(network, timers, hold=True))
        if self._answer and not self.recognition.recognizer.speaking:
            self._start_playing(prompts)
        if not self._playback:
            self.recognition.recognizer.start_timers()
        self.work()
        if (result := await answer) is None:
            raise HungUp("the call is over")
        return result

    async def play(self, prompts: Sequence[np.ndarray]) -> None:
        self._keep_ticks = 0
        self._start_playing(prompts)
        if self._playback:
            self._played = self._loop.create_future()
            await self._played
        if self.is_over:
            raise HungUp("the call is over")

    def rest(self) -> None:
        """End the question or prompt, however far it got, and keep audio for the next a while."""
        self._interrupt()
        self.recognition.stop_asking()
        self._answer, self._keep_ticks = None, _KEEP_TICKS

    def hang_up(self) -> None:
        was_over = self.is_over
        self._interrupt()
        self.inbox.items.clear()
        self.end()
        if not was_over:
            if self._is_paused:
                self.line.set_paused(False)
            self.line.hang_up()

    async def _steer(self, application: Callable[[], Awaitable[object]]) -> None:
        try:
            await application()
        except HungUp:
            pass
        except Exception as error:
            self.shared.metrics.add("handler_failures")
            self.shared.note_fault(f"call {self.recognition.name}", error)
        finally:
            self.hang_up()
            self.shared.clocked.discard(self)
            self.recognition.close()

    def _work_again(self) -> None:
        self._is_due = False
        self.work()

    def _follow(self, results: list[Result]) -> None:
        if results:
            self._settle(results[0])
        elif self._playback and self._answer and self.recognition.recognizer.speaking:
            self._interrupt()

    def _settle(self, result: Result | None) -> None:
        if self._answer and not self._answer.done():
            self._answer.set_result(result)
        self.rest()

    def _start_playing(self, prompts: Sequence[np.ndarray]) -> None:
        if prompts and not self.is_over:
            self._playback = Playback(self.line, prompts)
            self._playback.advance(0)

    def _interrupt(self) -> None:
        if self._playback:
            self.line.clear_audio()
            self._stop_playing()

    def _stop_playing(self) -> None:
        self._playback = None
        self.recognition.recognizer.start_timers()
        if self._played and not self._played.done():
            self._played.set_result(None)
