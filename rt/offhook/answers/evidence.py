"""The cues to confidence: how a path compares with garbage and with its rivals."""

from math import exp, log, log1p, sqrt
from typing import Any, NamedTuple

import numpy as np

from offhook.answers.hypotheses import is_word
from offhook.kernels.costs import NAT
from offhook.kernels.decorators import frame_kernel, inline_kernel, kernel
from offhook.network.network import Vocabulary
from offhook.search.confidence import RESULT_CUES, WORD_CUES
from offhook.search.layout import OVERRUN
from offhook.search.trace import END_STEP, EXIT_MISFIT, LABEL, MISFIT, PEAK, STATES, WORD_MARGIN

_BRIEFEST_VOICE = 0.7  # seconds; a quiet word may show less
_MOST_MISFIT = 40.0  # nats
_CLEAR_LEAD = 10.0  # nats; a longer lead may have been lost to the beam, so none counts for more
_RIVAL_SPREAD = 2.0  # nats of lead, over which the odds of a word's rival fall by a factor of e
_FIT_CUES = 8  # of a word's own; those of its lead follow
_FIRST_MEAN = 13  # the place, among an answer's cues, of the means of its words' fit


class Rivalry(NamedTuple):
    """How a path stands in its utterance."""

    shortfall: Any  # its cost over the best path, complete or not
    margin: Any  # its lead over other words
    lead: int  # its lead over no words at all
    voiced: float  # the utterance's seconds of voice; below 0, those of the words themselves


@inline_kernel
def _squash(value: float) -> float:
    return log1p(value) if value >= 0 else -log1p(-value)


@inline_kernel
def _clear_lead(margin: int) -> float:
    return min(max(0.0, margin / NAT), _CLEAR_LEAD)


@frame_kernel
def _describe_word(record: np.ndarray, seconds: float, margin: int, cues: np.ndarray) -> None:
    """A rival that is nearer than the answer's `margin` has been ruled out by a check."""
    nats, states = record[MISFIT] / NAT, max(1, record[STATES])
    cues[0] = _squash(nats)
    cues[1] = _squash(record[EXIT_MISFIT] / NAT / states)
    cues[2] = _squash(nats / seconds / 10)
    cues[3] = _squash(record[PEAK] / NAT)
    cues[4] = max(-_MOST_MISFIT, min(nats, _MOST_MISFIT)) / 10
    cues[5] = log(seconds)
    cues[6] = log(states)
    cues[7] = min(10 * seconds / states, 5.0)  # a word drawn out over a noise
    lead = _clear_lead(max(margin, record[WORD_MARGIN]))
    cues[_FIT_CUES], cues[_FIT_CUES + 1] = lead / _CLEAR_LEAD, log1p(lead)


@inline_kernel
def word_lead(cues: np.ndarray) -> float:
    """Return a word's nats over its nearest rival, from its row of the cues."""
    return cues[RESULT_CUES + _FIT_CUES] * _CLEAR_LEAD


@frame_kernel
def _log_odds_of_rivals(cues: np.ndarray, clear_lead: float) -> float:
    """Each word's rival is a chance to be wrong. The nearest stands for the answer's own."""
    total = nearest = 0.0
    for word in range(len(cues)):
        odds = exp(-word_lead(cues[word]) / _RIVAL_SPREAD)
        total, nearest = total + odds, max(nearest, odds)
    return log(total - nearest + exp(-clear_lead / _RIVAL_SPREAD))


@frame_kernel
def _worst(cues: np.ndarray, own: int) -> float:
    worst = cues[0, RESULT_CUES + own]
    for word in range(1, len(cues)):
        worst = max(worst, cues[word, RESULT_CUES + own])
    return worst


@frame_kernel
def _describe_answer(
    cues: np.ndarray, rivalry: Rivalry, seconds: float, pauses: tuple[int, int], in_string: float
) -> None:
    """`pauses` are their total misfit and their peak.

    `in_string` is the share of words that may follow themselves, as digits do. A close rival then
    changes the answer; in an order, it often differs only in "a" or "the".
    """
    count, unexplained = len(cues), max(0, pauses[0]) / NAT
    voiced = seconds if rivalry.voiced < 0 else rivalry.voiced
    clear_lead = _clear_lead(rivalry.margin)
    rivals = _log_odds_of_rivals(cues, clear_lead)
    before = (
        1.0,
        1 / count,
        log(count),
        _worst(cues, 0) / sqrt(count),
        _worst(cues, 1) / sqrt(count),
        log1p(unexplained),
        log1p(unexplained / seconds),
        min(unexplained, _MOST_MISFIT) / 10 / sqrt(count),
        log1p(max(0, rivalry.shortfall) / NAT),
        log1p(clear_lead) / count,
        _squash(max(-_CLEAR_LEAD, min(rivalry.lead / NAT, _CLEAR_LEAD))),
        log1p(max(0.0, voiced / seconds - 1)),
        log1p(pauses[1] / NAT) / sqrt(count),
    )
    after = (
        max(0.0, _worst(cues, 5) - log(max(voiced, _BRIEFEST_VOICE))),  # outlasting all the voice
        log1p(clear_lead),
        clear_lead / _CLEAR_LEAD,
        _worst(cues, 0),
        _worst(cues, 1),
        _worst(cues, 3),
        in_string,
        in_string * log1p(clear_lead),
        rivals,
        in_string * rivals,
    )
    for k in range(_FIRST_MEAN):
        cues[0, k] = before[k]
    for k in range(_FIT_CUES):
        total = 0.0
        for word in range(count):
            total += cues[word, RESULT_CUES + k]
        cues[0, _FIRST_MEAN + k] = total / count
    for k in range(len(after)):
        cues[0, _FIRST_MEAN + _FIT_CUES + k] = after[k]
    for word in range(1, count):
        for k in range(RESULT_CUES):
            cues[word, k] = cues[0, k]


@kernel
def gather_evidence(
    endings: np.ndarray, hypothesis: Any, vocabulary: Vocabulary, step: float, rivalry: Rivalry
) -> np.ndarray:
    """Return (words, WORD_CUES). Each row begins with the RESULT_CUES of the whole answer."""
    cues = np.empty((hypothesis.end - hypothesis.first, WORD_CUES))
    count, in_string, seconds, misfit, peak, start = 0, 0, 0.0, 0, 0, hypothesis.start
    for row in range(hypothesis.first, hypothesis.end):
        label, length = endings[row, LABEL], max(1, endings[row, END_STEP] - start) * step
        if is_word(label, vocabulary):
            _describe_word(endings[row], length, rivalry.margin, cues[count, RESULT_CUES:])
            count, in_string = count + 1, in_string + vocabulary.repeatable[label]
            seconds += length
        elif label < 0 and label != OVERRUN:
            misfit, peak = misfit + endings[row, MISFIT], max(peak, endings[row, PEAK])
        start = endings[row, END_STEP]
    _describe_answer(cues[:count], rivalry, seconds, (misfit, peak), in_string / count)
    return cues[:count]
