"""What an adapter offers to a steered call, and the pacing of prompts over it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Protocol, runtime_checkable

import numpy as np

from offhook.server.shared_state import TICK_SECONDS


class Line(Protocol):
    prompt_rate: int
    lead: int  # frames that the far end can queue, against jitter

    def send_audio(self, frame: np.ndarray) -> None:
        """Send 20 ms of int16 samples."""

    def clear_audio(self) -> None:
        """Take back what the far end has queued."""

    def set_paused(self, is_paused: bool) -> None:
        """Stop or resume reading, if the protocol can."""

    def hang_up(self, has_failed: bool) -> None: ...


@runtime_checkable
class TransferringLine(Protocol):
    async def transfer(self, target: str) -> bool:
        """Return whether the target has answered."""


class Playback:
    def __init__(self, line: Line, prompts: Sequence[np.ndarray]) -> None:
        self._line, self._prompts = line, prompts
        self._size = round(line.prompt_rate * TICK_SECONDS)
        self._frames = _frames_of(prompts, self._size)
        self._sent, self._is_stopped = 0, False
        self._unplayed = 0  # frames sent whose time has not passed

    def advance(self, ticks: int) -> bool:
        """Send what is due, and return whether the prompts are still playing."""
        self._unplayed -= ticks
        while self._unplayed <= self._line.lead and (frame := next(self._frames, None)) is not None:
            self._line.send_audio(frame)
            self._unplayed, self._sent = self._unplayed + 1, self._sent + 1
        return self._unplayed > 0

    def stop(self) -> None:
        self._is_stopped = True

    def played_frames(self) -> Iterator[np.ndarray]:
        """Yield the frames again, sent yet or not. After a stop, only those that were sent."""
        for number, frame in enumerate(_frames_of(self._prompts, self._size)):
            if self._is_stopped and number >= self._sent:
                return
            yield frame


def _frames_of(prompts: Iterable[np.ndarray], size: int) -> Iterator[np.ndarray]:
    for samples in prompts:
        for start in range(0, len(samples), size):
            frame = samples[start : start + size]
            yield frame if len(frame) == size else np.pad(frame, (0, size - len(frame)))
