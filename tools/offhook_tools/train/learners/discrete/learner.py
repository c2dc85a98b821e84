"""Training discrete densities by forward-backward, and adapting their codebooks."""

import functools
from pathlib import Path

import numba
import numpy as np
from scipy.special import softmax

from offhook.acoustic.discrete import TABLE_NAT
from offhook.acoustic.units import Units
from offhook.model import Model
from offhook.storage.container import section
from offhook_tools.train.data.clustering import squared_distances
from offhook_tools.train.data.codebooks import Codebooks
from offhook_tools.train.data.examples import Source
from offhook_tools.train.data.shards import Shard
from offhook_tools.train.data.stays import Labeller, Stays
from offhook_tools.train.learners.accumulate import BAND, forward_backward, log_transitions
from offhook_tools.train.learners.discrete import smoothing
from offhook_tools.train.learners.learner import (
    FIRST_LEAVING,
    Export,
    Task,
    chance_of_leaving,
    leaving_of,
    pause_states,
)
from offhook_tools.train.recipes.stage import DiscreteSettings
from offhook_tools.train.work.workspace import Arrays, load_arrays

_PRIOR_FRAMES = 400  # of a state, under MAP
_CODEWORD_PRIOR_FRAMES = 8


@numba.njit(cache=True)
def _band_densities(logs: np.ndarray, codes: np.ndarray, band: np.ndarray) -> np.ndarray:
    densities = np.zeros(band.shape)
    for frame, column in np.ndindex(band.shape):
        for book in range(codes.shape[1]):
            densities[frame, column] += logs[band[frame, column], book, codes[frame, book]]
    return densities


@numba.njit(cache=True)
def _count(rows: np.ndarray, occupancy: np.ndarray, codes: np.ndarray, counts: np.ndarray) -> None:
    for frame, column in np.ndindex(rows.shape):
        if occupancy[frame, column] > 1e-4:
            for book in range(codes.shape[1]):
                counts[rows[frame, column], book, codes[frame, book]] += occupancy[frame, column]


def occupy(
    densities: np.ndarray, leaving: np.ndarray, codes: np.ndarray, stays: Stays, soft: bool
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the stays near each frame, its weighted chance of each, and the log likelihood."""
    near, occupancy = (
        np.zeros((len(codes), 2 * BAND + 1), np.int64),
        np.zeros((len(codes), 2 * BAND + 1)),
    )
    logs, transitions, likelihood = np.log(densities), log_transitions(leaving), 0.0
    for frames, own, aligned in stays.examples():
        reach = own.start + aligned[:, None] + np.arange(-BAND, BAND + 1)
        near[frames] = reach.clip(own.start, own.stop - 1)
        band = _band_densities(logs, codes[frames], stays.states[near[frames]])
        if soft:
            occupancy[frames], total = forward_backward(
                band, transitions[stays.states[own]], aligned
            )
        else:
            occupancy[frames, BAND], total = 1, band[:, BAND].sum()
        likelihood += total
    return near, occupancy * stays.weights[near], likelihood


def counts_by(
    rows: np.ndarray, occupancy: np.ndarray, codes: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    counts = np.zeros(shape, np.float32)
    _count(rows, occupancy, codes, counts.reshape(-1, *shape[-2:]))
    return counts


def codeword_sums(codewords: np.ndarray, points: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Hon and Lee's equation 1: sum [1, point] for each codeword, by its posterior chance.

    As in a semi-continuous model, that is its chance in the point's state times a Gaussian.
    """
    distances = squared_distances(points, codewords)
    width = max(1, np.count_nonzero(codewords.any(axis=0)))
    spread = (distances.min(axis=1) + np.square(points).sum(axis=1)).mean() / width
    posteriors = softmax(np.log(chances) - distances / (2 * max(spread, 1e-6)), axis=1)
    return posteriors.T @ np.insert(points, 0, 1, axis=1)


def _parts(units: Units) -> np.ndarray:
    return np.unique(units.owners, axis=0, return_inverse=True)[1].ravel()


def _accumulate_shard(
    checkpoint: Path, labeller: Labeller, settings: DiscreteSettings, source: Source, shard: Shard
) -> Arrays:
    stored, examples, units = load_arrays(checkpoint), source.examples(shard), labeller.units
    books, densities, stays = Codebooks.of(stored), stored["densities"], labeller.stays(examples)
    codes = books.encode(examples.features)
    soft = "is_flat" not in stored
    near, occupancy, likelihood = occupy(densities, stored["leaving"], codes, stays, soft)
    total = {"likelihood": np.array(likelihood), "frames": np.array(len(codes))}
    if settings.method == "codebooks":
        states = stays.states[near[np.arange(len(near)), occupancy.argmax(axis=1)]]
        sums = np.zeros((*books.codewords.shape[:2], books.codewords.shape[2] + 1))
        for part in np.array_split(np.arange(len(states)), len(states) // 8192 + 1):
            for book, points in enumerate(
                books.points(examples.features[part]) if len(part) else ()
            ):
                chances = densities[states[part], book]
                sums[book] += codeword_sums(books.codewords[book], points, chances)
        return total | {"sums": sums}
    total["counts"] = counts_by(stays.states[near], occupancy, codes, densities.shape)
    total["visits"] = stays.visits(units.state_count)
    parts, phones = _parts(units), len(units.phones)
    for side in ("left", "right") if settings.interpolate and settings.method != "map" else ():
        rows = parts[stays.states] * phones + stays.segments[side]
        shape = (parts.max() + 1, phones, *densities.shape[1:])
        total[f"{side}.counts"] = counts_by(rows[near], occupancy, codes, shape)
        pairs = stays.states * phones + stays.segments[side]
        total[f"{side}.tokens"] = np.bincount(pairs, minlength=len(parts) * phones).reshape(
            -1, phones
        )
    return total


class DiscreteLearner:
    def __init__(self, task: Task, codebooks: Codebooks | None) -> None:
        """`codebooks` are those to begin with; a stage that goes on from another has none."""
        self._task, self._settings = task, task.stage.discrete or DiscreteSettings()
        self._codebooks = codebooks

    def begin(self, source: Source) -> Arrays:
        assert self._codebooks is not None
        shape = (self._task.units.state_count, *self._codebooks.codewords.shape[:2])
        return self._codebooks._asdict() | {
            "densities": np.full(shape, 1 / shape[2], np.float32),
            "leaving": np.full(shape[0], FIRST_LEAVING),
            "is_flat": np.array(True),
        }

    def recover(self, model: Model) -> Arrays:
        arrays = section("scorer", model.arrays)
        chances = np.exp(arrays["table"].transpose(2, 0, 1) / np.float32(-TABLE_NAT))
        return Codebooks.of_quantised(arrays, model.front_end.dimensions)._asdict() | {
            "densities": smoothing.normalised(np.ascontiguousarray(chances)),
            "leaving": leaving_of(model),
        }

    def improve(self, checkpoint: Path, iteration: int, source: Source) -> Arrays:
        task, settings, stored = self._task, self._settings, load_arrays(checkpoint)
        job = functools.partial(_accumulate_shard, checkpoint, task.labeller, settings, source)
        total = task.work.total(f"iteration {iteration}", job, task.shards)
        task.work.say(
            f"  iteration {iteration}: "
            f"log likelihood {total['likelihood'] / total['frames']:.3f} a frame"
        )
        if settings.method == "codebooks":
            frames, sums = total["sums"][..., :1], total["sums"][..., 1:]
            prior = _CODEWORD_PRIOR_FRAMES
            return stored | {"codewords": (sums + prior * stored["codewords"]) / (frames + prior)}
        if settings.method == "map":
            first = stored["densities" if iteration == 1 else "prior"]
            densities = smoothing.normalised(total["counts"] + _PRIOR_FRAMES * first)
            return stored | {"densities": densities.astype(np.float32), "prior": first}
        return Codebooks.of(stored)._asdict() | {
            "densities": self._densities(total).astype(np.float32),
            "leaving": chance_of_leaving(total["visits"], total["counts"][:, 0].sum(axis=1)),
        }

    def _densities(self, total: Arrays) -> np.ndarray:
        units, counts = self._task.units, total["counts"].astype(np.float32)
        densities, (phones, places) = smoothing.normalised(counts), units.owners.T
        if self._settings.smooth:
            densities = smoothing.smoothed(densities, total["visits"], phones)
        if self._settings.interpolate:
            lengths = np.array([units.length(phone) for phone in phones])
            through = np.where(lengths > 1, places / np.maximum(lengths - 1, 1), 0.5)
            densities = smoothing.interpolated(densities, total, _parts(units), through)
        return smoothing.floored(densities, counts)

    def export(self, checkpoint: Arrays) -> Export:
        costs = np.rint(-np.log(checkpoint["densities"]) * TABLE_NAT).clip(0, 255)
        table = np.ascontiguousarray(costs.transpose(1, 2, 0), np.uint8)
        header = {"kind": "discrete", "pause_states": pause_states(self._task.units)}
        arrays = Codebooks.of(checkpoint).quantised() | {"table": table}
        return Export(header, arrays, checkpoint["leaving"])
