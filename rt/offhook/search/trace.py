"""The traceback: records that tokens point into, swept when they run short."""

from typing import Any

import numpy as np

from offhook.kernels.decorators import frame_kernel, inline_kernel, kernel
from offhook.search.layout import FILLER
from offhook.search.state import NONE, RECORD, Search

MAX_MISFIT = 1 << 29  # sums saturate here, however long a pause lasts
_FEW_RECORDS = 128
PATH_COLUMNS = 9
LABEL, STATE, END_STEP, MISFIT, PEAK, EXIT_MISFIT, STATES, MARGIN, WORD_MARGIN = range(PATH_COLUMNS)


@kernel
def new_trace(search: Search) -> np.ndarray:
    return np.empty(2 * len(search.fresh) + 64, RECORD)


@inline_kernel
def add_record(search: Search, trace: np.ndarray, token: Any, label: int, merge: bool) -> int:
    """Record what a token has just left, and return the record, or NONE if there is no room.

    With `merge`, a filler absorbs the one before it, so that a pause of any length is one record.
    """
    counts = search.counts[0]
    if counts.records == len(trace):
        return NONE
    record = trace[counts.records]
    record.label, record.state, record.end = label, token.state, counts.step
    record.previous, record.misfit, record.peak = token.history, token.misfit, token.peak
    record.exit_misfit, record.states, record.margin = token.exit_misfit, token.states, token.margin
    record.word_margin = token.word_margin
    if merge and label == FILLER and token.history != NONE:
        before = trace[token.history]
        if before.label == FILLER:
            record.previous, record.peak = before.previous, max(record.peak, before.peak)
            record.misfit = max(-MAX_MISFIT, min(MAX_MISFIT, record.misfit + before.misfit))
    counts.records += 1
    return counts.records - 1


@inline_kernel
def insert_step(search: Search, trace: np.ndarray, ago: int) -> None:
    """Let time pass as if there had been one more step, so many steps ago."""
    counts = search.counts[0]
    index = counts.records - 1
    while index >= 0 and trace[index].end > counts.step - ago:
        trace[index].end += 1
        index -= 1
    counts.step += 1


@frame_kernel
def _sweep(search: Search, trace: np.ndarray) -> None:
    """Keep only the records that live tokens lead to. A record always follows its predecessor."""
    counts = search.counts[0]
    for index in range(counts.records):
        trace[index].moved_to = NONE
    for index in range(counts.live):
        record = search.live[index].history
        while record != NONE and trace[record].moved_to == NONE:
            trace[record].moved_to = 0
            record = trace[record].previous
    kept = 0
    for index in range(counts.records):
        if trace[index].moved_to != NONE:
            trace[index].moved_to = kept
            kept += 1
            if trace[index].previous != NONE:
                trace[index].previous = trace[trace[index].previous].moved_to
    for index in range(counts.live):
        if search.live[index].history != NONE:
            search.live[index].history = trace[search.live[index].history].moved_to
    for index in range(counts.records):
        if trace[index].moved_to != NONE:
            trace[trace[index].moved_to] = trace[index]
    counts.records = counts.kept = kept


@inline_kernel
def is_short(search: Search, trace: np.ndarray) -> bool:
    """Tell whether the next step might run out of records, or of those that stay in the cache."""
    counts = search.counts[0]
    is_spreading = counts.records > 4 * (counts.kept + counts.live) + _FEW_RECORDS
    return is_spreading or len(trace) - counts.records < len(search.fresh)


@kernel
def make_room(search: Search, trace: np.ndarray) -> np.ndarray:
    """Sweep. The trace grows only when it is the words of living paths that fill it."""
    _sweep(search, trace)
    kept = search.counts[0].records
    if 2 * kept <= len(trace) - len(search.fresh):
        return trace
    larger = np.empty(2 * len(trace), RECORD)
    for index in range(kept):
        larger[index] = trace[index]
    return larger


@kernel
def path_to(trace: np.ndarray, token: Any) -> np.ndarray:
    """Return int32 (records, PATH_COLUMNS), oldest first."""
    length, index = 0, token.history
    while index != NONE:
        length, index = length + 1, trace[index].previous
    path, index = np.empty((length, PATH_COLUMNS), np.int32), token.history
    word_margin = np.int32(token.word_margin)
    for row in range(length - 1, -1, -1):
        record = trace[index]
        path[row, 0], path[row, 1], path[row, 2] = record.label, record.state, record.end
        path[row, 3], path[row, 4] = record.misfit, record.peak
        path[row, 5], path[row, 6], path[row, 7] = record.exit_misfit, record.states, record.margin
        path[row, WORD_MARGIN] = word_margin
        if record.label >= 0:  # a word meets its rivals after it ends, so the next one holds them
            word_margin = record.word_margin
        index = record.previous
    return path
