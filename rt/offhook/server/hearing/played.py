"""The prompts that are playing, read out in step with the audio that comes back."""

from collections.abc import Iterator

import numpy as np

from offhook.audio.samples import NO_SAMPLES
from offhook.audio.stream import SampleStream


class Played:
    """It follows the caller's audio and not the clock, so that jitter cannot move the echo."""

    def __init__(self, frames: Iterator[np.ndarray], rate: float, target_rate: float) -> None:
        self._frames, self._stream = frames, SampleStream(rate, "pcm16", target_rate)
        self._ready = NO_SAMPLES

    def take(self, count: int) -> np.ndarray:
        """Return so many samples; fewer, and then none, at the end."""
        while len(self._ready) < count and (frame := next(self._frames, None)) is not None:
            self._ready = np.append(self._ready, self._stream.push(frame))
        taken, self._ready = self._ready[:count], self._ready[count:]
        return taken
