"""The parts of a transformer's layer that are not matrices, in fixed point."""

from math import erf

import numpy as np

from offhook.kernels.decorators import frame_kernel, inline_kernel
from offhook.kernels.lanes import LANES
from offhook.kernels.vector import bit_length, multiply

ONE = 1 << 8  # of every int16 activation
HIDDEN_ONE = 1 << 12  # of the int32 sum that runs through the layers, and of the norms' weights
HIDDEN_LIMIT = 1 << 24  # so that 512 squares of it fit int64
HEAD = 64  # columns
SPAN = 64  # steps whose keys and values are kept
MATCH_LIMIT = 5792  # of queries and keys, so that HEAD products fit int32

_EPSILON = round(1e-5 * HIDDEN_ONE**2)
_GELU_EDGE = 4 * ONE  # beyond it, GELU is ReLU
_GELU = np.array(
    [round(x * (1 + erf(x / ONE / 2**0.5)) / 2) for x in range(-_GELU_EDGE, _GELU_EDGE + 1)],
    np.int16,
)
_SCORE_SHIFT = 12  # from a Q16 product to 128ths of a nat, dividing by the root of HEAD too
_WEIGHT_BITS = 15
_EXPONENTIALS = np.rint(32767 * np.exp(-np.arange(12 * 128) / 128)).astype(np.int16)


@inline_kernel
def gelu(value: int) -> int:
    if value >= _GELU_EDGE:
        return value
    return _GELU[np.uint64(max(0, value + _GELU_EDGE))]


@inline_kernel
def _square_root(value: int) -> int:
    """Newton's method from above, for a positive value."""
    root = 1 << (bit_length(value) + 1) // 2
    while True:
        closer = (root + value // root) >> 1
        if closer >= root:
            return root
        root = closer


@frame_kernel
def normalise(hidden: np.ndarray, norm: np.ndarray, out: np.ndarray) -> None:
    """Layer normalisation of each row. `norm` is int32 (2, width): gains, then biases."""
    width, gains, biases = hidden.shape[1], norm[0], norm[1]
    for row in range(len(hidden)):
        values, normal, total, squares = hidden[row], out[row], 0, 0
        for k in range(width):
            total += values[k]
            squares += values[k] * values[k]
        mean = (total + width // 2) // width
        variance = (squares - mean * (2 * total - mean * width)) // width
        inverse = (1 << 40) // _square_root(variance + _EPSILON)
        for k in range(width):
            scaled = (((values[k] - mean) * inverse >> 28) * gains[k] >> 12) + biases[k]
            normal[k] = max(-32767, min(32767, scaled + 8 >> 4))


@inline_kernel
def remember(keys: np.ndarray, values: np.ndarray, step: int, pair: np.ndarray) -> None:
    """Put one step's keys and values, side by side in `pair`, into each head's two matrices.

    Both are interleaved int16. A step is a row of the first and a column of the second.
    """
    slot, width = step % SPAN, len(keys) * HEAD
    for head in range(len(keys)):
        for k in range(HEAD):
            key = max(-MATCH_LIMIT, min(MATCH_LIMIT, pair[head * HEAD + k]))
            keys[head, slot // LANES, k // 2, slot % LANES * 2 + k % 2] = key
            value = pair[width + head * HEAD + k]
            values[head, k // LANES, slot // 2, k % LANES * 2 + slot % 2] = value


@frame_kernel
def attend(
    keys: np.ndarray,
    values: np.ndarray,
    query: np.ndarray,
    seen: tuple[int, int],
    scratch: tuple[np.ndarray, np.ndarray],
    out: np.ndarray,
) -> None:
    """Set `out` to what each head of one step hears of the `seen` range of steps."""
    (first, end), (sums, weights) = seen, scratch
    for head in range(len(keys)):
        own = slice(head * HEAD, (head + 1) * HEAD)
        multiply(keys[head], query[own], sums)
        best, total = sums[first % SPAN], 0
        for step in range(first, end):
            best = max(best, sums[step % SPAN])
        for slot in range(SPAN):
            weights[slot] = 0
        for step in range(first, end):
            behind = best - sums[step % SPAN] + (1 << _SCORE_SHIFT - 1) >> _SCORE_SHIFT
            weights[step % SPAN] = _EXPONENTIALS[min(behind, len(_EXPONENTIALS) - 1)]
            total += weights[step % SPAN]
        share = (32767 << 16) // total  # the weights then add up to one, so the sums fit int32
        for slot in range(SPAN):
            weights[slot] = weights[slot] * share + (1 << 15) >> 16
        multiply(values[head], weights, sums)
        heard = out[own]
        for k in range(HEAD):
            heard[k] = max(-32767, min(32767, sums[k] + (1 << _WEIGHT_BITS - 1) >> _WEIGHT_BITS))
