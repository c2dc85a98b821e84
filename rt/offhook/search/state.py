"""What one search owns. Its size follows the cap on tokens, not the network or the audio."""

from typing import NamedTuple

import numpy as np

from offhook.kernels.decorators import kernel
from offhook.kernels.vector import bit_length
from offhook.search.layout import Layout

NONE = -1


class Rules(NamedTuple):
    transitions: np.ndarray  # int32 (states + 1, 2): the costs of staying and of leaving
    beam: int
    max_active: int
    min_active: int
    garbage_cost: int
    cut_cost: int
    voice_margin: int
    other_speech_cost: int
    pause_states: int
    sum_gains: np.ndarray  # int32: what a second path takes off a cost, by their gap; or empty
    # int32 (states + 1, 3), or empty: a stay's mean logarithm in Q8, the cost of each squared
    # deviation from that, and the mean stay in Q4.
    durations: np.ndarray
    word_duration_cost: int
    nbest: int  # tokens with different words that one node may hold
    trace_states: bool  # record every state, for alignment, and not only words


def _integers(kind: str, *names: str) -> np.dtype:
    return np.dtype([(name, kind) for name in names])


# How a stretch of a path fits. A step's excess is its cost over the garbage model's. `misfit` is
# the sum of those and `peak` the largest. `exit_misfit` adds up only the last step in each of the
# stretch's `states`, so that a brief wrong phone counts as much as a long right one.
FIT = ("misfit", "peak", "exit_misfit", "states")

# `cost` is relative to the last step's best, so it stays near the beam. `text` is a hash of the
# senses so far, and 0 for none. `margin` is the least lead over a path with other words that has
# merged into this one. The fit is that since the last record, which `history` names, and `excess`
# is the last step's. `dwell` counts the steps in this state, and `expected` is the usual length of
# the word's states so far.
# `word_margin` is the least lead over a path that has met this one with another `last_sense`, since
# the last word ended. It does not need them to merge, so it is the same however many are kept.
_TOKEN = ("node", "state", "cost", "history", "text", "margin", *FIT, "excess", "dwell", "expected")
TOKEN = np.dtype(
    _integers("i4", *_TOKEN).descr + _integers("i2", "last_sense", "word_margin").descr
)
NO_RIVAL = (1 << 15) - 1  # as a `word_margin`

# A word, a run of fillers or a state that ended before step `end`.
RECORD = _integers(
    "i4", "label", "state", "end", *FIT, "margin", "word_margin", "previous", "moved_to"
)

# Where a step's costs are known before it, `ceiling` is its `width` above the best token so far.
# `voice` is how far speech beat a pause in the last step, whose costs have come `repeats` times.
# The last sweep of the trace `kept` so many records.
COUNTS = _integers(
    "i8",
    *("step", "live", "fresh", "queued", "records", "best", "cutoff", "ceiling"),
    *("voice", "repeats", "kept", "width"),
)


class Search(NamedTuple):
    counts: np.ndarray
    live: np.ndarray  # TOKEN: those that have paid for the last step
    fresh: np.ndarray  # TOKEN: those on their way into the next
    slots: np.ndarray  # int32, a power of two: a hash table from node to fresh token
    slot_of: np.ndarray  # int32: each fresh token's slot
    queue: np.ndarray  # int32: fresh tokens on junctions, still to be passed on
    wanted: np.ndarray  # int32: the states of the fresh tokens
    is_wanted: np.ndarray  # uint8 (states + 1,)
    costs: np.ndarray  # int32 (states + 1,)
    histogram: np.ndarray  # int32


@kernel
def new_search(layout: Layout, rules: Rules) -> Search:
    capacity = min(len(layout.nodes), 4 * rules.max_active + 1024) * rules.nbest
    states = len(rules.transitions)
    return Search(
        np.zeros(1, COUNTS),
        np.empty(capacity + 1, TOKEN),  # the spare one carries a token across an arc
        np.empty(capacity, TOKEN),
        np.full(2 << bit_length(capacity), NONE, np.int32),
        np.empty(capacity, np.int32),
        np.empty(2 * capacity, np.int32),
        np.empty(states + 1, np.int32),
        np.zeros(states, np.uint8),
        np.empty(states, np.int32),
        np.empty(64, np.int32),
    )
