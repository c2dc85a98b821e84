"""A streaming transformer encoder of Whisper's shape, with int8 weights.

Two convolutions turn five frames into a step, and a vector for its position is added. Steps then
go through the layers four at a time, so that each weight is read once for such a chunk:

    hidden += merge(attention(norm(hidden)))
    hidden += contract(gelu(expand(norm(hidden))))

A step attends to its own chunk and the 14 before. In a layer that looks ahead it also attends to
the next, so that layer runs one chunk behind the one under it. The convolutions are centred on
the step before the newest, and so each output stands for the step before its own.
"""

from typing import Any, NamedTuple

import numpy as np

from offhook.acoustic.attention import (
    HEAD,
    HIDDEN_LIMIT,
    HIDDEN_ONE,
    MATCH_LIMIT,
    ONE,
    SPAN,
    attend,
    gelu,
    normalise,
    remember,
)
from offhook.acoustic.matrices import (
    Matrices,
    check_training_arrays,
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
    scores_all,
)
from offhook.kernels.decorators import frame_kernel, implements, inline_kernel
from offhook.kernels.lanes import LANES, ROWS_AT_ONCE
from offhook.kernels.vector import multiply, multiply_rows
from offhook.storage.container import Arrays, checked, require

STRIDE, STACKED, TAPS = 2, 5, 3
CHUNK = ROWS_AT_ONCE
EXPANSION = 4
PERIOD = 256  # steps, after which positions repeat
MAX_WIDTH, MAX_LAYERS = 512, 12
GELU_LIMIT = 8191  # so that EXPANSION * MAX_WIDTH products with int8 fit int32
_ENDLESS = 1 << 60


class Layers(NamedTuple):
    query: Matrices
    key_value: Matrices
    merge: Matrices
    expand: Matrices
    contract: Matrices
    norms: np.ndarray  # int32 (2 * layers + 1, 2, width), Q12; the last feeds `last`


class Transformer(NamedTuple):
    stride: int
    delay: int
    look_ahead: int  # how many layers, from the first, do
    gain: int  # Q16: the acoustic weight
    states: int
    pause_states: int
    input_gains: np.ndarray  # int32 (dimensions,), Q8
    positions: np.ndarray  # int16 (PERIOD, width), Q8
    first: Matrices
    second: Matrices
    layers: Layers
    last: Matrices  # gives log likelihoods in the unit of costs


# `chunks` is how many the audio has, once it has ended.
_COUNTS = np.dtype([(name, "i8") for name in ("frames", "padding", "steps", "chunks")])


class TransformerState(NamedTuple):
    counts: np.ndarray
    stack: np.ndarray  # int16 (STACKED * dimensions,), oldest first
    taps: np.ndarray  # int16 (CHUNK, TAPS * width): the first convolution of the filling chunk
    hidden: np.ndarray  # int32 (look_ahead + 1, CHUNK, width): a ring of the chunks under way
    queries: np.ndarray  # int16 (layers, 2, CHUNK, width): likewise
    keys: np.ndarray  # int16 (layers, heads, interleaved (SPAN, HEAD))
    values: np.ndarray  # int16 (layers, heads, interleaved (HEAD, SPAN))
    narrow: np.ndarray  # int16 (CHUNK, width): a matrix's inputs
    wide: np.ndarray  # int16 (CHUNK, EXPANSION * width): likewise
    weights: np.ndarray  # int16 (SPAN,), Q15
    sums: np.ndarray  # int32 (CHUNK, any outputs); between chunks, the log likelihoods
    scratch: np.ndarray  # int32 (width,)


def load_transformer(
    header: dict[str, Any], arrays: Arrays, dimensions: int, states: int, weight: float
) -> Transformer:
    look_ahead, pauses = int(header["look_ahead"]), int(header["pause_states"])
    norms = checked(arrays, "norms", np.int32, (None, 2, None))
    count, width = len(norms) // 2, norms.shape[2]
    fits = len(norms) % 2 and 0 <= look_ahead <= count and 0 < count <= MAX_LAYERS
    fits = fits and width % HEAD == 0 and width <= MAX_WIDTH and header["stride"] == STRIDE
    require(fits and 0 < pauses < states, "the network's sizes make no sense")
    require(dimensions % 2 == 0, "a network takes an even number of dimensions")

    def matrices(name: str, count: int, inputs: int, outputs: int) -> Matrices:
        largest = GELU_LIMIT if name in ("second", "contract") else 32767
        found = load_matrices(arrays, name, count, inputs, largest)
        require(0 <= found.biases.shape[1] - outputs < LANES, f"the layer {name} does not fit")
        return found

    check_training_arrays(arrays, states, 0)
    return Transformer(
        stride=STRIDE,
        delay=(look_ahead + 1) * CHUNK,
        look_ahead=look_ahead,
        gain=round(weight * 2**16),
        states=states,
        pause_states=pauses,
        input_gains=checked(arrays, "input_gains", np.int32, (dimensions,)),
        positions=checked(arrays, "positions", np.int16, (PERIOD, width)),
        first=matrices("first", 1, TAPS * dimensions, width),
        second=matrices("second", 1, TAPS * width, width),
        layers=Layers(
            matrices("query", count, width, width),
            matrices("key_value", count, width, 2 * width),
            matrices("merge", count, width, width),
            matrices("expand", count, width, EXPANSION * width),
            matrices("contract", count, EXPANSION * width, width),
            norms,
        ),
        last=matrices("last", 1, width, states),
    )


@implements(new_scorer_state, Transformer)
def _new_state(scorer: Transformer) -> TransformerState:
    layers, width = scorer.layers.query.biases.shape
    counts = np.zeros(1, _COUNTS)
    counts[0].chunks = _ENDLESS
    return TransformerState(
        counts,
        np.zeros(STACKED * len(scorer.input_gains), np.int16),
        np.zeros((CHUNK, TAPS * width), np.int16),
        np.zeros((scorer.look_ahead + 1, CHUNK, width), np.int32),
        np.zeros((layers, 2, CHUNK, width), np.int16),
        np.zeros((layers, width // HEAD, SPAN // LANES, HEAD // 2, 2 * LANES), np.int16),
        np.zeros((layers, width // HEAD, HEAD // LANES, SPAN // 2, 2 * LANES), np.int16),
        np.zeros((CHUNK, width), np.int16),
        np.zeros((CHUNK, EXPANSION * width), np.int16),
        np.zeros(SPAN, np.int16),
        np.zeros((CHUNK, max(EXPANSION * width, scorer.last.biases.shape[1])), np.int32),
        np.zeros(width, np.int32),
    )


@frame_kernel
def _apply(matrices: Matrices, index: int, rows: np.ndarray, sums: np.ndarray, limit: int) -> None:
    """Set the start of each row of `sums` to a matrix's outputs."""
    multipliers, biases = matrices.multipliers[index], matrices.biases[index]
    multiply_rows(matrices.weights[index], rows, sums)
    for row in range(CHUNK):
        outputs = sums[row]
        for k in range(len(biases)):
            outputs[k] = rescale(outputs[k], multipliers[k], biases[k], limit)


@frame_kernel
def _add(
    matrices: Matrices, index: int, rows: np.ndarray, sums: np.ndarray, to: np.ndarray
) -> None:
    _apply(matrices, index, rows, sums, HIDDEN_LIMIT)
    for row in range(CHUNK):
        for k in range(to.shape[1]):
            to[row, k] = max(-HIDDEN_LIMIT, min(HIDDEN_LIMIT, to[row, k] + sums[row, k]))


@inline_kernel
def _convolve(scorer: Transformer, state: TransformerState, taps: np.ndarray) -> None:
    first, sums, size = scorer.first, state.scratch, len(scorer.input_gains)
    for tap in range(TAPS):
        multiply(first.weights[0], state.stack[tap * size : (tap + TAPS) * size], sums)
        for k in range(len(sums)):
            value = rescale(sums[k], first.multipliers[0, k], first.biases[0, k], GELU_LIMIT)
            taps[tap * len(sums) + k] = gelu(value)


@inline_kernel
def _embed(scorer: Transformer, state: TransformerState, chunk: int) -> None:
    hidden = state.hidden[chunk % len(state.hidden)]
    _apply(scorer.second, 0, state.taps, state.sums, 32767)
    for row in range(CHUNK):
        position = scorer.positions[(chunk * CHUNK + row) % PERIOD]
        for k in range(len(position)):
            hidden[row, k] = (gelu(state.sums[row, k]) + position[k]) * (HIDDEN_ONE // ONE)


@inline_kernel
def _enter(layers: Layers, state: TransformerState, layer: int, chunk: int) -> None:
    """Work out a chunk's queries, keys and values."""
    sums, queries = state.sums, state.queries[layer, chunk % 2]
    normalise(state.hidden[chunk % len(state.hidden)], layers.norms[2 * layer], state.narrow)
    _apply(layers.query, layer, state.narrow, sums, MATCH_LIMIT)
    for row in range(CHUNK):
        for k in range(queries.shape[1]):
            queries[row, k] = sums[row, k]
    _apply(layers.key_value, layer, state.narrow, sums, 32767)
    for row in range(CHUNK):
        remember(state.keys[layer], state.values[layer], chunk * CHUNK + row, sums[row])


@inline_kernel
def _leave(layers: Layers, state: TransformerState, layer: int, chunk: int, end: int) -> None:
    """Take a chunk through the rest of a layer, hearing the steps before `end`."""
    hidden, sums = state.hidden[chunk % len(state.hidden)], state.sums
    seen, scratch = (max(0, (chunk + 2) * CHUNK - SPAN), end), (state.scratch, state.weights)
    for row in range(CHUNK):
        query = state.queries[layer, chunk % 2, row]
        attend(state.keys[layer], state.values[layer], query, seen, scratch, state.narrow[row])
    _add(layers.merge, layer, state.narrow, sums, hidden)
    normalise(hidden, layers.norms[2 * layer + 1], state.narrow)
    _apply(layers.expand, layer, state.narrow, sums, GELU_LIMIT)
    for row in range(CHUNK):
        for k in range(state.wide.shape[1]):
            state.wide[row, k] = gelu(sums[row, k])
    _add(layers.contract, layer, state.wide, sums, hidden)


@frame_kernel
def _step(scorer: Transformer, state: TransformerState) -> bool:
    """Take the stacked frames as a step; return whether the look-ahead is filled."""
    counts, layers = state.counts[0], scorer.layers
    chunk, row = divmod(counts.steps, CHUNK)
    counts.steps += 1
    if chunk < counts.chunks:
        _convolve(scorer, state, state.taps[row])
    if row == CHUNK - 1:
        if chunk < counts.chunks:
            _embed(scorer, state, chunk)
        for layer in range(len(state.keys)):
            if 0 <= chunk < counts.chunks:
                _enter(layers, state, layer, chunk)
            end = min(chunk + 1, counts.chunks) * CHUNK
            chunk -= layer < scorer.look_ahead
            if 0 <= chunk < counts.chunks:
                _leave(layers, state, layer, chunk, end)
        if chunk >= 0:
            normalise(state.hidden[chunk % len(state.hidden)], layers.norms[-1], state.narrow)
            _apply(scorer.last, 0, state.narrow, state.sums, 32767)
    return counts.steps > scorer.delay


@implements(accept_features, Transformer)
def _accept(scorer: Transformer, state: TransformerState, features: np.ndarray) -> bool:
    push_frame(state.stack, features, scorer.input_gains, True)
    state.counts[0].frames += 1
    return state.counts[0].frames % STRIDE == 0 and _step(scorer, state)


@implements(drain_scorer, Transformer)
def _drain(scorer: Transformer, state: TransformerState) -> bool:
    counts = state.counts[0]
    steps = -(-counts.frames // STRIDE)
    counts.chunks = steps // CHUNK + 1
    while counts.frames and counts.steps < steps + scorer.delay:
        push_frame(state.stack, state.stack, scorer.input_gains, False)
        counts.padding += 1
        if (counts.frames + counts.padding) % STRIDE == 0 and _step(scorer, state):
            return True
    return False


@implements(scores_all, Transformer)
def _scores_all(scorer: Transformer) -> bool:
    return True


@implements(score_states, Transformer)
def _score(
    scorer: Transformer, state: TransformerState, wanted: np.ndarray, costs: np.ndarray
) -> tuple[int, int]:
    likelihoods = state.sums[state.counts[0].steps % CHUNK, : scorer.states]
    speech, pause = read_costs(likelihoods, scorer.gain, costs, scorer.pause_states)
    return -speech * scorer.gain >> 16, -pause * scorer.gain >> 16
