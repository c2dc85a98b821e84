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

from offhook.acoustic.matrices import (
    Matrices,
    check_training_arrays,
    copy,
    load_matrices,
    push_frame,
    read_costs,
    rescale,
)
from offhook.acoustic.scorer import (
    accept_features,
    drain_scorer,
    new_scorer_state,
    score_states,
)
from offhook.kernels.decorators import frame_kernel, implements, inline_kernel
from offhook.kernels.vector import multiply
from offhook.storage.container import Arrays, checked, require, within

TAPS = 3
MAX_DILATION = 7
_RING = 16  # more than (TAPS - 1) * MAX_DILATION
_PAUSED_STEPS = 3  # that come before a rest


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
    first = load_matrices(arrays, "first", 1, stacked * dimensions)
    down = load_matrices(arrays, "down", len(dilations) + 1, first.biases.shape[1])
    up = load_matrices(arrays, "up", len(dilations), TAPS * down.biases.shape[1])
    last = load_matrices(arrays, "last", 1, down.biases.shape[1])
    fits = up.biases.shape[1] == first.biases.shape[1] and last.biases.shape[1] >= states
    require(fits, "the network's layers do not fit together")
    check_training_arrays(arrays, states, len(dilations) + 2)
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
        sums[k] = rescale(sums[k], multipliers[k], biases[k], 32767)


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
        copy(sums, state.narrow[block, step % _RING])
        for tap in range(TAPS):
            past = state.narrow[block, (step - tap * scorer.dilations[block]) % _RING]
            copy(past, state.taps[tap * size : (tap + 1) * size])
        _apply(scorer.up, block, state.taps, sums)
        if block < scorer.delay:
            waiting = state.waiting[block]
            for k in range(len(hidden)):
                hidden[k], waiting[k] = waiting[k], hidden[k]
        for k in range(len(hidden)):
            hidden[k] = min(32767, hidden[k] + max(0, sums[k]))
    counts.steps += 1
    return step >= scorer.delay


@implements(accept_features, Neural)
def _accept(scorer: Neural, state: NeuralState, features: np.ndarray) -> bool:
    push_frame(state.stack, features, scorer.input_gains, True)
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
        push_frame(state.stack, state.stack, scorer.input_gains, False)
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
        copy(sums, narrow)
        _apply(scorer.last, 0, narrow, sums)
    speech, pause = read_costs(
        sums[: scorer.states], scorer.gain, wanted, costs, scorer.pause_states
    )
    if is_new:
        _track_pause(scorer, state, pause > speech)
    return -speech * scorer.gain >> 16, -pause * scorer.gain >> 16
