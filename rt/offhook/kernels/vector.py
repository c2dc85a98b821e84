"""Integer arithmetic in 16 lanes, for kernels. `intrinsics` and `registers` have the code.

Every operation is exact, so each CPU gives the same bits whatever instructions it picks.
"""

from typing import Protocol, SupportsIndex

import numpy as np

from offhook.kernels.decorators import intrinsic


class Lanes(Protocol):
    """Sixteen int32, whose arithmetic wraps. numba would widen a loop's own to 64 bits."""

    def __add__(self, other: "Lanes | int") -> "Lanes": ...

    def __mul__(self, other: "Lanes | int") -> "Lanes": ...

    def __rshift__(self, bits: int) -> "Lanes": ...


@intrinsic
def load(row: np.ndarray, start: int) -> Lanes:
    """Return 16 elements of a uint8, int16 or int32 array."""
    raise NotImplementedError


@intrinsic
def store(row: np.ndarray, start: int, lanes: Lanes) -> None:
    """Set 16 elements to the lanes' low bits."""


@intrinsic
def lesser(lanes: Lanes, other: Lanes | int) -> Lanes:
    raise NotImplementedError


@intrinsic
def greater(lanes: Lanes, other: Lanes | int) -> Lanes:
    raise NotImplementedError


@intrinsic
def scaled(lanes: Lanes, factors: Lanes | int, bits: int, bias: int) -> Lanes:
    """Return `lanes * factors + bias >> bits`, with products of 64 bits and `bits` up to 32."""
    raise NotImplementedError


@intrinsic
def stay_apart() -> None:
    """Keep the kernel that calls this out of its callers, whose every run would prepare for it."""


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
