"""Which frames are speech, by their energy alone."""

from typing import Any

import numpy as np

from offhook.frontend.spectrum import CEPSTRUM_ONE, FLOOR
from offhook.kernels.decorators import inline_kernel

MUTED, BACKGROUND, FAINT, SPEECH = range(4)

DECIBEL = CEPSTRUM_ONE * np.log(10) / 10
_NEAR_BACKGROUND = round(6 * DECIBEL)
_ABOVE_BACKGROUND = round(9 * DECIBEL)
_BELOW_PEAK = round(30 * DECIBEL)
_DIGITAL_SILENCE = FLOOR + round(6 * DECIBEL)
_RANGE_FRAMES = 75  # the background and the peak are those of the last one or two such spans
_STEADY_FRAMES = 30
_STEADY_BEYOND_LAG = 18  # frames, for a search that trails far behind
_LONG_AGO = 1 << 12
_LOUDEST = 1 << 15


@inline_kernel
def reset_activity(status: Any) -> None:
    status.low = status.last_low = _LOUDEST
    status.steady = _LONG_AGO


@inline_kernel
def classify_frame(status: Any, energy: int) -> int:
    status.steady = min(status.steady + 1, _LONG_AGO)
    if energy < _DIGITAL_SILENCE:  # a muted line says nothing of the background
        return MUTED
    if status.age == _RANGE_FRAMES:
        status.last_low, status.last_high = status.low, status.high
        status.age, status.low, status.high = 0, _LOUDEST, 0
    status.age += 1
    status.low, status.high = min(status.low, energy), max(status.high, energy)
    background, peak = min(status.low, status.last_low), max(status.high, status.last_high)
    if energy > max(background + _ABOVE_BACKGROUND, peak - _BELOW_PEAK):
        status.steady = 0
        return SPEECH
    return BACKGROUND if energy < background + _NEAR_BACKGROUND else FAINT


@inline_kernel
def is_hushed(status: Any, frames: int) -> bool:
    """Tell whether none of so many newest frames was loud enough for speech."""
    return status.steady >= frames


@inline_kernel
def is_steady(status: Any, lag: int) -> bool:
    """Tell whether nothing has stood out lately. Then no sound is voice, not even a hum."""
    return status.steady >= max(_STEADY_FRAMES, lag + _STEADY_BEYOND_LAG)
