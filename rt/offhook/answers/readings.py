"""What the grammar makes of a hypothesis, and a verdict written out as a result."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, get_args

import numpy as np

from offhook.answers.hypotheses import (
    FAILED_CHECK,
    NO_FAULT,
    OUTSIDE_GRAMMAR,
    TAG_ERROR,
    UNREAD,
)
from offhook.answers.judge import Verdict
from offhook.errors import TagError
from offhook.grammar.meaning.interpretation import Meaning
from offhook.network.network import Network
from offhook.results import Alternative, Reason, Result, Word
from offhook.search.trace import LABEL

Accept = Callable[[Any], object]

REASONS: tuple[Reason | None, ...] = (None, *get_args(Reason))


class Reading(NamedTuple):
    words: list[str]  # as the grammar must see them, with the garbage word
    fault: int
    meaning: Meaning | None = None
    error: str | None = None


def read(
    endings: np.ndarray, hypothesis: np.void, network: Network, accept: Accept | None
) -> Reading:
    first, end, *_, fault = hypothesis.item()
    grammar, labels = network.grammar, endings[first:end, LABEL].tolist()
    words = [network.words[label] for label in labels if label >= 0]
    if fault != UNREAD:
        return Reading(words, fault)
    try:
        meaning = grammar.interpret(words)
    except TagError as error:
        return Reading(words, TAG_ERROR, error=str(error))
    if meaning:
        passes = accept is None or accept(meaning.value)
        return Reading(words, NO_FAULT if passes else FAILED_CHECK, meaning)
    if grammar.is_decoy(words):
        return Reading(words, OUTSIDE_GRAMMAR)
    if grammar.checks_values:
        return Reading(words, FAILED_CHECK)
    cause = "its tags disallow these words, or make too large a value"
    return Reading(words, TAG_ERROR, error=f"{grammar.name}: {cause}")


def alternative_of(
    words: tuple[Word, ...], confidence: float, meaning: Meaning | None
) -> Alternative:
    head = (" ".join([word.word for word in words]), confidence, words)
    if meaning is None:
        return Alternative(*head, {}, None, {})
    return Alternative(
        *head, meaning.slots, meaning.value, meaning.rules, meaning.grammar, meaning.tags
    )


def result_of(verdict: Verdict, readings: Sequence[Reading], network: Network) -> Result:
    rows, alternatives = verdict.rows.tolist(), []
    error = readings[int(rows[0][0])].error
    while rows:
        (place, count, _, confidence), *rows = rows
        words = tuple([Word(network.words[int(row[0])], *row[1:]) for row in rows[: int(count)]])
        alternatives.append(alternative_of(words, confidence, readings[int(place)].meaning))
        del rows[: int(count)]
    if reason := REASONS[verdict.reason]:
        return refusal(tuple(alternatives), reason, error)
    return Result.of_match(tuple(alternatives), "speech")


def refusal(
    alternatives: tuple[Alternative, ...], reason: Reason, error: str | None = None
) -> Result:
    best = alternatives[0]
    return Result(
        "no-match",
        best.words[0].start,
        best.words[-1].end,
        confidence=best.confidence,
        alternatives=alternatives,
        unfinished=reason == "incomplete",
        error=error,
        reason=reason,
    )
