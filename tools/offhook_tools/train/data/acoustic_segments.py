"""The start of acoustic segment units: maximum-likelihood segmentation, and then clustering."""

from pathlib import Path

import numba
import numpy as np

from offhook.acoustic.units import NOISE, SILENCE, Position, Units
from offhook_tools.train.data.clustering import nearest
from offhook_tools.train.data.features import load_features, speech_span
from offhook_tools.train.data.segments import segments_of
from offhook_tools.train.data.shards import Shard

_LONGEST = 30  # frames
_PENALTY = 1.5  # for each segment, in variances of the recording's frames


@numba.njit(cache=True)
def best_segmentation(frames: np.ndarray, penalty: float, shortest: int) -> np.ndarray:
    """Return the segments' ends that make the distortion around their means least.

    That is the maximum likelihood under Gaussians of one variance. Each segment adds `penalty`.
    """
    least, starts = np.full(len(frames) + 1, np.inf), np.zeros(len(frames) + 1, np.int64)
    least[0] = 0
    for end in range(1, len(frames) + 1):
        sums, squares = np.zeros(frames.shape[1]), 0.0
        for start in range(end - 1, max(-1, end - 1 - _LONGEST), -1):
            length = 0.0
            for k in range(len(sums)):
                sums[k] += frames[start, k]
                squares += frames[start, k] ** 2
                length += sums[k] ** 2
            cost = least[start] + squares - length / (end - start) + penalty
            if end - start >= shortest and cost < least[end]:
                least[end], starts[end] = cost, start
    ends = [len(frames)]
    while starts[ends[-1]] > 0:
        ends.append(starts[ends[-1]])
    return np.array(ends[::-1])


def _pieces(
    units: Units, samples: np.ndarray, features: np.ndarray
) -> tuple[list[int], np.ndarray]:
    """Return the bounds of the segments of speech, and their means."""
    start, end = speech_span(samples, len(features), units.length(SILENCE))
    frames, shortest = features[start:end].astype(float), units.length(NOISE + 1)
    if len(frames) < shortest:
        return [], np.zeros((0, features.shape[1]))
    ends = best_segmentation(frames, _PENALTY * frames.var(axis=0).sum() / 3, shortest)
    means = [piece.mean(axis=0) for piece in np.split(frames, ends[:-1])]
    return [start, *(start + ends).tolist()], np.array(means)


def segment_means(units: Units, features: Path, shard: Shard) -> np.ndarray:
    pairs = zip(shard.recordings, load_features(features, shard), strict=True)
    return np.concatenate([_pieces(units, r.samples(), frames)[1] for r, frames in pairs])


def clustered_segments(
    units: Units, codewords: np.ndarray, samples: np.ndarray, features: np.ndarray
) -> np.ndarray | None:
    """Label each segment by its cluster, with silence at both ends."""
    bounds, means = _pieces(units, samples, features)
    if not bounds:
        return None
    phones = [SILENCE, *(NOISE + 1 + nearest(means, codewords)).tolist(), SILENCE]
    edges, durations = [0, *bounds, len(features)], []
    for phone, start, end in zip(phones, edges, edges[1:], strict=False):
        durations += np.diff(np.linspace(start, end, units.length(phone) + 1).round()).tolist()
    return segments_of([(phone, Position.ALONE) for phone in phones], durations, units)
