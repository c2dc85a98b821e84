"""One call, whatever its protocol: a place among the lines, a recogniser, and the records."""

import asyncio
import logging
from collections.abc import Callable
from typing import Any

from offhook.audio.stream import Chunk
from offhook.endpoint.timers import Timers
from offhook.network.network import Network
from offhook.results import Result
from offhook.server.hearing.pausing import PausingRecognizer
from offhook.server.shared_state import SharedState, printable

log = logging.getLogger("offhook.server")

# A task, where judging is slow. Until it is done, a thread has the recogniser: do not touch it.
Outcome = list[Result] | asyncio.Task[list[Result]]


class Recognition:
    """Making one takes a line, or raises Refusal. `close` gives it back."""

    def __init__(
        self, shared: SharedState, protocol: str, name: str, network: Network, timers: Timers
    ) -> None:
        shared.require_room()
        self._shared, self.protocol, self.name = shared, protocol, printable(name[:100])
        self.recognizer = self._new_recognizer(network, shared.model.front_end.sample_rate, timers)
        self._note_question()
        self._earlier_seconds = 0.0
        shared.calls += 1
        shared.metrics.add("calls", protocol)
        shared.metrics.add("active_calls")
        log.info("call %s began by %s", self.name, protocol)

    def start_over(self, network: Network, sample_rate: float, nbest: int) -> None:
        """Change what a recogniser cannot, at the price of what it knew of the line."""
        old = self.recognizer
        self.recognizer = self._new_recognizer(network, sample_rate, old.timers, nbest)
        self._note_question()
        self._earlier_seconds += old.time

    def ask(self, network: Network, timers: Timers | None, **options: Any) -> Outcome:
        """Begin a question. Keys that were typed ahead may answer it at once."""
        self.recognizer.listen(network, timers=timers, **options)
        self.recognizer.is_asking = True
        self._note_question()
        if not self.recognizer.has_typed_ahead:
            return []
        return self._judge(lambda: _listed(self.recognizer.replay_keys()))

    def stop_asking(self) -> None:
        """Until the next question, keep keys and let speech pass."""
        self.recognizer.is_asking = False

    def feed(self, chunk: Chunk, played: Chunk | None = None) -> Outcome:
        if self._judges_slowly:
            rest = self.recognizer.feed_until_event(chunk, played)
            return self._judge(rest) if rest else []
        results = self.recognizer.feed(chunk, played)
        return self._record(results) if results else results

    def press(self, key: str) -> Outcome:
        return self._judge(lambda: _listed(self.recognizer.signal_key(key)))

    def finish(self) -> Outcome:
        """Return what the caller was in the middle of, if anything."""
        return self._judge(lambda: [r for r in self.recognizer.finish() if r.status != "no-input"])

    def close(self) -> None:
        seconds = self._earlier_seconds + self.recognizer.time
        self._shared.calls -= 1
        self._shared.metrics.add("active_calls", amount=-1)
        self._shared.metrics.add("audio_seconds", amount=seconds)
        log.info("call %s ended after %.1f s", self.name, seconds)

    def _note_question(self) -> None:
        recognizer = self.recognizer
        self._judges_slowly = recognizer.network.grammar.has_scripts or recognizer.looks_twice

    def _new_recognizer(
        self, network: Network, sample_rate: float, timers: Timers, nbest: int = 1
    ) -> PausingRecognizer:
        model, settings = self._shared.model, self._shared.settings
        return PausingRecognizer(
            model,
            network,
            sample_rate,
            threshold=settings.threshold,
            compensation=settings.compensation,
            second_look=settings.second_look,
            nbest=nbest,
            timers=timers,
        )

    def _judge(self, work: Callable[[], list[Result]]) -> Outcome:
        if self._judges_slowly:
            return asyncio.create_task(self._judge_aside(work))
        return self._record(work())

    async def _judge_aside(self, work: Callable[[], list[Result]]) -> list[Result]:
        try:
            return self._record(await self._shared.run_aside(work))
        except Exception as error:  # the call's timers go on, so its question still ends
            self._shared.note_fault(f"call {self.name}", error)
            return []

    def _record(self, results: list[Result]) -> list[Result]:
        if not self.recognizer.is_asking:
            return []
        for result in results:
            self._shared.metrics.add("results", result.status)
            if self._shared.settings.log_text:
                log.info("call %s: %s %r", self.name, result.status, result.text)
        return results


def _listed(result: Result | None) -> list[Result]:
    return [result] if result else []
