"""Boosted, lattice-free MMI for mixtures: the statistics of one shard.

The engine's own scorer gives the likelihoods, so that training sees what a call will.
"""

from pathlib import Path
from typing import Any

import numpy as np

from offhook.acoustic.mixtures import Mixtures, least_cost
from offhook.acoustic.scorer import accept_features, new_scorer_state
from offhook.kernels.costs import NAT
from offhook.kernels.decorators import kernel
from offhook.model import load_model
from offhook_tools.train.data.examples import Source
from offhook_tools.train.data.shards import Shard
from offhook_tools.train.data.stays import Labeller
from offhook_tools.train.learners.accumulate import add_frames, terms_of
from offhook_tools.train.learners.lattice_free import Boost, StateBigram, mmi_gradient
from offhook_tools.train.learners.learner import phones_of_states
from offhook_tools.train.learners.mixtures.gaussians import Gaussians, Step
from offhook_tools.train.work.workspace import Arrays, load_arrays

MMI_STEP = Step(25.0, 0.3)
_BOOST_NATS = 0.1
_FAINTEST = -25.0  # nats under a frame's best state, so that products of a few stay normal floats
_NEGLIGIBLE = 0.01
_FRAMES_TOGETHER = 32  # so that the Gaussians stay in the cache


def count_pairs(labeller: Labeller, source: Source, shard: Shard) -> Arrays:
    """Count how often each state follows each, from one frame to the next."""
    stays, states = labeller.stays(source.examples(shard)), labeller.units.state_count
    pairs = np.diag(np.bincount(stays.states, stays.frames - 1, states)).astype(np.int32)
    inside = np.setdiff1d(np.arange(1, len(stays.states)), stays.ends)
    np.add.at(pairs, (stays.states[inside - 1], stays.states[inside]), 1)
    return {"pairs": pairs}


@kernel
def _all_costs(scorer: Mixtures, features: np.ndarray) -> np.ndarray:
    costs, scores = np.empty((len(features), scorer.states), np.float32), new_scorer_state(scorer)
    points = np.empty((_FRAMES_TOGETHER, len(scores.point)), np.int16)
    for first in range(0, len(features), _FRAMES_TOGETHER):
        count = min(_FRAMES_TOGETHER, len(features) - first)
        for index in range(count):
            accept_features(scorer, scores, features[first + index])
            for k in range(points.shape[1]):
                points[index, k] = scores.point[k]
        for state in range(scorer.states):
            for index in range(count):
                costs[first + index, state] = least_cost(scorer, points[index], state, state + 1)
    return costs


def _likelihoods(scorer: Any, features: np.ndarray) -> np.ndarray:
    logs = _all_costs(scorer, np.pad(features, ((0, 0), (0, 1))))
    logs *= np.float32(-1 / NAT)
    logs -= logs.max(axis=1, keepdims=True)
    return np.exp(logs.clip(_FAINTEST, out=logs), out=logs)


def add_gradient(
    gaussians: Gaussians,
    rows: np.ndarray,
    points: np.ndarray,
    gradient: np.ndarray,
    moments: np.ndarray,
) -> None:
    """Add each frame to the right path's moments or the rivals', by which has more of a state."""
    frames, states = np.divmod(np.flatnonzero(np.abs(gradient) > _NEGLIGIBLE), gradient.shape[1])
    terms, order, slopes = (
        terms_of(points)[frames],
        np.arange(len(frames)),
        gradient[frames, states],
    )
    for sign, own in zip((-1.0, 1.0), moments, strict=True):
        weights = (sign * slopes.astype(float))[:, None]
        add_frames(rows, gaussians.first, terms, states, order, weights, False, own)


def mmi_statistics(
    model_path: Path,
    checkpoint: Path,
    bigram: StateBigram,
    labeller: Labeller,
    source: Source,
    shard: Shard,
) -> Arrays:
    model, gaussians = load_model(model_path), Gaussians.of(load_arrays(checkpoint))
    examples, rows = source.examples(shard), gaussians.linear_form()
    stays, boost = labeller.stays(examples), Boost(_BOOST_NATS, phones_of_states(model.units))
    moments, loss = np.zeros((2, *rows.shape), np.float32), 0.0
    for frames, own, aligned in stays.examples():
        features, states = examples.features[frames], stays.states[own][aligned]
        likelihoods = _likelihoods(model.scorer, features)
        gradient, more = mmi_gradient(bigram, likelihoods, states, boost=boost)
        add_gradient(gaussians, rows, gaussians.points(features), gradient, moments)
        loss += more
    return {"moments": moments, "loss": np.array(loss), "frames": np.array(len(examples.features))}
