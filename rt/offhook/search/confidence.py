"""Confidence: logistic models, fitted by the trainer, on how a path compares with garbage."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, log, log1p, sqrt
from operator import mul
from typing import NamedTuple

from offhook.errors import SettingsError
from offhook.kernels.costs import NAT
from offhook.storage.settings import require_range

RESULT_CUES, WORD_CUES = 21, 29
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
) -> Evidence:
    """Turn a path into cues.

    `shortfall` is its cost over the best path, complete or not; `margin` is its lead over other
    words, and `lead` its lead over no words at all. `voiced` is the utterance's seconds of voice.
    """
    count, own = len(words), [_word_cues(*word) for word in words]
    columns = list(zip(*own, strict=True))
    unexplained = max(0, sum([pause.misfit for pause in pauses])) / NAT
    seconds = sum([word.seconds for word in words])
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
        log1p(min(max(0, margin / NAT), _CLEAR_LEAD)) / count,
        _squash(max(-_CLEAR_LEAD, min(lead / NAT, _CLEAR_LEAD))),
        log1p(max(0, voiced / seconds - 1)),
        log1p(max([0, *[pause.peak for pause in pauses]]) / NAT) / sqrt(count),
        *[sum(column) / count for column in columns],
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

    def __post_init__(self) -> None:
        require_range("threshold", self.threshold, 0, 1)
        if (len(self.result_weights), len(self.word_weights)) != (RESULT_CUES, WORD_CUES):
            raise SettingsError("the confidence weights do not match the cues")


def probability(weights: Sequence[float], cues: Sequence[float]) -> float:
    return logistic(sum(map(mul, weights, cues)))


def logistic(log_odds: float) -> float:
    return 1 / (1 + exp(-max(-30.0, log_odds)))
