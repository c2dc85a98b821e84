"""What each phone in context sounds like, as the statistics from which trees are grown.

A row is [frames, sums, sums of squares] for Gaussians, or [frames, counts of codewords]. There is
one for each part of the phone.
"""

import functools
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from offhook_tools.train.data.clustering import sum_by
from offhook_tools.train.data.codebooks import Codebooks
from offhook_tools.train.data.examples import Source
from offhook_tools.train.data.segments import context_keys, places_in
from offhook_tools.train.data.shards import Shard

_VARIANCE_FLOOR = 0.05  # of the global variance

Likelihood = Callable[[np.ndarray], np.ndarray]  # of (..., parts, row), less a constant


class ContextStatistics(NamedTuple):
    keys: np.ndarray  # (contexts,), sorted; see `context_keys`
    moments: np.ndarray  # (contexts, parts, row)


def gather_contexts(
    source: Source, parts: int, codebooks: Codebooks | None, shard: Shard
) -> ContextStatistics:
    features, segments, *_ = source.examples(shard)
    keys, inverse = np.unique(context_keys(segments), return_inverse=True)
    rows = np.repeat(inverse * parts + places_in(segments, parts), segments["frames"])
    if codebooks is None:
        values = features.astype(float)
        terms = np.column_stack([np.ones(len(values)), values, values**2])
        moments = sum_by(rows, terms, len(keys) * parts)
    else:
        books, size, _ = codebooks.codewords.shape
        columns = np.insert(1 + codebooks.encode(features) + size * np.arange(books), 0, 0, axis=1)
        moments = np.zeros((len(keys) * parts, 1 + books * size), np.float32)
        np.add.at(moments, (rows[:, None], columns), np.float32(1))
    return ContextStatistics(keys, moments.reshape(len(keys), parts, moments.shape[1]))


def merge_contexts(shares: Iterable[ContextStatistics]) -> ContextStatistics:
    total: dict[int, np.ndarray] = {}
    for keys, moments in shares:
        for key, own in zip(keys.tolist(), moments, strict=True):
            total[key] = total.get(key, 0) + own
    ordered = sorted(total)
    return ContextStatistics(np.array(ordered), np.array([total.pop(key) for key in ordered]))


def gaussian_likelihood(statistics: ContextStatistics) -> Likelihood:
    total = statistics.moments.sum(axis=(0, 1))
    means, squares = np.split(total[1:] / total[0], 2)
    return functools.partial(_under_gaussians, _VARIANCE_FLOOR * np.maximum(squares - means**2, 1))


def _under_gaussians(floor: np.ndarray, moments: np.ndarray) -> np.ndarray:
    frames = moments[..., :1]
    means, squares = np.split(moments[..., 1:] / np.maximum(frames, 1e-9), 2, axis=-1)
    variances = squares - means**2
    floored = np.maximum(variances, floor)
    return -0.5 * (frames * (np.log(floored) + variances / floored)).sum(axis=(-1, -2))


def discrete_likelihood(moments: np.ndarray) -> np.ndarray:
    """This is minus the entropy, weighted by the count."""
    counts = np.maximum(moments[..., 1:], np.float32(1e-9))
    own = (counts * np.log(counts)).sum(axis=-1, dtype=float)
    return (own - xlogy(counts.sum(axis=-1, dtype=float), np.maximum(moments[..., 0], 1e-9))).sum(
        -1
    )
