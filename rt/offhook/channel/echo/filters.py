"""A model of the echo's path, learned by normalised least mean squares.

A caller who talks over the prompt can lead the learning filter astray. So it never touches the
signal: a still copy of it goes on trial, and takes over only if it has cancelled more.
"""

from typing import NamedTuple

import numpy as np

from offhook.channel.echo.delay import BLOCK
from offhook.kernels.decorators import frame_kernel, inline_kernel

TAPS = 192
_EARLY_TAPS = 48  # before the likeliest lag
_WEIGHT_BITS = 14
_FINE_BITS = 14  # more of them, while learning
_TRIAL_BLOCKS = 6
_QUIETEST = TAPS * 4**2
_DOUBT_BITS = 28  # doubt is the power gain of the path's part that is not learned yet
_MOST_DOUBT = 1 << _DOUBT_BITS - 6
_SLOWNESS = 4  # by which speech teaches less than white noise would
_DRIFT_BITS = 10  # a path changes by this power of a half in each block
_NOISE_BITS = 5
LEARNING, ON_TRIAL, IN_USE = range(3)

# Each filter's first lag, and the energy that it has left in this trial.
_FILTER = np.dtype([("lag", "i8"), ("left", "i8")])
_COUNTS = np.dtype([(name, "i8") for name in ("blocks", "heard", "doubt", "noise")])


class Filters(NamedTuple):
    counts: np.ndarray
    facts: np.ndarray  # _FILTER (3,)
    weights: np.ndarray  # int16 (3, TAPS), Q14, the longest lag first
    fine: np.ndarray  # int32 (TAPS,), Q28: the learning filter's


def new_filters() -> Filters:
    weights, fine = np.zeros((3, TAPS), np.int16), np.zeros(TAPS, np.int32)
    return Filters(np.zeros(1, _COUNTS), np.zeros(3, _FILTER), weights, fine)


@inline_kernel
def _first_tap(filters: Filters, which: int, played: np.ndarray) -> int:
    """Return where the block's first sample begins to read `played`, which ends with this block."""
    return len(played) - BLOCK + 1 - filters.facts[which].lag - TAPS


@inline_kernel
def _dot(left: np.ndarray, right: np.ndarray) -> int:
    total = 0
    for k in range(TAPS):
        total += left[k] * right[k]
    return total


@inline_kernel
def _left_by(
    filters: Filters, which: int, heard: np.ndarray, played: np.ndarray, place: int
) -> int:
    echo = _dot(filters.weights[which], played[_first_tap(filters, which, played) + place :])
    return max(-32767, min(32767, heard[place] - (echo + (1 << _WEIGHT_BITS - 1) >> _WEIGHT_BITS)))


@inline_kernel
def _copy(filters: Filters, source: int, target: int) -> None:
    filters.facts[target].lag = filters.facts[source].lag
    for k in range(TAPS):
        filters.weights[target, k] = filters.weights[source, k]


@frame_kernel
def subtract_echo(filters: Filters, heard: np.ndarray, played: np.ndarray, out: np.ndarray) -> bool:
    """Return whether the path has changed, so that the filter in use was doing harm."""
    counts, facts = filters.counts[0], filters.facts
    for place in range(BLOCK):
        out[place] = _left_by(filters, IN_USE, heard, played, place)
        facts[IN_USE].left += out[place] * out[place]
        facts[ON_TRIAL].left += _left_by(filters, ON_TRIAL, heard, played, place) ** 2
        counts.heard += heard[place] * heard[place]
    counts.blocks += 1
    tried, used = facts[ON_TRIAL].left, facts[IN_USE].left
    has_changed = counts.blocks > 1 and 2 * used > 3 * counts.heard
    if counts.blocks < _TRIAL_BLOCKS and not has_changed:
        return False
    if has_changed:
        counts.doubt = 0  # start afresh
        for k in range(TAPS):
            filters.weights[IN_USE, k] = 0
    elif 10 * tried < 9 * used and 2 * tried < counts.heard:
        _copy(filters, ON_TRIAL, IN_USE)
    _copy(filters, LEARNING, ON_TRIAL)
    counts.blocks = counts.heard = facts[ON_TRIAL].left = facts[IN_USE].left = 0
    return has_changed


@inline_kernel
def is_cancelling(filters: Filters) -> bool:
    return _dot(filters.weights[IN_USE], filters.weights[IN_USE]) > 0


@frame_kernel
def learn(filters: Filters, heard: np.ndarray, played: np.ndarray, lag: int) -> None:
    """Both signals are best emphasised, which evens out their spectra.

    As in a Kalman filter, a step's size is the share of the error that the filter's own doubt can
    explain. So noise and a talking caller move it little.
    """
    counts, own = filters.counts[0], filters.facts[LEARNING]
    weights, fine = filters.weights[LEARNING], filters.fine
    if not min(lag, _EARLY_TAPS // 4) <= lag - own.lag < TAPS // 2 or counts.doubt == 0:
        own.lag, counts.doubt = max(0, lag - _EARLY_TAPS), _MOST_DOUBT
        for k in range(TAPS):
            weights[k] = fine[k] = 0
    first = _first_tap(filters, LEARNING, played)
    energy = _dot(played[first:], played[first:]) + _QUIETEST
    for place in range(BLOCK):
        error = _left_by(filters, LEARNING, heard, played, place)
        span = played[first + place : first + place + TAPS]
        energy += span[-1] * span[-1] * (place > 0)
        counts.noise += TAPS * error * error - counts.noise >> _NOISE_BITS
        explained = energy * counts.doubt >> _DOUBT_BITS
        share = (explained << 12) // (explained + counts.noise + 1)
        counts.doubt -= counts.doubt * share // (_SLOWNESS * TAPS << 12)
        step = (error * share << _WEIGHT_BITS + _FINE_BITS - 12) // energy
        for k in range(TAPS):
            fine[k] = max(-(1 << 28), min(1 << 28, fine[k] + step * span[k]))
            weights[k] = fine[k] + (1 << _FINE_BITS - 1) >> _FINE_BITS
        energy -= span[0] * span[0]
    counts.doubt = min(_MOST_DOUBT, counts.doubt + 1 + (_dot(weights, weights) >> _DRIFT_BITS))
