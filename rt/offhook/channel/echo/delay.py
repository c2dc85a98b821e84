"""How late the echo comes: the lag at which the signs of the two signals agree most.

Signs make a loud caller count for no more than a quiet echo, and 64 of them fit one word.
"""

from typing import NamedTuple

import numpy as np

from offhook.kernels.decorators import frame_kernel, inline_kernel
from offhook.kernels.vector import count_ones

BLOCK = 64  # samples
LAG_BLOCKS = 80
LAGS = LAG_BLOCKS * BLOCK
_MEMORY_BITS = 8  # agreement fades over 256 blocks
_RECENT_BITS = 2


class Delay(NamedTuple):
    signs: np.ndarray  # uint64 (LAG_BLOCKS + 1,): of the prompt, newest block and sample lowest
    sounding: np.ndarray  # uint64, likewise: which of those samples are not zero
    agreement: np.ndarray  # int32 (BLOCK, LAG_BLOCKS), Q8: at lag column * BLOCK + row
    recent: np.ndarray  # likewise, over the last few blocks


def new_delay() -> Delay:
    words = np.zeros((2, LAG_BLOCKS + 1), np.uint64)
    return Delay(words[0], words[1], *np.zeros((2, BLOCK, LAG_BLOCKS), np.int32))


@inline_kernel
def _bits(block: np.ndarray) -> tuple[np.uint64, np.uint64]:
    signs = sounding = np.uint64(0)
    for sample in block:
        signs = signs << np.uint64(1) | np.uint64(sample < 0)
        sounding = sounding << np.uint64(1) | np.uint64(sample != 0)
    return signs, sounding


@inline_kernel
def _shifted(words: np.ndarray, column: int, row: int) -> np.uint64:
    return words[column] >> np.uint64(row) | words[column + 1] << np.uint64(1) << np.uint64(
        63 - row
    )


@frame_kernel
def likeliest_lag(delay: Delay, heard: np.ndarray, played: np.ndarray) -> tuple[int, int]:
    """Take a block of each signal. Return the lag, and the best recent agreement in per cent."""
    signs, sounding = delay.signs, delay.sounding
    for column in range(LAG_BLOCKS, 0, -1):
        signs[column], sounding[column] = signs[column - 1], sounding[column - 1]
    signs[0], sounding[0] = _bits(played)
    own, is_heard = _bits(heard)
    best = most = likeness = 0
    for row in range(BLOCK):
        sums, recent, top = delay.agreement[row], delay.recent[row], 0
        for column in range(LAG_BLOCKS):
            both = _shifted(sounding, column, row) & is_heard
            differing = count_ones((_shifted(signs, column, row) ^ own) & both)
            agreeing = count_ones(both) - 2 * differing << 8
            sums[column] += agreeing - (sums[column] >> _MEMORY_BITS)
            recent[column] += agreeing - (recent[column] >> _RECENT_BITS)
            likeness = max(likeness, abs(recent[column]))
            top = max(top, abs(sums[column]) * LAG_BLOCKS + column)
        if top > most:
            best, most = top % LAG_BLOCKS * BLOCK + row, top
    return best, 100 * likeness // (BLOCK << 8 + _RECENT_BITS)
