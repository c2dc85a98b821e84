"""A steered call: the turns of an application and a caller, over any line."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

import numpy as np

from offhook.endpoint.timers import Timers
from offhook.network.network import Network
from offhook.results import Result
from offhook.server.dialogue.playback import Line, Playback
from offhook.server.errors import HungUp
from offhook.server.hearing.listener import Listener
from offhook.server.shared_state import TICK_SECONDS, SharedState

_FIRST_KEEP_SECONDS = 30.0  # for which audio waits for the application's first step
_GRACE_TICKS = round(30 / TICK_SECONDS)  # for which a handler may outlive its call


class Turns:
    """The adapter fills `inbox`, then calls `work`, and at last `end`. `Call` does the rest."""

    def __init__(self, shared: SharedState, line: Line, protocol: str, call_id: str) -> None:
        self.shared, self.line = shared, line
        self.listener = Listener(shared, self, protocol, call_id)
        self.listener.keep_audio(max(_FIRST_KEEP_SECONDS, shared.settings.speak_ahead))
        self.inbox, self.work = self.listener.inbox, self.listener.work
        self.recognizer = self.listener.recognition.recognizer
        self._loop = asyncio.get_running_loop()
        self._answer: asyncio.Future[Result | None] | None = None
        self._playback: Playback | None = None
        self._played: asyncio.Future[None] | None = None
        self._grace_ticks = _GRACE_TICKS
        self.is_held = False  # by the caller; prompts and timers stand still

    @property
    def is_over(self) -> bool:
        return self.listener.is_over

    def start(self, application: Callable[[], Awaitable[object]]) -> None:
        self.shared.clocked.add(self)
        self._task = self._loop.create_task(self._steer(application))

    def end(self) -> None:
        """The line has closed. What it brought can still be heard."""
        if not self.is_over:
            self._stop_playing()
            self.listener.end()

    def tick(self, ticks: int) -> None:
        if self.is_held and not self.is_over:
            return
        if self._playback and not self._playback.advance(ticks):
            self._stop_playing()
        if self.is_over and not self._answer:
            self._grace_ticks -= ticks
            if self._grace_ticks <= 0:
                self._task.cancel()
        self.listener.pass_time(ticks * TICK_SECONDS)

    async def ask(
        self, network: Network, prompts: Sequence[np.ndarray], timers: Timers | None, **options: Any
    ) -> Result:
        """The options are those of `Recognizer.listen`."""
        await self.listener.settle()
        answer = self._answer = self._loop.create_future()
        self.listener.ask(network, timers, hold=bool(prompts), **options)
        await self.listener.settle()  # keys typed ahead may leave no need for the prompt
        if self._answer and not self.recognizer.speaking:
            self._start_playing(prompts)
        if not self._playback:
            self.listener.start_timers()
        self.work()
        if (result := await answer) is None:
            raise HungUp("the call is over")
        return result

    async def play(self, prompts: Sequence[np.ndarray]) -> None:
        self.listener.keep_audio(0)
        self._start_playing(prompts)
        if self._playback:
            self._played = self._loop.create_future()
            await self._played
        if self.is_over:
            raise HungUp("the call is over")

    def rest(self) -> None:
        """End the question or prompt, however far it got, and keep audio for the next a while."""
        self._interrupt()
        self._answer = None
        self.listener.stop_asking()
        self.listener.keep_audio(self.shared.settings.speak_ahead)

    def hang_up(self, has_failed: bool = False) -> None:
        was_over = self.is_over
        self._interrupt()
        self.listener.discard()
        self.end()
        if not was_over:
            self.line.hang_up(has_failed)

    def take_start(self) -> None:
        self._interrupt()

    def take_answer(self, result: Result | None) -> None:
        if self._answer and not self._answer.done():
            self._answer.set_result(result)
        self.rest()

    def set_paused(self, is_paused: bool) -> None:
        self.line.set_paused(is_paused)

    async def _steer(self, application: Callable[[], Awaitable[object]]) -> None:
        try:
            await application()
        except HungUp:
            pass
        except Exception as error:
            self.shared.metrics.add("handler_failures")
            self.shared.note_fault(f"call {self.listener.recognition.name}", error)
            self.hang_up(has_failed=True)
        finally:
            self.hang_up()
            self.shared.clocked.discard(self)
            self.listener.close()

    def _start_playing(self, prompts: Sequence[np.ndarray]) -> None:
        if prompts and not self.is_over:
            self._playback = Playback(self.line, prompts)
            self.inbox.expect_echo(self._playback.played_frames(), self.line.prompt_rate)
            self._playback.advance(0)

    def _interrupt(self) -> None:
        if self._playback:
            self.line.clear_audio()
            self._stop_playing()

    def _stop_playing(self) -> None:
        if self._playback:
            self._playback.stop()
        self._playback = None
        self.listener.start_timers()
        if self._played and not self._played.done():
            self._played.set_result(None)
