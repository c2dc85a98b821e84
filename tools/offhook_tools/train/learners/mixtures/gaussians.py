"""Mixtures in floating point: re-estimation, splitting, and quantisation for the engine."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from offhook.acoustic.mixtures import DISTANCE_NAT, SCALE_ONE, TRANSFORM_BITS, UNUSED_OFFSET
from offhook.kernels.lanes import LANES, deinterleave, interleave
from offhook_tools.train.data.clustering import codebooks_up_to, nearest, sum_by
from offhook_tools.train.work.workspace import Arrays

DEVIATION = 24  # the global standard deviation, in the engine's int8 points
_FEWEST_FRAMES = 3.0  # a Gaussian with less is dropped, unless it is its mixture's best
_SPLIT_DEVIATIONS = 0.2


def _log_heights(scales: np.ndarray) -> np.ndarray:
    """The peak comes from the rounded scales, so that each Gaussian is still a density."""
    return np.log(scales * (DEVIATION / SCALE_ONE / np.sqrt(2 * np.pi))).sum(axis=1)


class Step(NamedTuple):
    """What holds back a discriminative update."""

    prior_frames: float
    longest: float  # deviations


class Gaussians(NamedTuple):
    """They model `transform @ features - centre`, which has zero mean and unit variance."""

    transform: np.ndarray
    centre: np.ndarray
    first: np.ndarray  # (mixtures + 1,): where each mixture's Gaussians begin
    weights: np.ndarray
    means: np.ndarray  # (Gaussians, dimensions)
    variances: np.ndarray

    @classmethod
    def of(cls, checkpoint: Arrays) -> "Gaussians":
        return cls(*(checkpoint[name] for name in cls._fields))

    @classmethod
    def flat(cls, transform: np.ndarray, centre: np.ndarray, mixtures: int) -> "Gaussians":
        means = np.zeros((mixtures, len(centre)))
        return cls(transform, centre, np.arange(mixtures + 1), np.ones(mixtures), means, means + 1)

    @classmethod
    def of_quantised(cls, arrays: Mapping[str, np.ndarray]) -> "Gaussians":
        size, one = len(arrays["centre"]), DEVIATION * 2**TRANSFORM_BITS
        offsets = arrays["offsets"].ravel()
        used = np.flatnonzero(offsets != UNUSED_OFFSET)
        means, scales = (deinterleave(arrays[name])[used, :size] for name in ("means", "scales"))
        return cls(
            transform=deinterleave(arrays["transform"])[:size, :size] / one,
            centre=arrays["centre"] / one,
            first=np.searchsorted(used, arrays["first_block"] * LANES),
            weights=np.exp(-offsets[used] / DISTANCE_NAT - _log_heights(scales)),
            means=means / DEVIATION,
            variances=(SCALE_ONE / DEVIATION / scales) ** 2,
        )

    @property
    def owners(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def points(self, features: np.ndarray) -> np.ndarray:
        points = features.astype(np.float32) @ self.transform.T.astype(np.float32)
        points -= self.centre.astype(np.float32)
        return points.clip(-127 / DEVIATION, 127 / DEVIATION, out=points)

    def linear_form(self) -> np.ndarray:
        """Return rows whose product with [1, x, x * x] is a weighted Gaussian's log density."""
        volume = (np.log(2 * np.pi * self.variances) + self.means**2 / self.variances).sum(axis=1)
        constant = np.log(self.weights) - 0.5 * volume
        rows = np.column_stack([constant, self.means / self.variances, -0.5 / self.variances])
        return rows.astype(np.float32)

    def moments(self) -> np.ndarray:
        """Return each Gaussian's expected [1, x, x * x]."""
        return np.column_stack(
            [np.ones(len(self.means)), self.means, self.variances + self.means**2]
        )

    def updated(self, moments: np.ndarray, variance_floor: float) -> "Gaussians":
        """Take the maximum-likelihood values, given each Gaussian's sums of [1, x, x * x]."""
        frames, starts, owners = moments[:, 0], self.first[:-1], self.owners
        is_best = frames == np.maximum.reduceat(frames, starts)[owners]
        is_seen = frames[:, None] >= np.where(is_best, 0.5, _FEWEST_FRAMES)[:, None]
        means, squares = np.split(moments[:, 1:] / np.maximum(frames[:, None], 1e-9), 2, axis=1)
        variances = np.where(
            is_seen, np.maximum(squares - means**2, variance_floor), self.variances
        )
        means = np.where(is_seen, means, self.means)
        kept = is_seen[:, 0] | is_best
        weights = (frames + 1e-9) * kept
        weights /= np.add.reduceat(weights, starts)[owners]
        first = np.searchsorted(owners[kept], np.arange(len(self.first)))
        return self._replace(
            first=first, weights=weights[kept], means=means[kept], variances=variances[kept]
        )

    def moved_apart(self, moments: np.ndarray, variance_floor: float, step: Step) -> "Gaussians":
        """The growth transform: towards the frames on right paths, and away from the rivals'."""
        right, rival = moments
        inertia = 2 * rival[:, :1] + step.prior_frames
        moved = self.updated(right - rival + inertia * self.moments(), variance_floor)
        reach, ratio = step.longest * np.sqrt(self.variances), 1 + step.longest
        return self._replace(
            means=moved.means.clip(self.means - reach, self.means + reach),
            variances=moved.variances.clip(self.variances / ratio, self.variances * ratio),
        )

    def with_merged_garbage(self, pause_states: int, size: int, seed: int) -> "Gaussians":
        """Replace the last mixture by clusters of the Gaussians of speech.

        It then rises and falls with the best state, so a path's lead over it says more.
        """
        speech, end = slice(self.first[pause_states], self.first[-2]), self.first[-2]
        means = self.means[speech].astype(np.float32)
        size = min(size, len(means))
        labels = nearest(means, codebooks_up_to(size, means, seed)[size])
        sums = sum_by(labels, (self.moments() * self.weights[:, None])[speech], size)
        sums = sums[sums[:, 0] > 0]
        centres, squares = np.split(sums[:, 1:] / sums[:, :1], 2, axis=1)
        return self._replace(
            first=np.append(self.first[:-1], end + len(sums)),
            weights=np.append(self.weights[:end], sums[:, 0] / sums[:, 0].sum()),
            means=np.concatenate([self.means[:end], centres]),
            variances=np.concatenate([self.variances[:end], squares - centres**2]),
        )

    def split(self, sizes: np.ndarray, rng: np.random.Generator) -> "Gaussians":
        """Split each mixture's heaviest Gaussians, once each at most, towards these sizes."""
        owners, present = self.owners, np.diff(self.first)
        order = np.lexsort((-self.weights, owners))
        is_split = np.arange(len(order)) - self.first[owners] < (sizes - present)[owners]
        rows = np.repeat(order, 1 + is_split)
        signs = rng.choice([-1.0, 1.0], self.means.shape)[rows]
        sides = np.repeat(is_split, 1 + is_split) * np.where(np.diff(rows, prepend=-1), 1, -1)
        return self._replace(
            first=np.searchsorted(owners[rows], np.arange(len(self.first))),
            weights=self.weights[rows] / (1 + np.abs(sides)),
            means=self.means[rows]
            + _SPLIT_DEVIATIONS * sides[:, None] * signs * np.sqrt(self.variances[rows]),
            variances=self.variances[rows],
        )

    def quantised(self) -> Arrays:
        owners = self.owners
        first_block = np.concatenate([[0], np.cumsum(-(-np.diff(self.first) // LANES))])
        rows = first_block[owners] * LANES + np.arange(len(owners)) - self.first[owners]
        means, scales = np.zeros((2, first_block[-1] * LANES, len(self.centre)), np.int8)
        means[rows] = np.rint(self.means * DEVIATION).clip(-127, 127)
        scales[rows] = np.rint(SCALE_ONE / DEVIATION / np.sqrt(self.variances)).clip(1, 127)
        offsets = np.full(len(means), UNUSED_OFFSET, np.int32)
        offsets[rows] = np.rint(-(np.log(self.weights) + _log_heights(scales[rows])) * DISTANCE_NAT)
        one = DEVIATION * 2**TRANSFORM_BITS
        return {
            "transform": interleave(
                np.rint(self.transform * one).clip(-32767, 32767).astype(np.int16)
            ),
            "centre": np.rint(self.centre * one).astype(np.int32),
            "first_block": first_block.astype(np.int32),
            "means": interleave(means),
            "scales": interleave(scales),
            "offsets": offsets.reshape(-1, LANES),
        }
