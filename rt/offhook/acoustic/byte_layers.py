"""Matrices applied to activations that are first rounded to bytes, a few steps at a time.

Each row of inputs gets a scale of its own, so it does not matter which steps share a batch.
"""

from typing import NamedTuple

import numpy as np

from offhook.acoustic.matrices import load_matrices, rescale
from offhook.kernels.decorators import frame_kernel, inline_kernel, kernel
from offhook.kernels.lanes import ROWS_AT_ONCE, aligned_copy, in_fours
from offhook.kernels.vector import multiply_bytes
from offhook.storage.container import Arrays

_LEVELS = 255
_LARGEST = 32767 + 257  # what an int16 may be rounded to


class ByteMatrices(NamedTuple):
    """As `Matrices`, with each output's weights in fours."""

    weights: np.ndarray
    multipliers: np.ndarray
    biases: np.ndarray
    totals: np.ndarray  # int32 (matrices, outputs): the sum of each output's weights


class Rounded(NamedTuple):
    """An input is about its row's least, plus its code times its row's step."""

    codes: np.ndarray  # uint8 (ROWS_AT_ONCE, inputs)
    scales: np.ndarray  # int32 (ROWS_AT_ONCE, 2): the least and the step


def load_byte_matrices(arrays: Arrays, name: str, count: int, inputs: int) -> ByteMatrices:
    weights, multipliers, biases = load_matrices(arrays, name, count, inputs, _LARGEST)
    totals = weights.sum(axis=2, dtype=np.int32).reshape(count, -1, 2).sum(axis=2, dtype=np.int32)
    return ByteMatrices(aligned_copy(in_fours(weights)), multipliers, biases, aligned_copy(totals))


@kernel
def new_rounded(inputs: int) -> Rounded:
    codes = np.zeros((ROWS_AT_ONCE, (inputs + 3) // 4 * 4), np.uint8)
    return Rounded(codes, np.zeros((ROWS_AT_ONCE, 2), np.int32))


@inline_kernel
def _round(values: np.ndarray, codes: np.ndarray, scale: np.ndarray) -> None:
    least, most = np.int16(32767), np.int16(-32767)
    for k in range(len(values)):
        least, most = min(least, values[k]), max(most, values[k])
    step = max(1, (int(most - least) + _LEVELS - 1) // _LEVELS)
    gain = np.int32((1 << 22) // step)
    offset = np.int32((1 << 21) - least * gain)  # only the sum need fit 32 bits
    for k in range(len(values)):
        codes[k] = np.uint32(values[k] * gain + offset) >> np.uint32(22)
    scale[0], scale[1] = least, step


@frame_kernel
def apply_rows(
    matrices: ByteMatrices,
    index: int,
    rows: np.ndarray,
    count: int,
    rounded: Rounded,
    sums: np.ndarray,
) -> None:
    """Set the start of each of `sums` to a matrix's outputs for one of `rows`, within int16."""
    multipliers, biases = matrices.multipliers[index], matrices.biases[index]
    totals = matrices.totals[index]
    for row in range(count):
        _round(rows[row], rounded.codes[row], rounded.scales[row])
    multiply_bytes(matrices.weights[index], rounded.codes, count, sums)
    for row in range(count):
        outputs, least, step = sums[row], rounded.scales[row, 0], rounded.scales[row, 1]
        for k in range(len(biases)):
            total = np.int32(outputs[k] * step + totals[k] * least)
            outputs[k] = rescale(total, multipliers[k], biases[k], 32767)  # type: ignore[arg-type]
