"""The int8 matrices of the networks, and the features that enter them."""

from typing import NamedTuple

import numpy as np

from offhook.kernels.decorators import inline_kernel
from offhook.kernels.lanes import LANES
from offhook.kernels.vector import load, scaled, store
from offhook.storage.container import Arrays, checked, require, within

MULTIPLIER_BITS = 24
INPUT_GAIN_BITS = 8


class Matrices(NamedTuple):
    """Matrices of one shape. An output is (weights . input * multiplier >> 24) + bias."""

    weights: np.ndarray  # int8 (matrices, interleaved (outputs, inputs))
    multipliers: np.ndarray  # int32 (matrices, outputs)
    biases: np.ndarray  # int32 (matrices, outputs)


def load_matrices(
    arrays: Arrays, name: str, count: int, inputs: int, largest: int = 32767
) -> Matrices:
    """`largest` bounds the inputs, and so how many of their products fit int32."""
    require(0 < inputs * largest * 127 < 2**31, f"the layer {name} has too many inputs")
    shape = (count, None, (inputs + 1) // 2, 2 * LANES)
    weights = checked(arrays, f"{name}.weights", np.int8, shape, (-127, 127))
    rows = (count, weights.shape[1] * LANES)
    return Matrices(
        weights,
        checked(arrays, f"{name}.multipliers", np.int32, rows),
        checked(arrays, f"{name}.biases", np.int32, rows),
    )


def check_training_arrays(arrays: Arrays, states: int, peaks: int) -> None:
    """The engine ignores these two, which let training go on."""
    if "pairs" in arrays:
        pairs = checked(arrays, "pairs", np.uint32, (2, None))
        require(within(pairs[0], 0, states * states - 1), "a pair of states is out of range")
        checked(arrays, "peaks", np.float64, (peaks,))


@inline_kernel
def rescale(total: int, multiplier: int, bias: int, limit: int) -> int:
    scaled = total * multiplier + (1 << MULTIPLIER_BITS - 1) >> MULTIPLIER_BITS
    return max(-limit, min(limit, scaled + bias))


@inline_kernel
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for k in range(len(target)):
        target[k] = source[k]


@inline_kernel
def push_frame(stack: np.ndarray, features: np.ndarray, gains: np.ndarray, is_real: bool) -> None:
    """Drop the oldest stacked frame, and add these features, or zeros, as the newest."""
    copy(stack[len(gains) :], stack[: -len(gains)])
    newest = stack[len(stack) - len(gains) :]
    for k in range(len(newest)):
        newest[k] = is_real * max(-32767, min(32767, features[k] * gains[k] >> INPUT_GAIN_BITS))


@inline_kernel
def read_costs(
    likelihoods: np.ndarray, gain: int, costs: np.ndarray, pause_states: int
) -> tuple[int, int]:
    """Set every state's cost, and return the best log likelihoods of speech and pause."""
    pause, speech = likelihoods[0], likelihoods[pause_states]
    for k in range(pause_states):
        pause = max(pause, likelihoods[k])
    for k in range(pause_states, len(likelihoods)):
        speech = max(speech, likelihoods[np.uint64(k)])
    whole = len(likelihoods) // LANES * LANES
    for k in range(0, whole, LANES):
        store(costs, k, scaled(load(likelihoods, k), -gain, 16, 0))
    for k in range(whole, len(likelihoods)):
        costs[k] = -likelihoods[k] * gain >> 16
    return int(speech), int(pause)
