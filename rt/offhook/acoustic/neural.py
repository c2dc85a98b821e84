"""A streaming factored time-delay network, with int8 weights, and activations rounded to bytes.

Each step stacks the newest feature frames and passes them through

    hidden = relu(input matrix)
    hidden += relu(up matrix of three past outputs of the down matrix)      for each block
    costs = output matrix of a narrow linear matrix

A block that looks ahead adds its result to the `hidden` of one step earlier. Before the first
frame and after the last, everything is zero.

Reading the weights takes longer than the arithmetic does. So steps wait in a queue until their
costs are asked for, and go through the layers together.

In a steady pause the network may rest: it keeps its state, and its last costs stand, until the
energy changes. To the network, that part of the pause never happened.
"""

from typing import Any, NamedTuple

import numpy as np

from offhook.acoustic.byte_layers import (
    ByteMatrices,
    Scratch,
    apply_rows,
    load_byte_matrices,
    new_scratch,
)
from offhook.acoustic.matrices import check_training_arrays, copy, push_frame, read_costs
from offhook.acoustic.scorer import (
    accept_features,
    drain_scorer,
    gains_by_waiting,
    new_scorer_state,
    repeats_costs,
    score_states,
    scores_all,
)
from offhook.kernels.decorators import frame_kernel, implements, inline_kernel
from offhook.kernels.lanes import LANES, ROWS_AT_ONCE
from offhook.kernels.vector import greater, lesser, load, stay_apart, store
from offhook.storage.container import Arrays, checked, require, within

TAPS = 3
MAX_DILATION = 7
_MOST_QUEUED = 2 * ROWS_AT_ONCE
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
    first: ByteMatrices
    down: ByteMatrices  # one more than there are blocks: the last feeds `last`
    up: ByteMatrices
    last: ByteMatrices  # gives log likelihoods in the unit of costs
    rest_margin: int = 0  # Q7: the change in the first feature that ends a rest; 0 for no rests


# `steps` were run, `queued` are still to be, and `rested` never will be. `costs` holds the last
# batch's outputs from step `first`, and those before `scored` have been read. `level` is the energy
# of the latest pause, `paused` counts its steps, and `calm` the frames that stayed near it.
_COUNTS = np.dtype(
    [
        (name, "i8")
        for name in (
            *("frames", "padding", "steps", "queued", "rested", "first", "scored"),
            *("level", "paused", "calm", "is_resting"),
        )
    ]
)


class NeuralState(NamedTuple):
    """The arrays are int16, but for `counts`. A row is a step of the batch."""

    counts: np.ndarray
    stack: np.ndarray  # (stacked * dimensions,), oldest first
    queue: np.ndarray  # (rows, stacked * dimensions in whole blocks of lanes)
    hidden: np.ndarray  # (rows, width)
    waiting: np.ndarray  # (delay, width): `hidden` as it was one step earlier
    narrow: np.ndarray  # (blocks, a ring of steps, bottleneck)
    taps: np.ndarray  # (rows, TAPS * bottleneck), newest first
    last: np.ndarray  # (rows, bottleneck): what the last matrix takes
    levels: np.ndarray  # a ring: the energy at each recent step
    outputs: np.ndarray  # (rows, outputs), of the latest matrix
    costs: np.ndarray  # (rows, states)
    scratch: Scratch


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
    first = load_byte_matrices(arrays, "first", 1, stacked * dimensions)
    down = load_byte_matrices(arrays, "down", len(dilations) + 1, first.biases.shape[1])
    up = load_byte_matrices(arrays, "up", len(dilations), TAPS * down.biases.shape[1])
    last = load_byte_matrices(arrays, "last", 1, down.biases.shape[1])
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
    rows, stacked = max(_MOST_QUEUED, scorer.delay + 1), scorer.stacked * len(scorer.input_gains)
    inputs, states = -(-stacked // LANES) * LANES, scorer.last.biases.shape[1]
    reach = 0
    for dilation in scorer.dilations:
        reach = max(reach, (TAPS - 1) * dilation)
    state = NeuralState(
        np.zeros(1, _COUNTS),
        np.zeros(stacked, np.int16),
        np.empty((rows, inputs), np.int16),
        np.empty((rows, width), np.int16),
        np.zeros((scorer.delay, width), np.int16),
        np.zeros((len(scorer.dilations), reach + 1, bottleneck), np.int16),
        np.empty((rows, TAPS * bottleneck), np.int16),
        np.empty((rows, bottleneck), np.int16),
        np.zeros(scorer.delay + rows + 1, np.int16),
        np.empty((rows, max(width, bottleneck)), np.int16),
        np.empty((rows, states), np.int16),
        new_scratch(max(inputs, width, TAPS * bottleneck), max(width, bottleneck, states)),
    )
    state.counts[0].scored = scorer.delay
    return state


@inline_kernel
def _add_block(scorer: Neural, state: NeuralState, block: int, step: int, rows: int) -> None:
    ring, size, dilation = state.narrow[block], state.narrow.shape[2], scorer.dilations[block]
    apply_rows(scorer.down, block, state.hidden, rows, state.scratch, state.outputs)
    for row in range(rows):
        slot = (step + row) % len(ring)
        for k in range(0, size, LANES):
            store(ring[slot], k, load(state.outputs[row], k))
        for tap in range(TAPS):
            past = ring[slot - tap * dilation]  # a negative index wraps round the ring
            for k in range(0, size, LANES):
                store(state.taps[row], tap * size + k, load(past, k))
    apply_rows(scorer.up, block, state.taps, rows, state.scratch, state.outputs)
    for row in range(rows):
        hidden = state.hidden[row]
        for k in range(0, len(hidden), LANES):
            before = load(hidden, k)
            if block < scorer.delay:
                newer, before = before, load(state.waiting[block], k)
                store(state.waiting[block], k, newer)
            store(hidden, k, lesser(before + greater(load(state.outputs[row], k), 0), 32767))


@frame_kernel
def _run_queue(scorer: Neural, state: NeuralState) -> None:
    stay_apart()
    counts, blocks = state.counts[0], len(scorer.dilations)
    step, rows = counts.steps, counts.queued
    apply_rows(scorer.first, 0, state.queue, rows, state.scratch, state.outputs)
    for row in range(rows):
        for k in range(0, state.hidden.shape[1], LANES):
            store(state.hidden[row], k, greater(load(state.outputs[row], k), 0))
    for block in range(blocks):
        _add_block(scorer, state, block, step, rows)
    counts.steps, counts.queued = step + rows, 0
    counts.first = max(step, scorer.delay)  # earlier steps only fill the look-ahead
    rows = counts.steps - counts.first
    if rows > 0:
        hidden = state.hidden[counts.first - step :]
        apply_rows(scorer.down, blocks, hidden, rows, state.scratch, state.last)
        apply_rows(scorer.last, 0, state.last, rows, state.scratch, state.costs)


@inline_kernel
def _is_calm(scorer: Neural, state: NeuralState) -> bool:
    """Whether all of the look-ahead is as quiet as the last pause."""
    return scorer.rest_margin > 0 and state.counts[0].calm >= (scorer.delay + 1) * scorer.stride


@frame_kernel
def _step(scorer: Neural, state: NeuralState) -> bool:
    """Take the stacked frames as a step; return whether the look-ahead is filled."""
    counts = state.counts[0]
    counts.is_resting = _is_calm(scorer, state) and counts.paused >= _PAUSED_STEPS
    if counts.is_resting:
        counts.rested += 1
        return True
    queued = state.queue[counts.queued]
    copy(state.stack, queued[: len(state.stack)])
    for k in range(len(state.stack), len(queued)):
        queued[k] = queued[0]  # the padding must not widen the row's range
    counts.queued += 1
    return counts.steps + counts.queued > scorer.delay


@implements(accept_features, Neural)
def _accept(scorer: Neural, state: NeuralState, features: np.ndarray) -> bool:
    push_frame(state.stack, features, scorer.input_gains, True)
    counts = state.counts[0]
    counts.frames += 1
    counts.calm = counts.calm + 1 if abs(features[0] - counts.level) < scorer.rest_margin else 0
    if counts.frames % scorer.stride:
        return False
    state.levels[(counts.steps + counts.queued) % len(state.levels)] = features[0]
    return _step(scorer, state)


@implements(gains_by_waiting, Neural)
def _gains_by_waiting(scorer: Neural, state: NeuralState) -> bool:
    # A rest, which is cheaper still, can begin only once the pause has been scored.
    most = ROWS_AT_ONCE if _is_calm(scorer, state) else len(state.queue)
    return 0 < state.counts[0].queued < most and not state.counts[0].is_resting


@implements(drain_scorer, Neural)
def _drain(scorer: Neural, state: NeuralState) -> bool:
    counts = state.counts[0]
    steps = -(-counts.frames // scorer.stride) + scorer.delay if counts.frames else 0
    while counts.steps + counts.queued + counts.rested < steps:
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
        level = state.levels[(counts.scored - 1 - scorer.delay) % len(state.levels)]
        counts.level += (level - counts.level) // min(counts.paused, 4)
    if counts.paused == 1:  # calm was measured against another pause
        counts.calm = 0


@implements(repeats_costs, Neural)
def _repeats(scorer: Neural, state: NeuralState) -> bool:
    counts = state.counts[0]
    return counts.scored >= counts.steps + counts.queued and counts.paused > 0


@implements(scores_all, Neural)
def _scores_all(scorer: Neural) -> bool:
    return True


@implements(score_states, Neural)
def _score(
    scorer: Neural, state: NeuralState, wanted: np.ndarray, costs: np.ndarray
) -> tuple[int, int]:
    counts = state.counts[0]
    is_new = counts.scored < counts.steps + counts.queued
    if is_new:
        if counts.scored >= counts.steps:
            _run_queue(scorer, state)
        counts.scored += 1
    likelihoods = state.costs[counts.scored - 1 - counts.first][: scorer.states]
    speech, pause = read_costs(likelihoods, scorer.gain, costs, scorer.pause_states)
    if is_new:
        _track_pause(scorer, state, pause > speech)
    return -speech * scorer.gain >> 16, -pause * scorer.gain >> 16
