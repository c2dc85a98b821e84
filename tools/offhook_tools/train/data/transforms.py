"""The linear map that features pass through before they meet Gaussians."""

import numpy as np

from offhook_tools.train.data.examples import Source
from offhook_tools.train.data.segments import places_in
from offhook_tools.train.data.shards import Shard
from offhook_tools.train.work.workspace import Arrays

_PARTS = 3
_SWEEPS = 30
_LEAST_VARIANCE = 64.0  # keeps a dimension that hardly varies from overflowing the int16 matrix


def gather_scatter(source: Source, phones: int, shard: Shard) -> Arrays:
    """Sum the outer products of [1, features] for each third of each phone."""
    features, segments, *_ = source.examples(shard)
    classes = np.repeat(
        segments["phone"] * _PARTS + places_in(segments, _PARTS), segments["frames"]
    )
    scatter = np.zeros((phones * _PARTS, features.shape[1] + 1, features.shape[1] + 1))
    for index in np.unique(classes):
        rows = np.insert(features[classes == index].astype(float), 0, 1, axis=1)
        scatter[index] = rows.T @ rows
    return {"scatter": scatter}


def _covariances(scatter: np.ndarray) -> np.ndarray:
    moments = scatter / scatter[..., :1, :1]
    spread = moments[..., 1:, 1:] - moments[..., 1:, :1] * moments[..., :1, 1:]
    return spread + _LEAST_VARIANCE * np.eye(spread.shape[-1])


def fit_transform(scatter: np.ndarray, decorrelate: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return a matrix and a centre that give the features zero mean and unit variance."""
    total = scatter.sum(axis=0)
    size = len(total) - 1
    matrix = np.eye(size)
    usable = scatter[scatter[:, 0, 0] > 2 * size]
    if decorrelate and len(usable):
        matrix = _semi_tied(usable[:, 0, 0], _covariances(usable))
    matrix /= np.sqrt(np.diag(matrix @ _covariances(total) @ matrix.T))[:, None]
    return matrix, matrix @ total[0, 1:] / total[0, 0]


def within_class_covariance(scatter: np.ndarray) -> np.ndarray:
    seen = scatter[scatter[:, 0, 0] > 0]
    return np.average(_covariances(seen), axis=0, weights=seen[:, 0, 0])


def _semi_tied(frames: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """Find, a row at a time, the matrix under which diagonal Gaussians lose least likelihood."""
    matrix = np.eye(covariances.shape[1])
    for _ in range(_SWEEPS):
        for index, row in enumerate(matrix):
            variances = covariances @ row @ row
            weighted = np.tensordot(frames / variances, covariances, 1)
            cofactor = np.linalg.inv(matrix)[:, index]
            direction = np.linalg.solve(weighted, cofactor)
            matrix[index] = direction * np.sqrt(frames.sum() / (direction @ cofactor))
    return matrix
