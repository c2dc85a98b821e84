"""Discrete densities: each codebook names its nearest codeword, and a table gives the costs."""

from typing import Any, NamedTuple

import numpy as np

from offhook.acoustic.scorer import (
    accept_features,
    drain_scorer,
    new_scorer_state,
    score_states,
)
from offhook.kernels.costs import NAT
from offhook.kernels.decorators import implements
from offhook.kernels.lanes import LANES
from offhook.kernels.vector import multiply
from offhook.storage.container import Arrays, checked, require

TRANSFORM_BITS = 13
TABLE_NAT = 16
MAX_POINT = 1023
MAX_CODEBOOKS = 32  # so that the sum of their uint8 costs fits int16
_PLACE_BITS = 10
MAX_CODEWORDS = 1 << _PLACE_BITS


class Discrete(NamedTuple):
    stride: int
    delay: int
    gain: int  # Q16: a table's unit to a cost, with the acoustic weight in it
    states: int
    pause_states: int  # the first states are those of silence and noise
    transform: np.ndarray  # int16, interleaved (codebooks * width, dimensions), Q13
    centre: np.ndarray  # int32 (codebooks * width,), subtracted after the transform
    codewords: np.ndarray  # int16 (codebooks, interleaved (codewords, width)), within MAX_POINT
    norms: np.ndarray  # int32 (codebooks, codewords): their squared lengths
    table: np.ndarray  # uint8 (codebooks, codewords, states), in 16ths of a nat


class DiscreteState(NamedTuple):
    sums: np.ndarray
    point: np.ndarray  # int16 (codebooks * width,)
    totals: np.ndarray  # int16 (states,)


def load_discrete(
    header: dict[str, Any], arrays: Arrays, dimensions: int, states: int, weight: float
) -> Discrete:
    shape = (None, None, None, 2 * LANES)
    codewords = checked(arrays, "codewords", np.int16, shape, (-MAX_POINT, MAX_POINT))
    books, size, width = len(codewords), codewords.shape[1] * LANES, 2 * codewords.shape[2]
    pauses = int(header["pause_states"])
    require(0 < pauses < states, "the states of silence are missing")
    require(0 < books <= MAX_CODEBOOKS and 0 < size <= MAX_CODEWORDS, "bad codebooks")
    squares = np.square(codewords, dtype=np.int32).reshape(*codewords.shape[:3], LANES, 2)
    norms = squares.sum(axis=(2, 4), dtype=np.int32).reshape(books, size)
    norms.flags.writeable = False
    matrix = (-(-books * width // LANES), (dimensions + 1) // 2, 2 * LANES)
    return Discrete(
        stride=1,
        delay=0,
        gain=round(weight * NAT / TABLE_NAT * 2**16),
        states=states,
        pause_states=pauses,
        transform=checked(arrays, "transform", np.int16, matrix),
        centre=checked(arrays, "centre", np.int32, (books * width,)),
        codewords=codewords,
        norms=norms,
        table=checked(arrays, "table", np.uint8, (books, size, states)),
    )


@implements(new_scorer_state, Discrete)
def _new_state(scorer: Discrete) -> DiscreteState:
    return DiscreteState(
        np.zeros(max(len(scorer.transform) * LANES, scorer.norms.shape[1]), np.int32),
        np.zeros(len(scorer.centre), np.int16),
        np.zeros(scorer.states, np.int16),
    )


@implements(accept_features, Discrete)
def _accept(scorer: Discrete, state: DiscreteState, features: np.ndarray) -> bool:
    sums, point, totals = state.sums, state.point, state.totals
    multiply(scorer.transform, features, sums)
    for k in range(len(point)):
        value = (sums[k] - scorer.centre[k] + (1 << TRANSFORM_BITS - 1)) >> TRANSFORM_BITS
        point[k] = max(-MAX_POINT, min(MAX_POINT, value))
    for k in range(len(totals)):
        totals[k] = 0
    width = 2 * scorer.codewords.shape[2]
    for book in range(len(scorer.norms)):
        multiply(scorer.codewords[book], point[book * width :], sums)
        norms, nearest = scorer.norms[book], 1 << 62
        for k in range(len(norms)):  # with the place in the low bits, one minimum finds both
            nearest = min(nearest, (norms[k] - 2 * sums[k]) << _PLACE_BITS | k)
        costs = scorer.table[book, nearest & MAX_CODEWORDS - 1]
        for k in range(len(totals)):
            totals[k] += costs[k]
    return True


@implements(drain_scorer, Discrete)
def _drain(scorer: Discrete, state: DiscreteState) -> bool:
    return False


@implements(score_states, Discrete)
def _score(
    scorer: Discrete, state: DiscreteState, wanted: np.ndarray, costs: np.ndarray
) -> tuple[int, int]:
    totals = state.totals
    pause = speech = np.int16(32767)
    for k in range(scorer.pause_states):
        pause = min(pause, totals[k])
    for k in range(scorer.pause_states, scorer.states):
        speech = min(speech, totals[np.uint64(k)])
    for k in wanted:
        costs[k] = totals[k] * scorer.gain >> 16
    return int(speech) * scorer.gain >> 16, int(pause) * scorer.gain >> 16
