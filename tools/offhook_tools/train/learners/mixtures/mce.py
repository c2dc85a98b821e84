"""Minimum classification error training of mixtures (Juang, Chou and Lee, as Shen applies it).

The rival is the best wrong path through a loop of the words. Each stretch in which it has other
phones adds a sigmoid of its lead to the loss. The update is the growth transform, which follows
that loss's gradient.
"""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit

from offhook.grammar import word_loop
from offhook.kernels.costs import NAT
from offhook.model import Model, load_model
from offhook.network.layouts import compile_layout
from offhook.network.network import layout_of
from offhook.search.decode import decode_features
from offhook.search.layout import END, JUNCTION, NO_LABEL, Layout
from offhook_tools.train.data.examples import Source
from offhook_tools.train.data.shards import Shard
from offhook_tools.train.data.stays import Labeller
from offhook_tools.train.learners.accumulate import add_frames, band_densities, terms_of
from offhook_tools.train.learners.learner import phones_of_states
from offhook_tools.train.learners.mixtures.gaussians import Gaussians, Step
from offhook_tools.train.work.workspace import Arrays, load_arrays

_SLOPE = 0.6  # of the sigmoid, for each nat a frame
_FEWEST_WRONG_FRAMES = 4  # fewer are a shifted boundary
_CANDIDATES = 3
MCE_STEP = Step(12.0, 0.1)  # a longer one overshoots the sigmoid, and the loss swings


def _chain(states: np.ndarray, state_count: int) -> Layout:
    count = len(states)
    nodes = np.zeros((count + 3, 3), np.int32)
    nodes[:, 0], nodes[:, 1] = [JUNCTION, JUNCTION, *states, JUNCTION], [0, 1, *range(1, count + 2)]
    arcs = np.array([(target, 0, NO_LABEL) for target in (*range(2, count + 2), END)], np.int32)
    return layout_of({"nodes": nodes, "arcs": arcs}, state_count, 0)


def _paths(model: Model, layout: Layout, features: np.ndarray, **rules: Any) -> list[np.ndarray]:
    """Return each frame's state on the complete paths, best first."""
    traced = model.rules._replace(trace_states=True, **rules)
    endings = decode_features(model.scorer, layout, traced, features)
    return [np.repeat(e.path[:, 1], np.diff(e.path[:, 2], prepend=0)) for e in endings]


def wrong_stretches(right: np.ndarray, rival: np.ndarray, phones: np.ndarray) -> list[slice]:
    """Find the runs of frames in which two paths differ by more than their boundaries."""
    edges = np.flatnonzero(np.diff(right != rival, prepend=False, append=False)).reshape(-1, 2)
    wrong = np.cumsum(np.r_[0, phones[right] != phones[rival]])
    return [slice(a, b) for a, b in edges if wrong[b] - wrong[a] >= _FEWEST_WRONG_FRAMES]


def add_errors(
    gaussians: Gaussians,
    rows: np.ndarray,
    points: np.ndarray,
    paths: tuple[np.ndarray, np.ndarray],
    moments: np.ndarray,
) -> float:
    """Return one stretch's loss, and add its frames to the right path's and the rival's moments."""
    terms, frames = terms_of(points), np.arange(len(points))
    right, rival = (band_densities(rows, gaussians.first, terms, p, frames, 0) for p in paths)
    loss = float(expit(_SLOPE * np.mean(rival - right)))
    weights = np.full((len(points), 1), 4 * loss * (1 - loss))
    for path, own in zip(paths, moments, strict=True):
        add_frames(rows, gaussians.first, terms, path, frames, weights, True, own)
    return loss


def error_statistics(
    model_path: Path, checkpoint: Path, labeller: Labeller, source: Source, shard: Shard
) -> Arrays:
    model, gaussians = load_model(model_path), Gaussians.of(load_arrays(checkpoint))
    graph = word_loop(sorted({word for r in shard.recordings for word in r.words})).graph
    spellings = model.lexicon.pronounce(graph.words).by_word
    loop = compile_layout(graph, spellings, model, hesitations=False)
    examples, rows = source.examples(shard), gaussians.linear_form()
    stays, phones = labeller.stays(examples), phones_of_states(model.units)
    moments, loss = np.zeros((2, *rows.shape), np.float32), 0.0
    for frames, own, _ in stays.examples():
        features, chain = examples.features[frames], _chain(stays.states[own], len(phones))
        for right in _paths(model, chain, features, beam=80 * NAT)[:1]:
            rivals = (
                (rival, stretches)
                for nbest in (1, _CANDIDATES)  # a long example's best path is already wrong
                for rival in _paths(model, loop, features, nbest=nbest)
                if (stretches := wrong_stretches(right, rival, phones))
            )
            rival, stretches = next(rivals, (right, []))
            for part in stretches:
                points = gaussians.points(features[part])
                loss += add_errors(gaussians, rows, points, (right[part], rival[part]), moments)
    return {"moments": moments, "loss": np.array(loss), "examples": np.array(len(stays.ends))}
