"""How readily a sound is taken for the caller. The middle, 0.5, leaves that to the model."""

import math

import numpy as np

from offhook.endpoint.turn import ONSET_SECONDS
from offhook.kernels.portable import portable

USUAL = 0.5
_HIGHEST_GATE, _LOWEST_GATE = -12, -60  # dB below full scale, at 0 and just under the middle
_SHORTEST_ONSET = 0.03  # seconds, at 1
_FAINT_DB, _FAINTEST_DB = -33, -70  # at the middle, and at 1


def onset_seconds(sensitivity: float) -> float:
    """Above the middle, a shorter stretch of voice counts."""
    return float(np.interp(sensitivity, (USUAL, 1), (ONSET_SECONDS, _SHORTEST_ONSET)))


@portable
def faint_db(sensitivity: float) -> float:
    """A voice whose vowels stay below this must say an answer to be taken for the caller."""
    return _FAINT_DB + (_FAINTEST_DB - _FAINT_DB) * max(0.0, sensitivity - USUAL) / (1 - USUAL)


class LevelGate:
    """Below the middle, an utterance counts only once a sample of it is loud enough."""

    def __init__(self, least_peak: float) -> None:
        self._least_peak = least_peak
        self.loud_at = -math.inf  # the time of the last such sample

    @classmethod
    def of(cls, sensitivity: float, is_shut: bool) -> "LevelGate | None":
        if is_shut:
            return cls(math.inf)
        if sensitivity >= USUAL:
            return None
        decibels = np.interp(sensitivity, (0, USUAL), (_HIGHEST_GATE, _LOWEST_GATE))
        return cls(32768 * math.pow(10, decibels / 20))

    def hear(self, samples: np.ndarray, start: float, rate: float) -> None:
        loud = np.flatnonzero(np.abs(samples, dtype=np.float32) >= self._least_peak)
        if len(loud):
            self.loud_at = round(start + loud[-1] / rate, 6)
