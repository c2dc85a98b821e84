"""Confidence: the chance of being right, from how a path compares with garbage and its rivals.

The trainer fits a logistic model for words, and one with a few hidden units for whole answers.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, log, log1p, sqrt, tanh
from operator import mul
from typing import NamedTuple

from offhook.errors import SettingsError
from offhook.kernels.costs import NAT
from offhook.storage.settings import require_range

RESULT_CUES, WORD_CUES = 29, 37
# Models of the first release weigh 21 cues. They take these weights for the others.
_FIRST_CUES, _LATER_WEIGHTS = 21, (-6.0, *[0.0] * 7)
_BRIEFEST_VOICE = 0.7  # seconds; a quiet word may show less
_SPOTTING_DOUBT = 2.0  # off the log odds, in a model that was not fitted for spotting
_MOST_MISFIT = 40.0  # nats
_CLEAR_LEAD = 10.0  # nats; a longer lead may have been lost to the beam, so none counts for more


class Stretch(NamedTuple):
    """A word or a pause on a path, with its fit: see `offhook.search.state.FIT`."""

    seconds: float
    misfit: int
    peak: int
    exit_misfit: int
    states: int


class Evidence(NamedTuple):
    result: list[float]
    words: list[list[float]]


def gather_evidence(
    words: Sequence[Stretch],
    pauses: Sequence[Stretch],
    shortfall: int,
    margin: int,
    lead: int,
    voiced: float,
    in_string: float,
) -> Evidence:
    """Turn a path into cues.

    `shortfall` is its cost over the best path, complete or not; `margin` is its lead over other
    words, and `lead` its lead over no words at all. `voiced` is the utterance's seconds of voice,
    and `in_string` the share of its words that may follow themselves, as digits do. A close rival
    then changes the answer; in an order, it often differs only in "a" or "the".
    """
    count, own = len(words), [_word_cues(*word) for word in words]
    columns = list(zip(*own, strict=True))
    unexplained = max(0, sum([pause.misfit for pause in pauses])) / NAT
    seconds = sum([word.seconds for word in words])
    clear_lead = min(max(0, margin / NAT), _CLEAR_LEAD)
    whole = [
        1.0,
        1 / count,
        log(count),
        max(columns[0]) / sqrt(count),
        max(columns[1]) / sqrt(count),
        log1p(unexplained),
        log1p(unexplained / seconds),
        min(unexplained, _MOST_MISFIT) / 10 / sqrt(count),
        log1p(max(0, shortfall) / NAT),
        log1p(clear_lead) / count,
        _squash(max(-_CLEAR_LEAD, min(lead / NAT, _CLEAR_LEAD))),
        log1p(max(0, voiced / seconds - 1)),
        log1p(max([0, *[pause.peak for pause in pauses]]) / NAT) / sqrt(count),
        *[sum(column) / count for column in columns],
        max(0, max(columns[5]) - log(max(voiced, _BRIEFEST_VOICE))),  # outlasting all the voice
        log1p(clear_lead),
        clear_lead / _CLEAR_LEAD,
        max(columns[0]),
        max(columns[1]),
        max(columns[3]),
        in_string,
        in_string * log1p(clear_lead),
    ]
    return Evidence(whole, [whole + cues for cues in own])


def _word_cues(
    seconds: float, misfit: int, peak: int, exit_misfit: int, states: int
) -> list[float]:
    nats, states = misfit / NAT, max(1, states)
    return [
        _squash(nats),
        _squash(exit_misfit / NAT / states),
        _squash(nats / seconds / 10),
        _squash(peak / NAT),
        max(-_MOST_MISFIT, min(nats, _MOST_MISFIT)) / 10,
        log(seconds),
        log(states),
        min(10 * seconds / states, 5.0),  # a word drawn out over a noise
    ]


def _squash(value: float) -> float:
    return log1p(value) if value >= 0 else -log1p(-value)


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
        if len(self.result_weights) == _FIRST_CUES:
            for name in ("result_weights", "word_weights"):
                given = getattr(self, name)
                whole = (*given[:_FIRST_CUES], *_LATER_WEIGHTS, *given[_FIRST_CUES:])
                object.__setattr__(self, name, whole)
        fit = (len(self.result_weights), len(self.word_weights)) == (RESULT_CUES, WORD_CUES)
        fit = fit and all(len(weights) == RESULT_CUES for weights in self.spotting[:1])
        units = (*self.hidden_units, *self.spotting[1:])
        if not fit or any(len(unit) != RESULT_CUES + 1 for unit in units):
            raise SettingsError("the confidence weights do not match the cues")

    def of_result(self, cues: Sequence[float]) -> float:
        return logistic(_log_odds(self.result_weights, self.hidden_units, cues))

    def of_spotted(self, cues: Sequence[float]) -> float:
        if self.spotting:
            return logistic(_log_odds(self.spotting[0], self.spotting[1:], cues))
        return logistic(_log_odds(self.result_weights, self.hidden_units, cues) - _SPOTTING_DOUBT)

    def of_word(self, cues: Sequence[float]) -> float:
        return logistic(_weigh(self.word_weights, cues))


def _log_odds(
    weights: Sequence[float], units: Sequence[Sequence[float]], cues: Sequence[float]
) -> float:
    return _weigh(weights, cues) + sum([unit[-1] * tanh(_weigh(unit, cues)) for unit in units])


def _weigh(weights: Sequence[float], cues: Sequence[float]) -> float:
    return sum(map(mul, weights, cues))


def logistic(log_odds: float) -> float:
    return 1 / (1 + exp(-max(-30.0, log_odds)))
