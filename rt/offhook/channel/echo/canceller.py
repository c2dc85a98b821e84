"""The echo canceller: it works in blocks while a prompt can be heard, and else does nothing."""

from typing import NamedTuple

import numpy as np

from offhook.channel.echo.delay import BLOCK, LAGS, Delay, likeliest_lag, new_delay
from offhook.channel.echo.filters import (
    TAPS,
    Filters,
    is_cancelling,
    learn,
    new_filters,
    subtract_echo,
)
from offhook.channel.echo.suppression import Suppressor, doubt_path, new_suppressor, suppress
from offhook.kernels.decorators import entry_point, inline_kernel, kernel, read_only

_KEPT = LAGS + TAPS + BLOCK  # samples of the prompt
_SILENT = 8  # A-law has no zero

# `due` counts the samples until the last of the prompt can no longer come back.
_COUNTS = np.dtype([(name, "i8") for name in ("due", "filled", "last_heard")])


class _State(NamedTuple):
    counts: np.ndarray
    heard: np.ndarray  # int16 (2, BLOCK): as it is, and emphasised
    played: np.ndarray  # int16 (2, _KEPT): likewise, ending with the block that is filling
    delay: Delay
    filters: Filters
    suppressor: Suppressor


@inline_kernel
def _emphasised(sample: int, before: int) -> int:
    return 16 * sample - 15 * before >> 5


@inline_kernel
def _clean_block(state: _State, out: np.ndarray) -> None:
    counts, heard, played = state.counts[0], state.heard, state.played
    for k in range(BLOCK):
        heard[1, k], counts.last_heard = _emphasised(heard[0, k], counts.last_heard), heard[0, k]
        played[1, k - BLOCK] = _emphasised(played[0, k - BLOCK], played[0, k - BLOCK - 1])
    lag, likeness = likeliest_lag(state.delay, heard[1], played[1, -BLOCK:])
    if subtract_echo(state.filters, heard[0], played[0], out):
        doubt_path(state.suppressor, True)
    suppress(state.suppressor, heard[0], out, played[0, -BLOCK:], lag, likeness)
    learn(state.filters, heard[1], played[1], lag)
    for row in range(2):
        earlier, later = played[row, :-BLOCK], played[row, BLOCK:]
        for k in range(len(later)):
            earlier[k] = later[k]


@kernel
def _clean(state: _State, heard: np.ndarray, played: np.ndarray, out: np.ndarray) -> int:
    counts, count = state.counts[0], 0
    for k in range(len(heard)):
        is_sounding = abs(played[k]) > _SILENT
        if is_sounding and counts.due == 0:  # the next prompt may be sent with another delay
            doubt_path(state.suppressor, is_cancelling(state.filters))
        counts.due = _KEPT if is_sounding else max(0, counts.due - 1)
        if counts.due == counts.filled == 0:
            out[count] = heard[k]
            count += 1
            continue
        state.heard[0, counts.filled] = heard[k]
        state.played[0, counts.filled - BLOCK] = played[k] if counts.due > _KEPT - TAPS else 0
        counts.filled += 1
        if counts.filled == BLOCK:
            _clean_block(state, out[count : count + BLOCK])
            count, counts.filled = count + BLOCK, 0
    return count


class EchoCanceller:
    """One call's. Samples keep their places, but up to 63 wait for their block to fill."""

    def __init__(self) -> None:
        self._counts = np.zeros(1, _COUNTS)
        signals = np.zeros((2, BLOCK), np.int16), np.zeros((2, _KEPT), np.int16)
        self._state = _State(self._counts, *signals, new_delay(), new_filters(), new_suppressor())
        room = np.zeros(0, np.int16)
        self._clean = entry_point(_clean, self._state, read_only(room), read_only(room), room)

    @property
    def is_busy(self) -> bool:
        """Whether it needs the next samples, even if nothing is played."""
        return any(self._counts.item()[:2])

    def push(self, heard: np.ndarray, played: np.ndarray) -> np.ndarray:
        """Take equally many int16 samples of each."""
        out = np.empty(len(heard) + BLOCK, np.int16)
        return out[: self._clean(self._state, heard, played[: len(heard)], out)]

    def flush(self) -> np.ndarray:
        """Return the samples that wait. What is known of the echo stays."""
        waiting = int(self._counts["filled"][0])
        rest = self._state.heard[0, np.arange(-waiting % BLOCK) % max(1, waiting)]
        return self.push(rest, np.zeros_like(rest))[:waiting]
