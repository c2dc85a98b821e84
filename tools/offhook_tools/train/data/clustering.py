"""Vector quantisation, by Linde, Buzo and Gray's splitting."""

import numpy as np

_ROUNDS = 6
_BLOCK = 512  # points whose distances stay in the cache together


def squared_distances(points: np.ndarray, codewords: np.ndarray) -> np.ndarray:
    """Return (points, codewords), less each point's own squared length."""
    codewords = codewords.astype(points.dtype)
    distances = points @ (-2 * codewords.T)
    distances += np.square(codewords).sum(axis=1)
    return distances


def nearest(points: np.ndarray, codewords: np.ndarray) -> np.ndarray:
    blocks = np.split(points, range(_BLOCK, len(points), _BLOCK))
    return np.concatenate([squared_distances(block, codewords).argmin(axis=1) for block in blocks])


def sum_by(labels: np.ndarray, rows: np.ndarray, size: int) -> np.ndarray:
    return np.stack([np.bincount(labels, column, size) for column in rows.T], axis=1)


def codebooks_up_to(size: int, points: np.ndarray, seed: int) -> dict[int, np.ndarray]:
    """Return a codebook of this size, and each smaller one on the way to it, by their sizes."""
    rng, points = np.random.default_rng(seed), points.astype(np.float32)
    codewords, nudge = points.mean(axis=0, keepdims=True), 0.05 * points.std(axis=0)
    found = {1: codewords}
    counts: np.ndarray = np.ones(1)
    while len(codewords) < size:
        heaviest = codewords[np.argsort(-counts, kind="stable")[: size - len(codewords)]]
        codewords = np.concatenate([codewords, heaviest + nudge * rng.normal(size=heaviest.shape)])
        for _ in range(_ROUNDS):
            labels = nearest(points, codewords)
            counts = np.bincount(labels, minlength=len(codewords))
            codewords = sum_by(labels, points, len(codewords)) / np.maximum(counts, 1)[:, None]
            codewords[counts == 0] = points[rng.integers(len(points), size=np.sum(counts == 0))]
        found[len(codewords)] = codewords
    return found
