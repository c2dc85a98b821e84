"""A streaming factored time-delay network, with int8 weights and int16 activations.

Each step stacks the newest feature frames and passes them through

    hidden = relu(input matrix)
    hidden += relu(up matrix of three past outputs of the down matrix)      for each block
    costs = output matrix of a narrow linear matrix

A block that looks ahead adds its result to the `hidden` of one step earlier. Before the first
frame and after the last, everything is zero.

In a steady pause the network may rest: it keeps its state, and its last costs stand, until the
energy changes. To the network, that part of the pause never happened.
"""

from typing import Any, NamedTuple

import numpy as np

from offhook.acoustic.scorer import (
    accept_features,
    drain_scorer,
    implements,
    new_scorer_state,
    score_states,
)
from offhook.kernels.costs import MAX_COST
from offhook.kernels.decorators import frame_kernel, inline_kernel
from offhook.kernels.vector import LANES, multiply
from offhook.storage.container import Arrays, checked, require, within

TAPS = 3
MAX_INPUTS = 512  # 512 products of int8 and int16 fit int32
MULTIPLIER_BITS = 24
INPUT_GAIN_BITS = 8
MAX_DILATION = 7
_RING = 16  # more than (TAPS - 1) * MAX_DILATION
_PAUSED_STEPS = 3  # that come before a rest


class Matrices(NamedTuple):
    """Matrices of one shape. An output is (weights . input * multiplier >> 24) + bias."""

    weights: np.ndarray  # int8 (matrices, interleaved (outputs, inputs))
    multipliers: np.ndarray  # int32 (matrices, outputs)
    biases: np.ndarray  # int32 (matrices, outputs)


class Neural(NamedTuple):
    stride: int
    delay: int  # also the number of blocks, from the first, that look ahead
    stacked: int  # feature frames in one input
    gain: int  # Q16: the acoustic weight
    states: int
    pause_states: int  # the first states are those of silence and noise
    input_gains: np.ndarray  # int32 (dimensions,), Q8: they even out the features' ranges
    dilations: np.ndarray  # int32 (blocks,): steps between a block's taps
    first: Matrices
    down: Matrices  # one more than there are blocks: the last feeds `last`
    up: Matrices
    last: Matrices  # gives log likelihoods in the unit of costs
    rest_margin: int = 0  # Q7: the change in the first feature that ends a rest; 0 for no rests


# `steps` were run and `rested` were not; `sums` holds the output of step `scored`. `level` is the
# energy of the latest pause, `paused` counts its steps, and `calm` the frames that stayed near it.
_COUNTS = np.dtype(
    [
        (name, "i8")
        for name in ("frames", "steps", "rested", "padding", "scored", "level", "paused", "calm")
    ]
)


class NeuralState(NamedTuple):
    counts: np.ndarray
    stack: np.ndarray  # int16 (stacked * dimensions,), oldest first
    hidden: np.ndarray  # int16 (width,)
    waiting: np.ndarray  # int16 (delay, width): `hidden` as it was one step earlier
    narrow: np.ndarray  # int16 (blocks + 1, _RING, bottleneck)
    taps: np.ndarray  # int16 (TAPS * bottleneck,), newest first
    sums: np.ndarray  # int32: the outputs of the latest matrix
    levels: np.ndarray  # int16 (_RING,): the energy at each recent step


def _matrices(arrays: Arrays, name: str, count: int, inputs: int) -> Matrices:
    require(0 < inputs <= MAX_INPUTS, f"the layer {name} has too many inputs")
    shape = (count, None, (inputs + 1) // 2, 2 * LANES)
    weights = checked(arrays, f"{name}.weights", np.int8, shape, (-127, 127))
    rows = (count, weights.shape[1] * LANES)
    return Matrices(
        weights,
        checked(arrays, f"{name}.multipliers", np.int32, rows),
        checked(arrays, f"{name}.biases", np.int32, rows),
    )


def load_neural(
    header: dict[str, Any], arrays: Arrays, dimensions: int, states: int, weight: float
) -> Neural:
    stride, delay, stacked, pauses = (
        int(header[name]) for name in ("stride", "delay", "stacked", "pause_states")
    )
    dilations = checked(arrays, "dilations", np.int32, (None,), (1, MAX_DILATION))
    require(0 < stride <= stacked and 0 < pauses < states, "the network's sizes make no sense")
    require(0 <= delay <= len(dilations) and within(dilations[:delay], 1, 1), "bad look-ahead")
    require(dimensions % 2 == 0, "a network takes an even number of dimensions")
    first = _matrices(arrays, "first", 1, stacked * dimensions)
    down = _matrices(arrays, "down", len(dilations) + 1, first.biases.shape[1])
    up = _matrices(arrays, "up", len(dilations), TAPS * down.biases.shape[1])
    last = _matrices(arrays, "last", 1, down.biases.shape[1])
    fits = up.biases.shape[1] == first.biases.shape[1] and last.biases.shape[1] >= states
    require(fits, "the network's layers do not fit together")
    if "pairs" in arrays:  # only training reads these two
        pairs = checked(arrays, "pairs", np.uint32, (2, None))
        require(within(pairs[0], 0, states * states - 1), "a pair of states is out of range")
        checked(arrays, "peaks", np.float64, (len(dilations) + 2,))
    gain = round(weight * 2**16)
    input_gains = checked(arrays, "input_gains", np.int32, (dimensions,))
    layers = (first, down, up, last)
    return Neural(stride, delay, stacked, gain, states, pauses, input_gains, dilations, *layers)


@implements(new_scorer_state, Neural)
def _new_state(scorer: Neural) -> NeuralState:
    width, bottleneck = scorer.first.biases.shape[1], scorer.down.biases.shape[1]
    return NeuralState(
        np.zeros(1, _COUNTS),
        np.zeros(2 * scorer.first.weights.shape[2], np.int16),
        np.zeros(width, np.int16),
        np.zeros((scorer.delay, width), np.int16),
        np.zeros((len(scorer.dilations) + 1, _RING, bottleneck), np.int16),
        np.zeros(TAPS * bottleneck, np.int16),
        np.zeros(max(width, bottleneck, scorer.last.biases.shape[1]), np.int32),
        np.zeros(_RING, np.int16),
    )


@frame_kernel
def _apply(matrices: Matrices, index: int, vector: np.ndarray, sums: np.ndarray) -> None:
    """Set `sums` to a matrix's outputs, saturated to int16."""
    multipliers, biases = matrices.multipliers[index], matrices.biases[index]
    multiply(matrices.weights[index], vector, sums)
    for k in range(len(biases)):
        scaled = sums[k] * multipliers[k] + (1 << MULTIPLIER_BITS - 1) >> MULTIPLIER_BITS
        sums[k] = max(-32767, min(32767, scaled + biases[k]))


@inline_kernel
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for k in range(len(target)):
        target[k] = source[k]


@frame_kernel
def _step(scorer: Neural, state: NeuralState) -> bool:
    """Run the stacked frames through the blocks; return whether the look-ahead is filled."""
    hidden, sums, counts, step = state.hidden, state.sums, state.counts[0], state.counts[0].steps
    is_calm = counts.calm >= (scorer.delay + 1) * scorer.stride  # all of the look-ahead is
    if scorer.rest_margin and is_calm and counts.paused >= _PAUSED_STEPS:
        counts.rested += 1
        return True
    size = state.narrow.shape[2]
    _apply(scorer.first, 0, state.stack, sums)
    for k in range(len(hidden)):
        hidden[k] = max(0, sums[k])
    for block in range(len(scorer.dilations)):
        _apply(scorer.down, block, hidden, sums)
        _copy(sums, state.narrow[block, step % _RING])
        for tap in range(TAPS):
            past = state.narrow[block, (step - tap * scorer.dilations[block]) % _RING]
            _copy(past, state.taps[tap * size : (tap + 1) * size])
        _apply(scorer.up, block, state.taps, sums)
        if block < scorer.delay:
            waiting = state.waiting[block]
            for k in range(len(hidden)):
                hidden[k], waiting[k] = waiting[k], hidden[k]
        for k in range(len(hidden)):
            hidden[k] = min(32767, hidden[k] + max(0, sums[k]))
    counts.steps += 1
    return step >= scorer.delay


@inline_kernel
def _make_room(scorer: Neural, state: NeuralState) -> int:
    """Drop the oldest stacked frame, and return where the newest goes."""
    stack = state.stack
    size = len(stack) // scorer.stacked
    _copy(stack[size:], stack[:-size])
    return len(stack) - size


@implements(accept_features, Neural)
def _accept(scorer: Neural, state: NeuralState, features: np.ndarray) -> bool:
    newest = state.stack[_make_room(scorer, state) :]
    for k in range(len(newest)):
        newest[k] = max(-32767, min(32767, features[k] * scorer.input_gains[k] >> INPUT_GAIN_BITS))
    counts = state.counts[0]
    counts.frames += 1
    counts.calm = counts.calm + 1 if abs(features[0] - counts.level) < scorer.rest_margin else 0
    state.levels[counts.steps % _RING] = features[0]
    return counts.frames % scorer.stride == 0 and _step(scorer, state)


@implements(drain_scorer, Neural)
def _drain(scorer: Neural, state: NeuralState) -> bool:
    counts = state.counts[0]
    steps = -(-counts.frames // scorer.stride) + scorer.delay if counts.frames else 0
    while counts.steps + counts.rested < steps:
        newest = state.stack[_make_room(scorer, state) :]
        for k in range(len(newest)):
            newest[k] = 0
        counts.padding += 1
        if (counts.frames + counts.padding) % scorer.stride == 0 and _step(scorer, state):
            return True
    return False


@inline_kernel
def _track_pause(scorer: Neural, state: NeuralState, is_pause: bool) -> None:
    counts = state.counts[0]
    counts.paused = counts.paused + 1 if is_pause else 0
    if is_pause:
        level = state.levels[(counts.steps - 1 - scorer.delay) % _RING]
        counts.level += (level - counts.level) // min(counts.paused, 4)
    if counts.paused == 1:  # calm was measured against another pause
        counts.calm = 0


@implements(score_states, Neural)
def _score(
    scorer: Neural, state: NeuralState, wanted: np.ndarray, costs: np.ndarray
) -> tuple[int, int]:
    sums, narrow = state.sums, state.narrow[len(scorer.dilations), 0]
    counts = state.counts[0]
    is_new, counts.scored = counts.scored != counts.steps, counts.steps
    if is_new:
        _apply(scorer.down, len(scorer.dilations), state.hidden, sums)
        _copy(sums, narrow)
        _apply(scorer.last, 0, narrow, sums)
    pause = speech = -MAX_COST
    for k in range(scorer.pause_states):
        pause = max(pause, sums[k])
    for k in range(scorer.pause_states, scorer.states):
        speech = max(speech, sums[np.uint64(k)])
    if is_new:
        _track_pause(scorer, state, pause > speech)
    for k in wanted:
        costs[k] = -sums[k] * scorer.gain >> 16
    return -speech * scorer.gain >> 16, -pause * scorer.gain >> 16
