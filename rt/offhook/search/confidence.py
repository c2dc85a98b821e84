"""Confidence: the chance of being right, from the cues that `answers/evidence.py` gathers.

The trainer fits a logistic model for words, and one with a few hidden units for whole answers.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import exp, tanh
from typing import NamedTuple

import numpy as np

from offhook.errors import SettingsError
from offhook.kernels.decorators import frame_kernel, inline_kernel, read_only
from offhook.storage.settings import require_range

RESULT_CUES, WORD_CUES = 31, 41
STRING_CUE = 27  # the share of words that may follow themselves
# Earlier models weigh fewer of an answer's cues, and of a word's own. By their count, these are
# the weights that they take for the rest.
_LATER_WEIGHTS = {21: (-6.0, *[0.0] * 9), 29: (0.0, 0.0)}
_LATER_WORD_WEIGHTS = (0.0, 0.0)
_SPOTTING_DOUBT = 2.0  # off the log odds, in a model that was not fitted for spotting


class Weights(NamedTuple):
    """In the first two, a row of the cues' weights and a bias is followed by the hidden units."""

    result: np.ndarray  # float64 (1 + units, RESULT_CUES + 1)
    spotted: np.ndarray
    word: np.ndarray  # float64 (WORD_CUES,)


@dataclass(frozen=True)
class Calibration:
    """The weights of the cues, and the confidence below which a result is no match."""

    result_weights: tuple[float, ...] = (0.0,) * RESULT_CUES
    word_weights: tuple[float, ...] = (0.0,) * WORD_CUES
    threshold: float = 0.5
    hidden_units: tuple[tuple[float, ...], ...] = ()  # weights of the cues, then of the output
    spotting: tuple[tuple[float, ...], ...] = ()  # for spotted phrases: weights, then hidden units

    def __post_init__(self) -> None:
        require_range("threshold", self.threshold, 0, 1)
        if len(self.result_weights) in _LATER_WEIGHTS:
            self._add_later_cues(len(self.result_weights))
        fit = (len(self.result_weights), len(self.word_weights)) == (RESULT_CUES, WORD_CUES)
        fit = fit and all(len(weights) == RESULT_CUES for weights in self.spotting[:1])
        units = (*self.hidden_units, *self.spotting[1:])
        if not fit or any(len(unit) != RESULT_CUES + 1 for unit in units):
            raise SettingsError("the confidence weights do not match the cues")

    def _add_later_cues(self, count: int) -> None:
        def widened(row: Sequence[float]) -> tuple[float, ...]:
            return (*row[:count], *_LATER_WEIGHTS[count], *row[count:])

        object.__setattr__(self, "result_weights", widened(self.result_weights))
        object.__setattr__(self, "word_weights", widened(self.word_weights) + _LATER_WORD_WEIGHTS)
        for name in ("hidden_units", "spotting"):
            object.__setattr__(self, name, tuple(map(widened, getattr(self, name))))

    @cached_property
    def weights(self) -> Weights:
        def table(own: Sequence[float], *units: Sequence[float], bias: float = 0) -> np.ndarray:
            return read_only(np.array([(*own, bias), *units]), float)

        plain = (self.result_weights, *self.hidden_units)
        spotted = table(*self.spotting) if self.spotting else table(*plain, bias=-_SPOTTING_DOUBT)
        return Weights(table(*plain), spotted, read_only(np.array(self.word_weights), float))

    def of_result(self, cues: Sequence[float]) -> float:
        return answer_confidence(self.weights.result, np.array(cues, float))

    def of_word(self, cues: Sequence[float]) -> float:
        return word_confidence(self.weights.word, np.array(cues, float))


@frame_kernel
def _weigh(weights: np.ndarray, cues: np.ndarray, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += weights[k] * cues[k]
    return total


@frame_kernel
def answer_confidence(weights: np.ndarray, cues: np.ndarray) -> float:
    odds = _weigh(weights[0], cues, RESULT_CUES) + weights[0, -1]
    for unit in range(1, len(weights)):
        odds += weights[unit, -1] * tanh(_weigh(weights[unit], cues, RESULT_CUES))
    return logistic(odds)


@inline_kernel
def word_confidence(weights: np.ndarray, cues: np.ndarray) -> float:
    return logistic(_weigh(weights, cues, WORD_CUES))


@inline_kernel
def logistic(log_odds: float) -> float:
    return 1 / (1 + exp(-max(-30.0, log_odds)))
