"""Confidence: logistic models, fitted by the trainer, on how a path compares with garbage."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, log, log1p, sqrt
from operator import mul
from typing import NamedTuple

from offhook.costs import NAT
from offhook.errors import SettingsError
from offhook.settings import require_range

RESULT_CUES, WORD_CUES = 12, 16
_CLEAR_LEAD = 10.0  # nats; a longer lead may have been lost to the beam, so none counts for more


class Stretch(NamedTuple):
    """A word or a pause on a path, with its costs over the garbage model's."""

    seconds: float
    misfit: int
    peak: int


class Evidence(NamedTuple):
    result: list[float]
    words: list[list[float]]


def gather_evidence(
    words: Sequence[Stretch], pauses: Sequence[Stretch], shortfall: int, margin: int, lead: int
) -> Evidence:
    """Turn a path into cues.

    `shortfall` is its cost over the best path, complete or not; `margin` is its lead over other
    words, and `lead` its lead over no words at all.
    """
    count = len(words)
    seconds = sum([word.seconds for word in words])
    own = [
        [_squash(misfit / NAT / length), _squash(misfit / NAT), _squash(peak / NAT), log(length)]
        for length, misfit, peak in words
    ]
    unexplained = max(0, sum([pause.misfit for pause in pauses])) / NAT
    shared = [
        1.0,
        _squash(sum([word.misfit for word in words]) / NAT / seconds),
        max([cues[1] for cues in own]) / sqrt(count),
        max([cues[2] for cues in own]) / sqrt(count),
        log(seconds / count),
        log(count),
        log1p(unexplained),
        log1p(unexplained / seconds),
        log1p(max(0, shortfall) / NAT),
        log1p(min(max(0, margin / NAT), _CLEAR_LEAD)) / count,
        1 / count,
        _squash(max(-_CLEAR_LEAD, min(lead / NAT, _CLEAR_LEAD))),
    ]
    return Evidence(shared, [shared + cues for cues in own])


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
    return 1 / (1 + exp(-max(-30.0, min(30.0, sum(map(mul, weights, cues))))))
