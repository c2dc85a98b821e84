"""Hypotheses to a verdict: which to believe, how far, and why not."""

from collections.abc import Callable
from math import exp
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from offhook.answers.ceilings import (
    AFTER_A_GAP,
    AT_A_GAP,
    chance_of_answer,
    chance_of_word,
    lead_over_other_speech,
)
from offhook.answers.evidence import Rivalry, gather_evidence
from offhook.answers.hypotheses import (
    FAILED_CHECK,
    HYPOTHESIS,
    INCOMPLETE,
    LOW_CONFIDENCE,
    NO_FAULT,
    OUTSIDE_GRAMMAR,
    TAG_ERROR,
    TOO_LONG,
    find_hypotheses,
    is_word,
    next_word,
)
from offhook.engine.frame_loop import Utterance, boxed
from offhook.kernels.costs import MAX_COST, NAT
from offhook.kernels.decorators import entry_point, frame_kernel, kernel, read_only
from offhook.kernels.portable import portable, thousandths
from offhook.model import Model
from offhook.network.network import Vocabulary
from offhook.search.confidence import STRING_CUE, Weights, answer_confidence, logistic
from offhook.search.decode import COST, RECORDS, TEXT
from offhook.search.settings import CONSTRAINED_SHARE
from offhook.search.trace import END_STEP, LABEL, PATH_COLUMNS

_CHECKED_NBEST = 10  # among which to look for a value that passes a check
_WORDS_FIT = 0.3  # the words' mean confidence, below which something else was said
# A value that passes may be the caller's, or lie near a wrong one that the caller really said.
# These are its log odds when it fits as well as the best, and what each nat less takes off them.
_REPAIR_ODDS, _REPAIR_SLOPE = 3.0, 0.5

# The columns of a verdict's rows: those of an alternative, and then those of each of its words.
PLACE, WORD_COUNT, CONFIDENCE = 0, 1, 3
WORD, START, END = 0, 1, 2


class Standards(NamedTuple):
    """What a model's answers are judged by."""

    weights: Weights
    step: float  # seconds
    word_cost: float
    other_speech_cost: float


class Question(NamedTuple):
    vocabulary: Vocabulary
    threshold: float
    nbest: int
    searched: int  # see `paths_needed`
    origin: float  # the time of the utterance's first step
    limit: float  # the end of the audio


class Verdict(NamedTuple):
    reason: int  # NO_FAULT for a match
    confidence: float
    rows: np.ndarray  # float64 (rows, 4). PLACE is among the hypotheses


def standards_of(model: Model) -> Standards:
    costs = (float(model.search.word_cost), float(model.search.other_speech_cost))
    return Standards(model.calibration.weights, model.step_seconds, *costs)


@portable
def paths_needed(nbest: int, threshold: float, is_repaired: bool, overruns: bool) -> int:
    """How many the search must keep apart."""
    wanted = max(nbest, _CHECKED_NBEST) if is_repaired else nbest
    return wanted + int(overruns and (wanted > 1 or threshold == 0))


@frame_kernel
def _is_ruled_out(found: np.ndarray, senses: int, searched: int) -> bool:
    if len(found) == searched and senses == found[-1].senses:
        return False  # no path that was lost is nearer than this one
    has_passed = has_failed = False
    for index in range(len(found)):
        has_passed |= found[index].fault == NO_FAULT
        has_failed |= found[index].fault == FAILED_CHECK and found[index].senses == senses
    return has_passed and has_failed


@frame_kernel
def _rivalry(
    utterance: Utterance, found: np.ndarray, own: Any, question: Question, step: float
) -> Rivalry:
    if question.vocabulary.spots:
        return Rivalry(0, np.int64(own.margin), MAX_COST, -1.0)
    endings, row, margin = utterance.endings, 0, min(own.margin, utterance.too_short - own.cost)
    while row < len(endings):
        senses = endings[row, TEXT]
        if senses != own.senses and not _is_ruled_out(found, senses, question.searched):
            margin = min(margin, endings[row, COST] - own.cost)
        row += 1 + endings[row, RECORDS]
    lead = utterance.wordless - own.cost
    return Rivalry(np.int64(found[0].cost), margin, lead, utterance.voiced * step)


@kernel
def cues_of(
    standards: Standards, question: Question, utterance: Utterance, found: np.ndarray, place: int
) -> np.ndarray:
    """Return those of one hypothesis; see `gather_evidence`."""
    own, step = found[place], standards.step
    rivalry = _rivalry(utterance, found, own, question, step)
    return gather_evidence(utterance.endings, own, question.vocabulary, step, rivalry)


@frame_kernel
def _first_word_start(endings: np.ndarray, own: Any, vocabulary: Vocabulary) -> int:
    row = next_word(endings, own.first, own.end, vocabulary)
    return own.start if row == own.first else endings[row - 1, END_STEP]


@frame_kernel
def _confidence(
    standards: Standards,
    question: Question,
    utterance: Utterance,
    found: np.ndarray,
    place: int,
    cues: np.ndarray,
) -> float:
    if question.vocabulary.spots:
        return answer_confidence(standards.weights.spotted, cues[0])
    confidence, cost = answer_confidence(standards.weights.result, cues[0]), found[place].cost
    if utterance.stops_short:
        # Words that fit worse than the silence in their place were made up to suit the grammar.
        confidence = min(confidence, logistic(standards.word_cost * CONSTRAINED_SHARE - cost / NAT))
    is_open = cues[0, STRING_CUE] > 0 and not question.vocabulary.has_set_lengths
    if is_open and utterance.has_gap:
        start = _first_word_start(utterance.endings, found[place], question.vocabulary)
        confidence = min(confidence, AT_A_GAP if start < utterance.gap_end else AFTER_A_GAP)
    if question.vocabulary.has_idle_words and len(cues) > 1 and standards.other_speech_cost:
        chance = chance_of_answer(
            standards.weights.word, standards.other_speech_cost, utterance, cues, is_open
        )
        confidence = min(confidence, chance)
    if place > 0:
        behind = (cost - found[0].cost) / NAT
        odds = -behind if found[0].fault == TOO_LONG else _REPAIR_ODDS - _REPAIR_SLOPE * behind
        confidence = min(confidence, logistic(odds))
    return confidence


@frame_kernel
def _write_words(
    standards: Standards,
    question: Question,
    endings: np.ndarray,
    own: Any,
    cues: np.ndarray,
    rows: np.ndarray,
) -> None:
    count, start = 0, own.start
    for row in range(own.first, own.end):
        label, end = endings[row, LABEL], endings[row, END_STEP]
        if is_word(label, question.vocabulary):
            word = rows[count]
            word[WORD] = label
            word[START] = thousandths(min(question.origin + start * standards.step, question.limit))
            word[END] = thousandths(min(question.origin + end * standards.step, question.limit))
            word[CONFIDENCE] = thousandths(chance_of_word(standards.weights.word, cues[count]))
            count += 1
        start = end


@frame_kernel
def _reason(
    standards: Standards, question: Question, utterance: Utterance, fault: int, rows: np.ndarray
) -> int:
    if fault == TAG_ERROR or (fault == NO_FAULT and rows[0, CONFIDENCE] >= question.threshold):
        return fault
    count, total, fit_in_time = int(rows[0, WORD_COUNT]), 0.0, 0.0
    for row in range(1, 1 + count):
        total += rows[row, CONFIDENCE]
        fit_in_time += (rows[row, CONFIDENCE] - _WORDS_FIT) * (rows[row, END] - rows[row, START])
    if utterance.stops_short and not question.vocabulary.spots:
        cost = standards.other_speech_cost
        is_other = cost > 0 and lead_over_other_speech(cost, utterance) < 0
        # The words that were made up to finish the answer take hardly any time.
        return INCOMPLETE if fit_in_time > 0 and not is_other else OUTSIDE_GRAMMAR
    if total < _WORDS_FIT * count:
        return OUTSIDE_GRAMMAR
    return LOW_CONFIDENCE if fault == NO_FAULT else fault


@kernel
def judge(
    standards: Standards, question: Question, utterance: Utterance, found: np.ndarray
) -> Verdict:
    """Give the hypotheses that have no fault, best first; or, if none is so, the best one."""
    first = 0
    for place in range(len(found) - 1, -1, -1):
        first = place if found[place].fault == NO_FAULT else first
    endings, fault = utterance.endings, found[first].fault
    rows = np.zeros((len(endings), 4))
    used, given, confidence = 0, 0, 0.0
    for place in range(first, len(found)):
        own = found[place]
        if given == question.nbest or (given and own.fault != NO_FAULT):
            continue
        cues = cues_of(standards, question, utterance, found, place)
        if not given:
            confidence = _confidence(standards, question, utterance, found, place, cues)
        # Only the best is calibrated; the others follow it by their likelihood ratios.
        share = exp((found[first].cost - own.cost) / NAT)
        rows[used, PLACE], rows[used, WORD_COUNT] = place, len(cues)
        rows[used, CONFIDENCE] = thousandths(confidence * share)
        _write_words(standards, question, endings, own, cues, rows[used + 1 :])
        used, given = used + 1 + len(cues), given + 1
    reason = _reason(standards, question, utterance, fault, rows)
    if fault in (INCOMPLETE, TOO_LONG, OUTSIDE_GRAMMAR):  # right words, perhaps, but no value
        rows[0, CONFIDENCE] = 0.0
    return Verdict(reason, rows[0, CONFIDENCE], rows[:used])


@kernel
def _judge_boxed(
    standards: Any, question: Question, utterance: Utterance, found: np.ndarray
) -> Verdict:
    return judge(standards.value, question, utterance, found)


class Judges(NamedTuple):
    """`find_hypotheses` and `judge` as entry points, and the second's first argument."""

    find: Callable[..., np.ndarray]
    judge: Callable[..., Verdict]
    standards: Any


_judges: WeakKeyDictionary[Model, Judges] = WeakKeyDictionary()


def judges_of(model: Model) -> Judges:
    if known := _judges.get(model):
        return known
    endings = np.zeros((0, PATH_COLUMNS), np.int32)
    utterance = Utterance(endings, 0, 0, False, 0, 0, 0, 0, 0, 0, False, False, False, 0)
    vocabulary = Vocabulary(0, read_only(np.zeros(0, np.uint8)), False, False, False)
    standards, question = boxed(standards_of(model)), Question(vocabulary, 0.0, 1, 1, 0.0, 0.0)
    made = _judges[model] = Judges(
        entry_point(find_hypotheses, utterance, vocabulary, 1),
        entry_point(_judge_boxed, standards, question, utterance, np.zeros(0, HYPOTHESIS)),
        standards,
    )
    return made
