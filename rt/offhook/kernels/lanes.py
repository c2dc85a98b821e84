"""How a matrix is laid out for the operations of `vector`."""

import numpy as np

LANES = 16
DEVIATION_SHIFT = 3
ROWS_AT_ONCE = 4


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
