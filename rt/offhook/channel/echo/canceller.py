"""The echo canceller: it works in blocks while a prompt can be heard, and else does nothing."""

from typing import NamedTuple

import numpy as np

from offhook.audio.keypad import (
    NO_KEY,
    KeypadState,
    KeypadTables,
    detect_key,
    keypad_tables,
    new_keypad_state,
)
from offhook.channel.echo.delay import BLOCK, LAGS, Delay, likeliest_lag, new_delay
from offhook.channel.echo.filters import (
    TAPS,
    Filters,
    is_cancelling,
    learn,
    new_filters,
    subtract_echo,
)
from offhook.channel.echo.holding import (
    MOST_HELD,
    Queue,
    clear_doubts,
    held,
    hold,
    new_queue,
    release,
)
from offhook.channel.echo.suppression import (
    Suppressor,
    doubt_path,
    hears_caller,
    may_be_echo,
    new_suppressor,
)
from offhook.kernels.decorators import entry_point, inline_kernel, kernel, read_only

_KEPT = LAGS + TAPS + BLOCK  # samples of the prompt
_LEFT = 4 * BLOCK  # samples, in which to look for keys
_SILENT = 8  # A-law has no zero

# `due` counts the samples until the last of the prompt can no longer come back.
_COUNTS = np.dtype([(name, "i8") for name in ("due", "filled", "last_heard")])


class _State(NamedTuple):
    counts: np.ndarray
    heard: np.ndarray  # int16 (2, BLOCK): as it is, and emphasised
    played: np.ndarray  # int16 (2, _KEPT): likewise, ending with the block that is filling
    left: np.ndarray  # int16 (_LEFT,): what the filters leave, ending with the latest block
    delay: Delay
    filters: Filters
    suppressor: Suppressor
    queue: Queue
    keys: KeypadTables
    keypad: KeypadState


@inline_kernel
def _emphasised(sample: int, before: int) -> int:
    return 16 * sample - 15 * before >> 5


@inline_kernel
def _slide(samples: np.ndarray) -> None:
    earlier, later = samples[:-BLOCK], samples[BLOCK:]
    for k in range(len(later)):
        earlier[k] = later[k]


@inline_kernel
def _clean_block(state: _State) -> None:
    counts, heard, played, left = state.counts[0], state.heard, state.played, state.left[-BLOCK:]
    for k in range(BLOCK):
        heard[1, k], counts.last_heard = _emphasised(heard[0, k], counts.last_heard), heard[0, k]
        played[1, k - BLOCK] = _emphasised(played[0, k - BLOCK], played[0, k - BLOCK - 1])
    lag, likeness = likeliest_lag(state.delay, heard[1], played[1, -BLOCK:])
    if subtract_echo(state.filters, heard[0], played[0], left):
        doubt_path(state.suppressor, True)
    is_key, sent = detect_key(state.keys, state.keypad, state.left) != NO_KEY, played[0, -BLOCK:]
    is_doubtful = may_be_echo(state.suppressor, heard[0], left, sent, lag, likeness, is_key)
    hold(state.queue, left, is_doubtful)
    if hears_caller(state.suppressor):
        clear_doubts(state.queue)
    learn(state.filters, heard[1], played[1], lag)
    _slide(played[0])
    _slide(played[1])
    _slide(state.left)


@kernel
def _clean(state: _State, heard: np.ndarray, played: np.ndarray, most: int, out: np.ndarray) -> int:
    """Leave at `most` so many blocks waiting at the end."""
    counts, count = state.counts[0], 0
    for k in range(len(heard)):
        is_sounding = abs(played[k]) > _SILENT
        if is_sounding and counts.due == 0:  # the next prompt may be sent with another delay
            doubt_path(state.suppressor, is_cancelling(state.filters))
        counts.due = _KEPT if is_sounding else max(0, counts.due - 1)
        if counts.due == counts.filled == 0 and not held(state.queue):
            out[count] = heard[k]
            count += 1
            continue
        state.heard[0, counts.filled] = heard[k]
        state.played[0, counts.filled - BLOCK] = played[k] if counts.due > _KEPT - TAPS else 0
        counts.filled += 1
        if counts.filled == BLOCK:
            _clean_block(state)
            count += release(state.queue, state.suppressor, MOST_HELD, out[count:])
            counts.filled = 0
    return count + release(state.queue, state.suppressor, most, out[count:])


class EchoCanceller:
    """One call's. Samples keep their places, but wait for their block, and while it is in doubt."""

    def __init__(self, sample_rate: float = 8000) -> None:
        self._counts, self._queue = np.zeros(1, _COUNTS), new_queue()
        signals = (np.zeros(shape, np.int16) for shape in ((2, BLOCK), (2, _KEPT), _LEFT))
        stages = (new_delay(), new_filters(), new_suppressor(), self._queue)
        keypad = (keypad_tables(sample_rate, _LEFT, BLOCK), new_keypad_state())
        self._state = _State._make((self._counts, *signals, *stages, *keypad))
        room = np.zeros(0, np.int16)
        self._clean = entry_point(_clean, self._state, read_only(room), read_only(room), 0, room)

    @property
    def is_busy(self) -> bool:
        """Whether it needs the next samples, even if nothing is played."""
        come, gone = self._queue.counts.item()
        return any(self._counts.item()[:2]) or come > gone

    def push(self, heard: np.ndarray, played: np.ndarray) -> np.ndarray:
        """Take equally many int16 samples of each."""
        return self._cleaned(heard, played[: len(heard)], MOST_HELD)

    def flush(self) -> np.ndarray:
        """Return the samples that wait. What is known of the echo stays."""
        filled = int(self._counts["filled"][0])
        rest = self._state.heard[0, np.arange(-filled % BLOCK) % max(1, filled)]
        cleaned = self._cleaned(rest, np.zeros_like(rest), 0)
        return cleaned[: len(cleaned) - len(rest)]

    def _cleaned(self, heard: np.ndarray, played: np.ndarray, most: int) -> np.ndarray:
        out = np.empty(len(heard) + (MOST_HELD + 1) * BLOCK, np.int16)
        return out[: self._clean(self._state, heard, played, most, out)]
