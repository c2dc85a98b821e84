"""What a line has brought, made continuous, and waiting its turn."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from offhook.audio.mismatch.watch import MismatchWatch
from offhook.audio.samples import NO_SAMPLES
from offhook.audio.stream import SampleStream
from offhook.server.hearing.concealment import conceal
from offhook.server.hearing.played import Played
from offhook.server.shared_state import TICK_SECONDS

_LOUD = 1000  # a sample's size; a line that stops after one is more likely late than silent
_LOUD_PATIENCE = 5  # times the usual wait, since a gap would make two keys of one tone
_LONGEST_GAP = 2.0  # seconds; the clock has filled any real gap that is longer
_MOST_ITEMS = 3000  # only a line that cannot be paused gets this far


class Inbox:
    """`items` holds keys, seconds of loss, and pieces of at most 20 ms at the model's rate.

    A piece that came while a prompt was playing is paired with that part of the prompt.
    """

    def __init__(self, rate: float, stall_seconds: float, name: str = "the audio") -> None:
        self._name = name
        self._stall_seconds = stall_seconds
        self.items: deque[np.ndarray | tuple[np.ndarray, np.ndarray] | str | float] = deque()
        self._played: Played | None = None
        self._rate, self._piece = rate, round(rate * TICK_SECONDS)
        self._format: tuple[float, str] = (rate, "pcm16")
        self._stream = SampleStream(*self._format, rate, MismatchWatch(name, rate))
        self._recent = NO_SAMPLES
        self._unheard = 0.0  # seconds that no audio or silence accounts for yet
        self._is_silent = False
        self._filled = 0  # samples of silence that the clock has added since the last audio

    @property
    def ends_loud(self) -> bool:
        return bool(self._recent[-self._piece :].max(initial=0) >= _LOUD)

    def add_audio(self, data: bytes, rate: float, encoding: str) -> None:
        if (rate, encoding) != self._format:
            self.flush()
            self._format = (rate, encoding)
            self._stream = SampleStream(rate, encoding, self._rate, MismatchWatch(self._name, rate))
        samples = self._stream.push(data)
        if len(samples):
            self._recent, self._is_silent = samples, False
            self._unheard = self._filled = 0
            self._add(samples)

    def expect_echo(self, frames: Iterator[np.ndarray], rate: float) -> None:
        """These begin to play now."""
        self._played = Played(frames, rate, self._rate)

    def add_key(self, key: str) -> None:
        self._add_event(key)

    def add_gap(self, seconds: float, is_loss: bool) -> None:
        """Account for audio that the timestamps show was lost, or was too quiet to send."""
        length = round(min(seconds, _LONGEST_GAP) * self._rate) - self._filled
        if length > 0:
            recent = self._recent if is_loss and not self._filled else NO_SAMPLES
            self._add(conceal(recent, length, self._rate))

    def add_loss(self, seconds: float) -> None:
        """So much of the last gap may have held speech."""
        self._add_event(seconds)

    def restart(self) -> None:
        """Drop the audio so far, but not its keys, and count no time before now as a stall."""
        keys = [item for item in self.items if isinstance(item, str)]
        self.items.clear()
        self.items.extend(keys)
        self._is_silent, self._unheard, self._filled = False, 0, 0

    def expect_silence(self) -> None:
        self._is_silent = True

    def pass_time(self, seconds: float) -> None:
        """Keep the recogniser's timers running while the line sends nothing."""
        if self.items:
            return
        self._unheard += seconds
        if self._is_silent or self._has_stalled():
            silence = np.zeros(round(self._unheard * self._rate), np.int16)
            self._is_silent, self._unheard = True, 0
            self._filled += len(silence)
            self._add(silence)

    def flush(self) -> None:
        self._add(self._stream.flush())

    def close(self) -> None:
        self.flush()  # so that even a short call's audio is looked at
        self.items.clear()
        self._played = None  # which leads back to the line, and so to this

    def _has_stalled(self) -> bool:
        return self._unheard >= self._stall_seconds and (
            self._unheard >= _LOUD_PATIENCE * self._stall_seconds or not self.ends_loud
        )

    def _add_event(self, event: str | float) -> None:
        if len(self.items) < _MOST_ITEMS:
            self.items.append(event)

    def _add(self, samples: np.ndarray) -> None:
        if len(self.items) >= _MOST_ITEMS:
            return
        if len(samples) == self._piece:
            self.items.append(self._paired(samples) if self._played else samples)
        else:
            starts = range(0, len(samples), self._piece)
            self.items.extend(self._paired(samples[at : at + self._piece]) for at in starts)

    def _paired(self, piece: np.ndarray) -> np.ndarray | tuple[np.ndarray, np.ndarray]:
        if self._played and len(played := self._played.take(len(piece))):
            return piece, played
        self._played = None
        return piece
