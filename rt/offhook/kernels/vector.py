"""Integer arithmetic on 16 rows at a time, for kernels. `intrinsics` has the code.

Every operation is exact, so each CPU gives the same bits whatever instructions it picks.
"""

from typing import SupportsIndex

import numpy as np

from offhook.kernels.decorators import intrinsic


@intrinsic
def multiply(matrix: np.ndarray, vector: np.ndarray, out: np.ndarray) -> None:
    """Set the start of `out` to an interleaved int8 or int16 matrix times `vector`.

    `vector` is int16 with an even length. The caller sees to it that the sums fit int32.
    """


@intrinsic
def multiply_rows(matrix: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    """Like `multiply`, for an int8 matrix and each of four `rows`, reading the matrix once."""


@intrinsic
def multiply_bytes(matrix: np.ndarray, rows: np.ndarray, count: int, out: np.ndarray) -> None:
    """Like `multiply_rows`, for the first `count` of uint8 `rows`, and a matrix in fours."""


@intrinsic
def nearest_in_block(
    means: np.ndarray, scales: np.ndarray, offsets: np.ndarray, block: int, vector: np.ndarray
) -> int:
    """Return the least, over a block's rows, of offset + sum(((x - mean) * scale >> 3) ** 2).

    `means` and `scales` are interleaved int8; each (x - mean) * scale must fit int16.
    """
    raise NotImplementedError


@intrinsic
def bit_length(value: SupportsIndex) -> int:
    """Return `int.bit_length` of a value that is not negative."""
    raise NotImplementedError


@intrinsic
def count_ones(word: SupportsIndex) -> int:
    """Return `int.bit_count` of a uint64."""
    raise NotImplementedError
