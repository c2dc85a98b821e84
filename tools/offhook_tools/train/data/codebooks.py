"""The codebooks of a discrete model, in floating point."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from offhook.acoustic.discrete import MAX_POINT, TRANSFORM_BITS
from offhook.frontend.settings import FrontEndSettings
from offhook.kernels.lanes import deinterleave, interleave
from offhook_tools.train.data.clustering import codebooks_up_to, nearest
from offhook_tools.train.data.examples import Source
from offhook_tools.train.data.shards import Shard
from offhook_tools.train.data.transforms import gather_scatter, within_class_covariance
from offhook_tools.train.recipes.stage import DiscreteSettings
from offhook_tools.train.work.workspace import Arrays, Workspace

_DEVIATION = 24  # within a third of a phone, in the engine's points
_SHARDS = 8
_FRAMES_PER_CODEWORD = 300


class Codebooks(NamedTuple):
    """They quantise `transform @ features - centre`. Narrow ones are padded with zeros."""

    transform: np.ndarray  # (codebooks * width, dimensions)
    centre: np.ndarray
    codewords: np.ndarray  # (codebooks, codewords, width)

    @classmethod
    def of(cls, checkpoint: Arrays) -> "Codebooks":
        return cls(*(checkpoint[name] for name in cls._fields))

    @classmethod
    def of_quantised(cls, arrays: Mapping[str, np.ndarray], dimensions: int) -> "Codebooks":
        one = _DEVIATION * 2**TRANSFORM_BITS
        return cls(
            deinterleave(arrays["transform"])[: len(arrays["centre"]), :dimensions] / one,
            arrays["centre"] / one,
            np.stack([deinterleave(book) for book in arrays["codewords"]]) / _DEVIATION,
        )

    def points(self, features: np.ndarray) -> np.ndarray:
        """Return (codebooks, frames, width)."""
        points = features.astype(np.float32) @ self.transform.T.astype(np.float32)
        points -= self.centre.astype(np.float32)
        books, _, width = self.codewords.shape
        return points.reshape(len(features), books, width).transpose(1, 0, 2)

    def encode(self, features: np.ndarray) -> np.ndarray:
        """Return (frames, codebooks)."""
        return np.stack(list(map(nearest, self.points(features), self.codewords)), axis=1)

    def quantised(self) -> Arrays:
        one = _DEVIATION * 2**TRANSFORM_BITS
        codewords = np.rint(self.codewords * _DEVIATION).clip(-MAX_POINT, MAX_POINT)
        return {
            "transform": interleave(
                np.rint(self.transform * one).clip(-32767, 32767).astype(np.int16)
            ),
            "centre": np.rint(self.centre * one).astype(np.int32),
            "codewords": np.stack([interleave(book) for book in codewords.astype(np.int16)]),
        }


def _sample(source: Source, count: int, shard: Shard) -> np.ndarray:
    features = source.examples(shard).features
    return features[np.random.default_rng(shard.number).permutation(len(features))[:count]]


def _cluster(size: int, seed: int, points: np.ndarray) -> np.ndarray:
    return codebooks_up_to(size, points, seed)[size]


def train_codebooks(
    settings: DiscreteSettings,
    front_end: FrontEndSettings,
    phones: int,
    source: Source,
    shards: list[Shard],
    seed: int,
    work: Workspace,
) -> Arrays:
    """Distances are measured after evening out how the features vary within a phone."""
    shards, columns = shards[:_SHARDS], settings.columns(front_end)
    gather = functools.partial(gather_scatter, source, phones)
    scatter = work.total("measuring the features", gather, shards)["scatter"]
    covariance, total = within_class_covariance(scatter), scatter.sum(axis=0)
    width = (max(map(len, columns)) + 1) // 2 * 2
    transform = np.zeros((len(columns) * width, front_end.dimensions))
    for book, own in enumerate(columns):
        variances, axes = np.linalg.eigh(covariance[np.ix_(own, own)])
        transform[book * width : book * width + len(own), own] = (axes / np.sqrt(variances)).T
    shape = (len(columns), settings.codewords, width)
    books = Codebooks(transform, transform @ total[0, 1:] / total[0, 0], np.zeros(shape))
    draw = functools.partial(_sample, source, _FRAMES_PER_CODEWORD * shape[1] // len(shards))
    points = books.points(np.concatenate(list(work.map("sampling frames", draw, shards))))
    cluster = functools.partial(_cluster, settings.codewords, seed)
    return books._replace(
        codewords=np.stack(list(work.map("clustering", cluster, points)))
    )._asdict()
