"""Matrices applied to activations that are first rounded to bytes, a few steps at a time.

Each row of inputs gets a scale of its own, so it does not matter which steps share a batch.
"""

from typing import NamedTuple

import numpy as np

from offhook.acoustic.matrices import MULTIPLIER_BITS, load_matrices
from offhook.kernels.decorators import frame_kernel, inline_kernel, kernel
from offhook.kernels.lanes import LANES, ROWS_AT_ONCE, aligned_copy, in_fours
from offhook.kernels.vector import (
    greater,
    lesser,
    load,
    multiply_bytes,
    scaled,
    stay_apart,
    store,
)
from offhook.storage.container import Arrays

_LEVELS = 255
_HALF = 1 << MULTIPLIER_BITS - 1
_LARGEST = 32767 + 257  # what an int16 may be rounded to


class ByteMatrices(NamedTuple):
    """As `Matrices`, with each output's weights in fours."""

    weights: np.ndarray
    multipliers: np.ndarray
    biases: np.ndarray
    totals: np.ndarray  # int32 (matrices, outputs): the sum of each output's weights


class Scratch(NamedTuple):
    """An input is about its row's least, plus its code times its row's step."""

    codes: np.ndarray  # uint8 (ROWS_AT_ONCE, inputs)
    scales: np.ndarray  # int32 (ROWS_AT_ONCE, 2): the least and the step
    sums: np.ndarray  # int32 (ROWS_AT_ONCE, outputs): the weights times the codes


def load_byte_matrices(arrays: Arrays, name: str, count: int, inputs: int) -> ByteMatrices:
    weights, multipliers, biases = load_matrices(arrays, name, count, inputs, _LARGEST)
    totals = weights.sum(axis=2, dtype=np.int32).reshape(count, -1, 2).sum(axis=2, dtype=np.int32)
    return ByteMatrices(aligned_copy(in_fours(weights)), multipliers, biases, aligned_copy(totals))


@kernel
def new_scratch(inputs: int, outputs: int) -> Scratch:
    return Scratch(
        np.empty((ROWS_AT_ONCE, inputs), np.uint8),
        np.empty((ROWS_AT_ONCE, 2), np.int32),
        np.empty((ROWS_AT_ONCE, outputs), np.int32),
    )


@inline_kernel
def _measure(values: np.ndarray, scale: np.ndarray) -> None:
    least, most = np.int16(32767), np.int16(-32767)
    for k in range(len(values)):
        least, most = min(least, values[k]), max(most, values[k])
    scale[0], scale[1] = least, max(1, (int(most - least) + _LEVELS - 1) // _LEVELS)


@inline_kernel
def _round(values: np.ndarray, least: int, step: int, codes: np.ndarray) -> None:
    gain = (1 << 22) // step
    offset = (1 << 21) - least * gain  # only the sum need fit 32 bits
    for k in range(0, len(values), LANES):
        store(codes, k, load(values, k) * gain + offset >> 22)


@frame_kernel
def apply_rows(
    matrices: ByteMatrices,
    index: int,
    rows: np.ndarray,
    count: int,
    scratch: Scratch,
    outputs: np.ndarray,
) -> None:
    """Set the start of each of `outputs` to a matrix's for one of `rows`.

    Both are int16, in whole blocks of lanes.
    """
    stay_apart()
    multipliers, biases = matrices.multipliers[index], matrices.biases[index]
    totals, (codes, scales, sums) = matrices.totals[index], scratch
    for first in range(0, count, ROWS_AT_ONCE):
        group = min(count - first, ROWS_AT_ONCE)
        for row in range(group):
            _measure(rows[first + row], scales[row])
        for row in range(group):
            _round(rows[first + row], scales[row, 0], scales[row, 1], codes[row])
        multiply_bytes(matrices.weights[index], codes, group, sums)
        for row in range(group):
            least, step = scales[row, 0], scales[row, 1]
            for k in range(0, len(biases), LANES):
                total = load(sums[row], k) * step + load(totals, k) * least
                output = scaled(total, load(multipliers, k), MULTIPLIER_BITS, _HALF)
                output = lesser(greater(output + load(biases, k), -32767), 32767)
                store(outputs[first + row], k, output)
