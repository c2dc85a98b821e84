"""How a matrix is laid out for the operations of `vector`."""

import numpy as np

LANES = 16
DEVIATION_SHIFT = 3
ROWS_AT_ONCE = 4
CACHE_LINE = 64  # bytes


def interleave(matrix: np.ndarray, group: int = 2) -> np.ndarray:
    """Lay out (rows, columns) as (blocks, columns / group, 16 * group), padded with zeros."""
    rows, columns = matrix.shape
    padded = np.pad(matrix, ((0, -rows % LANES), (0, -columns % group)))
    blocks = padded.reshape(-1, LANES, padded.shape[1] // group, group).transpose(0, 2, 1, 3)
    return np.ascontiguousarray(blocks).reshape(len(blocks), -1, LANES * group)


def deinterleave(blocks: np.ndarray) -> np.ndarray:
    """Undo `interleave`, keeping its padding."""
    count, steps, width = blocks.shape
    rows = blocks.reshape(count, steps, LANES, width // LANES).transpose(0, 2, 1, 3)
    return rows.reshape(count * LANES, -1)


def in_fours(blocks: np.ndarray) -> np.ndarray:
    """Turn int8 that is interleaved in pairs into the same in groups of four."""
    *outer, steps, _ = blocks.shape
    pairs = np.pad(blocks.view(np.int16), [*[(0, 0)] * len(outer), (0, steps % 2), (0, 0)])
    fours = np.stack([pairs[..., ::2, :], pairs[..., 1::2, :]], axis=-1)
    return fours.view(np.int8).reshape(*outer, -1, 4 * LANES)


def aligned_copy(array: np.ndarray) -> np.ndarray:
    """Return it read-only and at the start of a cache line, as a model's mapped arrays are."""
    room = np.empty(array.nbytes + CACHE_LINE, np.uint8)
    start = -room.ctypes.data % CACHE_LINE
    copy = room[start : start + array.nbytes].view(array.dtype).reshape(array.shape)
    copy[...] = array
    copy.flags.writeable = False
    return copy
