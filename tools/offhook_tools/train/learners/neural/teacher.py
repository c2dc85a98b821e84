"""A finished network that hears the same simulated calls, and says which states it finds in them.

After MMI, a network's outputs mean little step by step. So they are summed over all the paths of
the pupil's own bigram of states, at the pupil's step. That leaves few likely states, which are
kept as evenly spaced draws. Unlike a cut to the likeliest, draws are unbiased.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from offhook.acoustic.scorer import accept_features, drain_scorer, new_scorer_state, score_states
from offhook.kernels.costs import NAT
from offhook.kernels.decorators import kernel
from offhook.model import Model, load_model
from offhook_tools.train.data.features import Listener
from offhook_tools.train.learners.lattice_free import LEAST_LIKELIHOOD, StateBigram, all_paths

DRAWS = 32  # for each step


@dataclass(frozen=True)
class Teacher:
    name: str  # or path
    bigram: StateBigram
    stride: int

    @functools.cached_property
    def _model(self) -> Model:
        return load_model(self.name).with_search(acoustic_weight=1, rest_db=0)

    @functools.cached_property
    def _listener(self) -> Listener:
        return Listener.of(self._model)

    def hang_up(self) -> None:
        self._listener.hang_up()

    def draws(self, samples: np.ndarray, tempo: float, frames: int, rng: Generator) -> np.ndarray:
        """Return (steps, DRAWS) states, for a pupil that finds so many frames in the samples."""
        occupancy = all_paths(self.bigram, self._likelihoods(samples, tempo, frames))
        return draw_evenly(occupancy, rng.random(len(occupancy)))

    def _likelihoods(self, samples: np.ndarray, tempo: float, frames: int) -> np.ndarray:
        model, features = self._model, self._listener.hear(samples, tempo)
        if not len(features):  # its window may be longer than the pupil's
            features = np.zeros((1, features.shape[1]), np.int16)
        costs = _all_costs(model.scorer, features, model.units.state_count)
        places = np.arange(frames + -frames % self.stride).clip(max=frames - 1)
        rows = (places * len(features) // frames // model.scorer.stride).reshape(-1, self.stride)
        summed = costs[rows].sum(axis=1)
        # Shorter steps hold more evidence in all, but they partly repeat each other.
        scale = (self.stride * model.scorer.stride) ** -0.5 / NAT
        logs = (summed.min(axis=1, keepdims=True) - summed) * scale
        return np.exp(logs) + LEAST_LIKELIHOOD


@kernel
def _all_costs(scorer: Any, features: np.ndarray, states: int) -> np.ndarray:
    table = np.zeros((-(-len(features) // scorer.stride), states), np.float32)
    state, costs = new_scorer_state(scorer), np.zeros(states, np.int32)
    frame, step = 0, 0
    while step < len(table):
        if frame < len(features):
            frame += 1
            if not accept_features(scorer, state, features[frame - 1]):
                continue
        elif not drain_scorer(scorer, state):
            break
        score_states(scorer, state, costs[:0], costs)
        for k in range(states):
            table[step, k] = costs[k]
        step += 1
    return table


@kernel
def draw_evenly(chances: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Draw each of a row's states as often as its chance says, give or take one."""
    drawn = np.zeros((len(chances), DRAWS), np.int16)
    for row in range(len(chances)):
        state, passed, spacing = 0, chances[row, 0], chances[row].sum() / DRAWS
        for draw in range(DRAWS):
            while passed < (draw + offsets[row]) * spacing and state < chances.shape[1] - 1:
                state += 1
                passed += chances[row, state]
            drawn[row, draw] = state
    return drawn
