"""Telling a caller from what the filters leave of the echo, and hiding the latter.

For every lag it tracks how much of the prompt can still be leaking through, at most. That needs no
delay and no linear path, so it serves from a prompt's first word, and behind a codec.
"""

from typing import Any, NamedTuple

import numpy as np

from offhook.channel.activity import DECIBEL
from offhook.channel.echo.delay import BLOCK, LAG_BLOCKS
from offhook.frontend.spectrum import floored_log
from offhook.kernels.decorators import frame_kernel, inline_kernel

# Levels are natural logarithms of a block's energy, in Q7.
_MARGIN = round(14 * DECIBEL)  # from a low quantile of the leak to its peaks
_MOST_LEAK, _LEAST_LEAK = round(-9 * DECIBEL) - _MARGIN, round(-90 * DECIBEL)
_FALL, _RISE = round(0.5 * DECIBEL), 2  # for each block
_TELLING = round(15 * DECIBEL)  # a prompt so far under its recent peak says little of the leak
_AUDIBLE = round(50 * DECIBEL)
_PLAINLY = round(3 * DECIBEL)  # a lag that leaks so much less than allowed for is soon believed
_TRUSTED = round(1 * DECIBEL)  # by how much the filters surely cancel, even behind a codec
_TAIL = round(1.5 * DECIBEL)  # for each block, by which an echo dies away
_MOST_CREDIT = 32  # blocks that pass after the caller was last heard
_EARNED, _SURE_CREDIT = 2, 20  # by a block of the caller's. An echo that slips through is briefer
_LOUD_OVER, _LOUD_EARNED = round(6 * DECIBEL), 4  # over the bound, as the brief vowel of "six" is
_AGAIN_BLOCKS, _AGAIN_CREDIT = 200, 6  # a caller who has just spoken is likely to go on
_NOISE_BLOCKS = 8
_ALIKE, _UNLIKE_BLOCKS = 40, 3
_CALLER_UNDER_PROMPT = round(22 * DECIBEL)

_COUNTED = ("floor", "energy", "tail", "stored", "seed", "unlike", "age")
_COUNTS = np.dtype([(name, "i8") for name in (*_COUNTED, "credit", "expected", "is_sure")])


class Suppressor(NamedTuple):
    counts: np.ndarray
    played: np.ndarray  # int32 (LAG_BLOCKS + 2,): the prompt's levels, newest first
    leaks: np.ndarray  # int32 (LAG_BLOCKS,)
    noise: np.ndarray  # int16 (_NOISE_BLOCKS * BLOCK,): the line's own background


def new_suppressor() -> Suppressor:
    counts = np.zeros(1, _COUNTS)
    counts["floor"] = 1 << 40
    played, leaks = np.zeros(LAG_BLOCKS + 2, np.int32), np.full(LAG_BLOCKS, _MOST_LEAK, np.int32)
    return Suppressor(counts, played, leaks, np.zeros(_NOISE_BLOCKS * BLOCK, np.int16))


@inline_kernel
def _energy(block: np.ndarray) -> int:
    total = 0
    for sample in block:
        total += sample * sample
    return total


@inline_kernel
def _peak(levels: np.ndarray) -> int:
    peak = levels[0]
    for level in levels:
        peak = max(peak, level)
    return peak


@inline_kernel
def _echo_bound(state: Suppressor, excess: int, modelled: int, likeliest: int) -> int:
    """Return the highest level that echo could have now, and learn from the level that it has."""
    played, leaks, peak, bound = state.played, state.leaks, _peak(state.played), 0
    for lag in range(LAG_BLOCKS):
        level = max(played[lag], played[lag + 1], played[lag + 2])
        bound = max(bound, level + leaks[lag])
        least = min(played[lag], played[lag + 1], played[lag + 2])
        if least > _AUDIBLE:
            change = (
                min(0, excess + _PLAINLY - least - leaks[lag]) // 2 * (abs(lag - likeliest) > 1)
            )
            if least > peak - _TELLING:
                change += max(-_FALL, min(_RISE, excess - level - leaks[lag]))
            leaks[lag] = max(_LEAST_LEAK, min(_MOST_LEAK, leaks[lag] + change))
    state.counts[0].tail = max(bound + _MARGIN, modelled - _TRUSTED, state.counts[0].tail - _TAIL)
    return state.counts[0].tail


@frame_kernel
def doubt_path(state: Suppressor, is_echoing: bool) -> None:
    """Allow for the echo to come at another lag, and uncancelled."""
    leaks, most = state.leaks, _MOST_LEAK if is_echoing else _peak(state.leaks)
    for lag in range(LAG_BLOCKS):
        leaks[lag] = most
    counts = state.counts[0]
    counts.age = counts.credit = counts.expected = counts.is_sure = 0


@inline_kernel
def _weigh_caller(counts: Any, earned: int, is_key: bool) -> None:
    """The caller is `expected` for so many more blocks. A key may be too brief to earn enough."""
    credit = counts.credit = max(0, min(_MOST_CREDIT, counts.credit + (earned if earned else -1)))
    counts.expected = _AGAIN_BLOCKS if credit >= _SURE_CREDIT else max(0, counts.expected - 1)
    is_proven = is_key or (counts.expected > 0 and credit >= _AGAIN_CREDIT)
    counts.is_sure = credit > 0 and (is_proven or counts.is_sure > 0)


@frame_kernel
def may_be_echo(
    state: Suppressor,
    heard: np.ndarray,
    left: np.ndarray,
    played: np.ndarray,
    lag: int,
    likeness: int,
    is_key: bool,
) -> bool:
    """Judge what the filters have `left` of a block. With `is_key`, it confirms a key."""
    counts, levels, noise = state.counts[0], state.played, state.noise
    for k in range(len(levels) - 1, 0, -1):
        levels[k] = levels[k - 1]
    levels[0], energy = floored_log(_energy(played), 0), _energy(left)
    smooth, counts.energy = (energy + counts.energy) // 2 if counts.stored else energy, energy
    counts.floor = min(smooth, counts.floor + (counts.floor >> 7) + 1)
    background = 3 * counts.floor + BLOCK
    excess = floored_log(max(smooth - background, background >> 8), 0)
    modelled = 0
    for k in range(BLOCK):
        modelled += (heard[k] - left[k]) ** 2
    bound = _echo_bound(state, excess, floored_log(modelled, 0), (lag - BLOCK // 2) // BLOCK)
    is_caller = energy > 2 * background and floored_log(energy - background, 0) > bound
    # Early in a prompt any lag may yet prove to leak, and only likeness tells echo from a caller.
    is_loud = energy > 16 * background and excess > _peak(levels) - _CALLER_UNDER_PROMPT
    is_unlike = is_loud and likeness < _ALIKE
    counts.unlike, counts.age = (counts.unlike + 1) * is_unlike, counts.age + 1
    is_caller = is_caller or (counts.unlike > _UNLIKE_BLOCKS and counts.age < 2 * LAG_BLOCKS)
    earned = _LOUD_EARNED if counts.credit and excess > bound + _LOUD_OVER else _EARNED
    _weigh_caller(counts, earned * is_caller, is_key)
    if energy <= background:
        for k in range(BLOCK):
            noise[counts.stored % _NOISE_BLOCKS * BLOCK + k] = left[k]
        counts.stored += 1
    return energy > background and bound > floored_log(background, 0)


@inline_kernel
def hears_caller(state: Suppressor) -> bool:
    return state.counts[0].is_sure > 0


@frame_kernel
def hide(state: Suppressor, block: np.ndarray) -> None:
    """Replace a block by the line's own background."""
    counts = state.counts[0]
    counts.seed = (counts.seed * 1_103_515_245 + 12_345) % (1 << 31)
    size = max(1, min(counts.stored, _NOISE_BLOCKS)) * BLOCK
    for k in range(BLOCK):
        block[k] = state.noise[((counts.seed >> 8) + k) % size]
