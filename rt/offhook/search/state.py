"""What one search owns. Its size follows the cap on tokens, not the network or the audio."""

from typing import NamedTuple

import numpy as np

from offhook.kernels import kernel
from offhook.network.layout import Layout
from offhook.vector import bit_length

NONE = -1


class Rules(NamedTuple):
    transitions: np.ndarray  # int32 (states + 1, 2): the costs of staying and of leaving
    beam: int
    max_active: int
    garbage_cost: int
    cut_cost: int
    nbest: int  # tokens with different words that one node may hold
    trace_states: bool  # record every state, for alignment, and not only words


# `cost` is relative to the last step's best, so it stays near the beam. `text` is a hash of the
# words so far, and 0 for none. `margin` is the least lead over a path with other words that has
# merged into this one. `misfit` and `peak` are the sum and the maximum, since the last record,
# of each step's cost over the garbage model's.
TOKEN = np.dtype(
    [
        (name, "i4")
        for name in ("node", "cost", "history", "text", "margin", "misfit", "peak", "state")
    ]
)

# A word, a run of fillers or a state that ended before step `end`.
RECORD = np.dtype(
    [(name, "i4") for name in ("label", "state", "end", "previous", "misfit", "peak", "moved_to")]
)

COUNTS = np.dtype(
    [
        (name, "i8")
        for name in ("step", "live", "fresh", "queued", "wanted", "records", "best", "cutoff")
    ]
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
