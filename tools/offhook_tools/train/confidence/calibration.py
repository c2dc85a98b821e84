"""Fitting confidence, on trials made from speakers that training never heard."""

import dataclasses
import functools
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from offhook.search.confidence import RESULT_CUES, STRING_CUE, WORD_CUES, Calibration
from offhook_tools.train.confidence.trials import Trial, run_trials
from offhook_tools.train.data.shards import Shard
from offhook_tools.train.recipes.recipe import Recipe
from offhook_tools.train.work.workspace import Workspace

_RIDGE = 1.0
_HIDDEN_RIDGE = 5.0
_HIDDEN_UNITS = 8
_TRIALS_FOR_A_UNIT = 500
_CONSTANT_CUE = 0
_BREVITY_CUE = 1  # one over the number of words
# A hidden unit that is off for one digit and for a phrase, and on from about four digits.
_IS_STRING = {_CONSTANT_CUE: -1.8, _BREVITY_CUE: -9.0, STRING_CUE: 6.0}


def calibrate(
    model: Path, alignments: Path, shards: list[Shard], recipe: Recipe, work: Workspace
) -> Calibration:
    count = -(-recipe.confidence.trials // len(shards))
    job = functools.partial(run_trials, model, alignments, recipe, count)
    trials = [trial for part in work.map("fitting confidence", job, shards) for trial in part]
    work.say(f"confidence fitted on {len(trials):,} trials")
    spotted = [trial for trial in trials if trial.is_spotted]
    trials = [trial for trial in trials if not trial.is_spotted]
    words = np.array([cues for trial in trials for cues in trial.cues])
    words_right = np.array([right for trial in trials for right in trial.words_right], float)
    weights, *hidden = _fit_answers(trials)
    fitted = Calibration(
        doubting(weights, recipe.confidence.word_doubt),
        _rounded(fit_logistic(words.reshape(-1, WORD_CUES), words_right)),
        recipe.confidence.threshold,
        tuple(hidden),
        _fit_answers(spotted) if len(spotted) >= _TRIALS_FOR_A_UNIT else (),
    )
    return doubting_strings(fitted, recipe.confidence.string_doubt)


def doubting(weights: tuple[float, ...], doubt: float) -> tuple[float, ...]:
    """Lower the odds of short answers. A higher threshold would refuse right phrases as well."""
    return _rounded(np.array(weights) - doubt * (np.arange(len(weights)) == _BREVITY_CUE))


def doubting_strings(fitted: Calibration, doubt: float) -> Calibration:
    """Lower the odds of long values, in which each word is a chance for an unforeseen accent."""
    if not doubt:
        return fitted
    weights, unit = np.array(fitted.result_weights), np.zeros(RESULT_CUES + 1)
    unit[list(_IS_STRING)] = list(_IS_STRING.values())
    unit[-1] = -doubt / 2  # its output runs from -1 to 1
    weights[_CONSTANT_CUE] -= doubt / 2
    units = (*fitted.hidden_units, _rounded(unit))
    return dataclasses.replace(fitted, result_weights=_rounded(weights), hidden_units=units)


def _fit_answers(trials: list[Trial]) -> tuple[tuple[float, ...], ...]:
    """Return the cues' own weights, and then the hidden units."""
    cues = np.array([trial.cues[0, :RESULT_CUES] for trial in trials]).reshape(-1, RESULT_CUES)
    units = min(_HIDDEN_UNITS, len(trials) // _TRIALS_FOR_A_UNIT)
    weights, hidden = fit_network(cues, np.array([t.is_right for t in trials], float), units)
    return tuple(map(_rounded, (weights, *hidden)))


def _rounded(weights: np.ndarray) -> tuple[float, ...]:
    return tuple(weights.round(5).tolist())


def fit_logistic(cues: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Newton's method, with a ridge that keeps a small or separable sample finite."""
    weights = np.zeros(cues.shape[1])
    for _ in range(30):
        chances = expit(cues @ weights)
        gradient = cues.T @ (chances - targets) + _RIDGE * weights
        curvature = (cues.T * chances * (1 - chances)) @ cues + _RIDGE * np.eye(len(weights))
        weights -= np.linalg.solve(curvature, gradient)
    return weights


def fit_network(cues: np.ndarray, targets: np.ndarray, units: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the cues' own weights, and each hidden unit's followed by that of its output.

    The first cue must be the constant 1.
    """
    size = cues.shape[1]
    if not units:
        return fit_logistic(cues, targets), np.zeros((0, size + 1))
    whitening = np.diag(1 / np.append(1, cues.std(axis=0)[1:] + 0.05))
    whitening[0, 1:] = -(cues.mean(axis=0) @ whitening)[1:]
    even = cues @ whitening
    ridges = np.append(np.full(size, _RIDGE), np.full(units * (size + 1), _HIDDEN_RIDGE))

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        own, hidden = flat[:size], flat[size:].reshape(units, -1)
        outputs = np.tanh(even @ hidden[:, :-1].T)
        odds = even @ own + outputs @ hidden[:, -1]
        errors = expit(odds) - targets
        inner = (errors[:, None] * hidden[:, -1] * (1 - outputs**2)).T @ even
        gradient = np.append(errors @ even, np.column_stack([inner, errors @ outputs]))
        misfit = np.logaddexp(0, odds).sum() - odds @ targets
        return misfit + ridges @ flat**2 / 2, gradient + ridges * flat

    guess = np.random.default_rng(0).normal(0, 0.2, units * (size + 1))
    start = np.append(fit_logistic(even, targets), guess)
    best = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 400}).x
    hidden = best[size:].reshape(units, -1)
    return whitening @ best[:size], np.column_stack([hidden[:, :-1] @ whitening.T, hidden[:, -1]])
