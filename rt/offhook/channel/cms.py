"""Sequential cepstral mean subtraction (Shen and others, section 3.1), made causal.

The bias is a weighted mean of the model's prior, the call's earlier sentences and the present
sentence so far. Only frames that stand out from the line's background count.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from offhook.frontend.mfcc import CEPSTRUM_ONE, FLOOR
from offhook.kernels import frame_kernel, inline_kernel, kernel, read_only
from offhook.settings import require_range

_DECIBEL = CEPSTRUM_ONE * np.log(10) / 10
_ABOVE_BACKGROUND = round(9 * _DECIBEL)
_BELOW_PEAK = round(30 * _DECIBEL)
_DIGITAL_SILENCE = FLOOR + round(6 * _DECIBEL)
_RANGE_FRAMES = 75  # the background and the peak are those of the last one or two such spans
_STEADY_FRAMES = 30  # more than any scorer's look-ahead
_LOUDEST = 1 << 15


@dataclass(frozen=True)
class ChannelSettings:
    """Weights, in frames of speech."""

    prior_weight: int = 80  # one word's mean says more about the word than about the line
    level_prior_weight: int = 2  # but a line's level can be 20 dB from the prior's
    carried_weight: int = 300  # the most that earlier sentences count for
    memory: int = 800  # beyond this the mean forgets exponentially

    def __post_init__(self) -> None:
        require_range("memory", self.memory, 1, 30_000)
        for name in ("prior_weight", "level_prior_weight", "carried_weight"):
            require_range(name, getattr(self, name), 1, self.memory)


class ChannelTables(NamedTuple):
    prior: np.ndarray  # int16 (cepstra,), Q7
    prior_weight: int
    level_prior_weight: int
    carried_weight: int
    memory: int


# One for each cepstrum. A total is under 2**15 * memory, which fits int32.
_MEAN = np.dtype(
    [(name, "i4") for name in ("bias", "total", "weight", "carried_bias", "carried_weight")]
)
_RANGE = np.dtype(
    [(name, "i4") for name in ("steady", "age", "low", "high", "last_low", "last_high")]
)


class ChannelState(NamedTuple):
    means: np.ndarray
    energy_range: np.ndarray


def channel_tables(settings: ChannelSettings, prior: np.ndarray) -> ChannelTables:
    return ChannelTables(read_only(prior, np.int16), **vars(settings))


@kernel
def new_channel_state(tables: ChannelTables) -> ChannelState:
    state = ChannelState(np.zeros(len(tables.prior), _MEAN), np.zeros(1, _RANGE))
    for k in range(len(tables.prior)):
        state.means[k].carried_bias = tables.prior[k]
        state.means[k].carried_weight = tables.prior_weight if k else tables.level_prior_weight
    forget_sentence(state)
    state.energy_range[0].low = state.energy_range[0].last_low = _LOUDEST
    state.energy_range[0].steady = _STEADY_FRAMES
    return state


@inline_kernel
def _is_speech(state: ChannelState, energy: int) -> bool:
    if energy < _DIGITAL_SILENCE:  # a muted line says nothing of the background
        return False
    span = state.energy_range[0]
    if span.age == _RANGE_FRAMES:
        span.last_low, span.last_high = span.low, span.high
        span.age, span.low, span.high = 0, _LOUDEST, 0
    span.age += 1
    span.low, span.high = min(span.low, energy), max(span.high, energy)
    background, peak = min(span.low, span.last_low), max(span.high, span.last_high)
    return energy > max(background + _ABOVE_BACKGROUND, peak - _BELOW_PEAK)


@frame_kernel
def observe_frame(tables: ChannelTables, state: ChannelState, cepstra: np.ndarray) -> None:
    span = state.energy_range[0]
    if not _is_speech(state, cepstra[0]):
        span.steady = min(span.steady + 1, _STEADY_FRAMES)
        return
    span.steady = 0
    for k in range(len(state.means)):
        mean = state.means[k]
        if mean.weight < tables.memory:
            mean.weight += 1
        else:
            mean.total -= mean.bias
        mean.total += cepstra[k]
        mean.bias = (mean.total + (mean.weight >> 1)) // mean.weight


@inline_kernel
def is_steady(state: ChannelState) -> bool:
    """Tell whether nothing has stood out lately. Then no sound is voice, however like it a hum is."""
    return state.energy_range[0].steady == _STEADY_FRAMES


@frame_kernel
def end_sentence(tables: ChannelTables, state: ChannelState) -> None:
    """Make the present estimate the next sentence's prior."""
    for k in range(len(state.means)):
        mean = state.means[k]
        mean.carried_bias, mean.carried_weight = mean.bias, min(mean.weight, tables.carried_weight)
    forget_sentence(state)


@frame_kernel
def forget_sentence(state: ChannelState) -> None:
    """Go back to the estimate with which the sentence began."""
    for k in range(len(state.means)):
        mean = state.means[k]
        mean.bias, mean.weight = mean.carried_bias, mean.carried_weight
        mean.total = mean.bias * mean.weight
