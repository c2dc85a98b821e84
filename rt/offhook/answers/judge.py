"""Hypotheses to a result: which to believe, how far, and why not."""

import dataclasses
from collections.abc import Callable, Sequence
from math import exp
from typing import Any, NamedTuple

from offhook.answers.hypotheses import Hypothesis
from offhook.engine.frame_loop import Utterance
from offhook.errors import TagError
from offhook.grammar.meaning.interpretation import Meaning
from offhook.kernels.costs import NAT
from offhook.model import Model
from offhook.network.network import Network
from offhook.results import Alternative, Reason, Result, Word
from offhook.search.confidence import Evidence, logistic
from offhook.search.decode import Ending
from offhook.search.settings import CONSTRAINED_SHARE

Accept = Callable[[Any], object]

CHECKED_NBEST = 10  # among which to look for a value that passes a check
_WORDS_FIT = 0.3  # the words' mean confidence, below which something else was said
# A value that passes may be the caller's, or lie near a wrong one that the caller really said.
# These are its log odds when it fits as well as the best, and what each nat less takes off them.
_REPAIR_ODDS, _REPAIR_SLOPE = 3.0, 0.5
_ANSWER_ODDS, _ANSWER_SLOPE = -3.0, 0.4  # likewise, for an answer that fits as other speech does


class Question(NamedTuple):
    model: Model
    network: Network
    threshold: float
    nbest: int
    accept: Accept | None

    @property
    def is_checked(self) -> bool:
        return self.accept is not None or self.network.grammar.checks_values

    @property
    def searched(self) -> int:
        """How many paths the search must keep apart."""
        is_repaired = self.is_checked and not self.network.spots
        wanted = max(self.nbest, CHECKED_NBEST) if is_repaired else self.nbest
        return wanted + (self.network.overruns and (wanted > 1 or self.threshold == 0))


class Reading(NamedTuple):
    hypothesis: Hypothesis
    meaning: Meaning | None
    fault: Reason | None = None
    error: str | None = None


class Verdict(NamedTuple):
    result: Result
    hypothesis: Hypothesis  # the one that the result gives first
    evidence: Evidence


def _reading(hypothesis: Hypothesis, question: Question) -> Reading:
    grammar, labels = question.network.grammar, hypothesis.labels
    if hypothesis.overruns:
        return Reading(hypothesis, None, "too-long")
    try:
        meaning = grammar.interpret(labels)
    except TagError as error:
        return Reading(hypothesis, None, "tag-error", str(error))
    if meaning:
        passes = question.accept is None or question.accept(meaning.value)
        return Reading(hypothesis, meaning, None if passes else "failed-check")
    if grammar.is_decoy(labels):
        return Reading(hypothesis, None, "outside-grammar")
    if grammar.checks_values:
        return Reading(hypothesis, None, "failed-check")
    cause = "its tags disallow these words, or make too large a value"
    return Reading(hypothesis, None, "tag-error", f"{grammar.name}: {cause}")


def _choose(hypotheses: Sequence[Hypothesis], question: Question) -> tuple[list[Reading], set[int]]:
    """Return the readings to give, best first, and the senses that a check has ruled out."""
    readings: list[Reading] = []
    passed_over = (None, "failed-check", *["too-long"] * (question.threshold == 0))
    for hypothesis in hypotheses:
        readings.append(_reading(hypothesis, question))
        if readings[-1].error or readings[0].fault not in passed_over:
            break  # each further tag might take as long to fail
    failed = {r.hypothesis.senses for r in readings if r.fault == "failed-check"}
    passed = [reading for reading in readings if not reading.fault]
    return passed[: question.nbest] or readings[:1], failed if passed else set()


class Judge(NamedTuple):
    """For one utterance, whose first step was at `origin`. The audio ends at `limit`."""

    question: Question
    utterance: Utterance
    endings: list[Ending]
    origin: float
    limit: float

    def answer(self, hypotheses: Sequence[Hypothesis]) -> Verdict:
        model, utterance = self.question.model, self.utterance
        readings, failed = _choose(hypotheses, self.question)
        best = readings[0].hypothesis
        if len(hypotheses) == self.question.searched:  # no path that was lost is nearer than this
            failed.discard(hypotheses[-1].senses)
        rivals = [(e.text, e.cost) for e in self.endings if e.text not in failed]
        rivals.append((-1, utterance.too_short))
        evidence = [self._evidence(r.hypothesis, hypotheses[0].cost, rivals) for r in readings]
        confidence = model.calibration.of_result(evidence[0].result)
        if utterance.stops_short:
            # Words that fit worse than the silence in their place were made up to suit the grammar.
            support = model.search.word_cost * CONSTRAINED_SHARE - best.cost / NAT
            confidence = min(confidence, logistic(support))
        is_wide = self.question.network.has_idle_words and len(best.words) > 1
        if is_wide and model.search.other_speech_cost:
            # Such a grammar has a near fit for much other speech, which only its weights betray.
            lead = model.search.other_speech_cost * utterance.voiced - utterance.misfit / NAT
            confidence = min(confidence, logistic(_ANSWER_ODDS + _ANSWER_SLOPE * lead))
        if best is not hypotheses[0]:
            behind = (best.cost - hypotheses[0].cost) / NAT
            odds = -behind if hypotheses[0].overruns else _REPAIR_ODDS - _REPAIR_SLOPE * behind
            confidence = min(confidence, logistic(odds))
        return Verdict(self._result(readings, evidence, confidence), best, evidence[0])

    def phrase(self, spotted: Hypothesis) -> Verdict:
        evidence = spotted.spotted_evidence(self.question.network)
        confidence = self.question.model.calibration.of_spotted(evidence.result)
        result = self._result([_reading(spotted, self.question)], [evidence], confidence)
        return Verdict(result, spotted, evidence)

    def _evidence(self, own: Hypothesis, shortfall: int, rivals: list[tuple[int, int]]) -> Evidence:
        margin = min(
            [own.margin, *[cost - own.cost for senses, cost in rivals if senses != own.senses]]
        )
        lead = self.utterance.wordless - own.cost
        voiced = self.utterance.voiced * self.question.model.step_seconds
        return own.evidence(self.question.network, shortfall, margin, lead, voiced)

    def _result(
        self, readings: list[Reading], evidence: list[Evidence], confidence: float
    ) -> Result:
        first = readings[0]
        alternatives = tuple(
            # Only the best is calibrated; the others follow it by their likelihood ratios.
            self._alternative(
                r, own, confidence * exp((first.hypothesis.cost - r.hypothesis.cost) / NAT)
            )
            for r, own in zip(readings, evidence, strict=True)
        )
        best = alternatives[0]
        if best.confidence >= self.question.threshold and not first.fault:
            return Result.of_match(alternatives, "speech")
        reason = self._reason(first.fault, best.words)
        if first.fault in (
            "too-long",
            "outside-grammar",
        ):  # the words may be right, but no value is
            best = dataclasses.replace(best, confidence=0.0)
        return Result(
            "no-match",
            best.words[0].start,
            best.words[-1].end,
            confidence=best.confidence,
            alternatives=(best, *alternatives[1:]),
            unfinished=reason == "incomplete",
            error=first.error,
            reason=reason,
        )

    def _reason(self, fault: Reason | None, words: Sequence[Word]) -> Reason:
        if fault == "tag-error":
            return fault
        if self.utterance.stops_short and not self.question.network.spots:
            began_well = max(word.confidence for word in words) >= _WORDS_FIT
            return "incomplete" if began_well else "outside-grammar"
        if sum([word.confidence for word in words]) < _WORDS_FIT * len(words):
            return "outside-grammar"
        return fault or "low-confidence"

    def _alternative(self, reading: Reading, evidence: Evidence, confidence: float) -> Alternative:
        model, meaning = self.question.model, reading.meaning
        words = tuple(
            [
                Word(
                    word,
                    self._time(start),
                    self._time(end),
                    round(model.calibration.of_word(cues), 3),
                )
                for (word, start, end), cues in zip(
                    reading.hypothesis.spans, evidence.words, strict=True
                )
            ]
        )
        head = (" ".join([word.word for word in words]), round(confidence, 3), words)
        if meaning is None:
            return Alternative(*head, {}, None, {})
        return Alternative(
            *head, meaning.slots, meaning.value, meaning.rules, meaning.grammar, meaning.tags
        )

    def _time(self, step: int) -> float:
        return round(min(self.origin + step * self.question.model.step_seconds, self.limit), 3)
