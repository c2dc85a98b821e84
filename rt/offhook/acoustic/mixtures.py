"""Mixtures of diagonal Gaussians. A state's cost is that of its nearest Gaussian."""

from typing import Any, NamedTuple

import numpy as np

from offhook.acoustic.scorer import (
    accept_features,
    drain_scorer,
    new_scorer_state,
    score_states,
)
from offhook.kernels.costs import MAX_COST, NAT
from offhook.kernels.decorators import implements, inline_kernel
from offhook.kernels.lanes import LANES
from offhook.kernels.vector import multiply, nearest_in_block
from offhook.storage.container import Arrays, checked, require

TRANSFORM_BITS = 13
SCALE_ONE = 512  # a Gaussian's scale is this over its standard deviation
DISTANCE_NAT = 8192  # distances are squared deviations in Q12, and so twice the nats
UNUSED_OFFSET = 1 << 30
MAX_DIMENSIONS = 64  # each adds under 2**24 to a distance, which then fits int32 with an offset
_GAIN_BITS = 20


class Mixtures(NamedTuple):
    """The states' mixtures come first, and then one of all speech, for the garbage model."""

    stride: int
    delay: int
    gain: int  # Q20: distance to cost, with the acoustic weight in it
    states: int
    pause_states: int  # the first states are those of silence and noise
    transform: np.ndarray  # int16, interleaved (dimensions, dimensions), Q13
    centre: np.ndarray  # int32 (dimensions,), subtracted after the transform
    first_block: np.ndarray  # int32 (states + 2,)
    means: np.ndarray  # int8, interleaved (Gaussians, dimensions)
    scales: np.ndarray  # likewise
    offsets: np.ndarray  # int32 (blocks, 16): the distance at the mean, from weight and volume


class MixtureState(NamedTuple):
    sums: np.ndarray
    point: np.ndarray  # int16 within +-127, so that (point - mean) * scale fits int16


def load_mixtures(
    header: dict[str, Any], arrays: Arrays, dimensions: int, states: int, weight: float
) -> Mixtures:
    require(dimensions <= MAX_DIMENSIONS, f"mixtures take at most {MAX_DIMENSIONS} dimensions")
    pairs = (dimensions + 1) // 2
    means = checked(arrays, "means", np.int8, (None, pairs, 2 * LANES))
    first_block = checked(arrays, "first_block", np.int32, (states + 2,), (0, len(means)))
    pauses = int(header["pause_states"])
    require(0 < pauses < states, "the states of silence are missing")
    require((np.diff(first_block) > 0).all(), "a mixture is empty")
    return Mixtures(
        stride=1,
        delay=0,
        gain=round(weight * NAT / DISTANCE_NAT * 2**_GAIN_BITS),
        states=states,
        pause_states=pauses,
        transform=checked(
            arrays, "transform", np.int16, (-(-dimensions // LANES), pairs, 2 * LANES)
        ),
        centre=checked(arrays, "centre", np.int32, (dimensions,)),
        first_block=first_block,
        means=means,
        scales=checked(arrays, "scales", np.int8, means.shape),
        offsets=checked(
            arrays, "offsets", np.int32, (len(means), LANES), (-UNUSED_OFFSET, UNUSED_OFFSET)
        ),
    )


@implements(new_scorer_state, Mixtures)
def _new_state(scorer: Mixtures) -> MixtureState:
    size = len(scorer.transform) * LANES
    return MixtureState(np.zeros(size, np.int32), np.zeros(size, np.int16))


@implements(accept_features, Mixtures)
def _accept(scorer: Mixtures, state: MixtureState, features: np.ndarray) -> bool:
    multiply(scorer.transform, features, state.sums)
    for k in range(len(scorer.centre)):
        value = (state.sums[k] - scorer.centre[k] + (1 << TRANSFORM_BITS - 1)) >> TRANSFORM_BITS
        state.point[k] = max(-127, min(127, value))
    return True


@implements(drain_scorer, Mixtures)
def _drain(scorer: Mixtures, state: MixtureState) -> bool:
    return False


@inline_kernel
def least_cost(scorer: Mixtures, point: np.ndarray, first: int, last: int) -> int:
    """Return the least cost among the Gaussians of the mixtures from `first` up to `last`."""
    least = 1 << 31
    for block in range(scorer.first_block[first], scorer.first_block[last]):
        least = min(
            least, nearest_in_block(scorer.means, scorer.scales, scorer.offsets, block, point)
        )
    return max(-MAX_COST, min(MAX_COST, least * scorer.gain >> _GAIN_BITS))


@implements(score_states, Mixtures)
def _score(
    scorer: Mixtures, state: MixtureState, wanted: np.ndarray, costs: np.ndarray
) -> tuple[int, int]:
    for mixture in wanted:
        costs[mixture] = least_cost(scorer, state.point, mixture, mixture + 1)
    return (
        least_cost(scorer, state.point, scorer.states, scorer.states + 1),
        least_cost(scorer, state.point, 0, scorer.pause_states),
    )
