"""Hearing apart from judging, so that only the judging need leave the event loop."""

import functools
from collections.abc import Callable
from typing import Any

from offhook.audio.stream import Chunk
from offhook.results import Result
from offhook.server.hearing.keypresses import LineRecognizer

Rest = Callable[[], list[Result]]


class PausingRecognizer(LineRecognizer):
    _paused: list[Rest] | None = None

    def feed_until_event(self, chunk: Chunk, played: Chunk | None) -> Rest | None:
        """Like `feed`, but if anything happened, return the rest of its work, to be done next."""
        paused = self._paused = []
        try:
            self.feed(chunk, played)
        finally:
            self._paused = None
        return paused[0] if paused else None

    def _results_from(self, *event: Any) -> list[Result]:
        if self._paused is None:
            return super()._results_from(*event)
        self._paused.append(functools.partial(super()._results_from, *event))
        return []
