"""The latest audio of a call, from which a result gets its own."""

from collections import deque

import numpy as np

_MARGIN_SECONDS = 0.3  # on each side of the words, so that a clip sounds whole
_IDLE_SECONDS = 2.0  # a voice is noticed well within this


class Tape:
    def __init__(self, rate: float, position: int) -> None:
        self._rate, self._first = rate, position  # of the call's samples, the first that it holds
        self._chunks: deque[np.ndarray] = deque()

    def record(self, samples: np.ndarray) -> None:
        if len(samples):
            self._chunks.append(samples.copy())

    def forget_before(self, time: float) -> None:
        """To the sample, so that what is left does not depend on the chunks."""
        first = round((time - _IDLE_SECONDS) * self._rate)
        while self._chunks and self._first < first:
            oldest = self._chunks.popleft()
            if len(rest := oldest[first - self._first :]):
                self._chunks.appendleft(rest)
            self._first += len(oldest) - len(rest)

    def clip(self, start: float, end: float) -> np.ndarray:
        return self.between(start - _MARGIN_SECONDS, end + _MARGIN_SECONDS)[1]

    def between(self, start: float, end: float) -> tuple[float, np.ndarray]:
        """Return as much as it holds, and the time at which that begins."""
        first, last = (max(0, round(time * self._rate) - self._first) for time in (start, end))
        samples = np.concatenate([np.zeros(0, np.int16), *self._chunks])[first:last].copy()
        return (self._first + first) / self._rate, samples
