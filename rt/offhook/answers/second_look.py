"""A second model's opinion of an unsure answer, weighed with the first's."""

import copy
import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from offhook.answers.readings import refusal
from offhook.errors import SettingsError
from offhook.model import DEFAULT_MODEL, Model, load_model
from offhook.network.network import Network
from offhook.results import Alternative, Result

_HOPELESS, _SURE = 0.01, 0.95  # outside these confidences, a second look seldom changes a verdict
_LARGE_MODEL = "en-us-large"
_CONTEXT_SECONDS = 0.6
_LEAST_CHANCE = 0.001
# Fitted on the unsure answers among confidence trials, which set-aside speakers make.
_UNLISTED_SHARE = 0.008  # of a model's doubt, for a value that only the other model gave
_BIAS, _WEIGHT = 0.9, 0.4  # a value's log odds, from the sum of the two models' own

_shipped = functools.cache(load_model)


class Opinion(NamedTuple):
    result: Result
    is_sound: bool  # its alternatives mean something that passes every check

    @property
    def candidates(self) -> tuple[Alternative, ...]:
        return self.result.alternatives if self.is_sound else ()

    def log_odds(self, candidate: Alternative) -> float:
        chances = (own.confidence for own in self.candidates if _mean_alike(own, candidate))
        chance = next(chances, _UNLISTED_SHARE * (1 - self.result.confidence))
        chance = min(max(chance, _LEAST_CHANCE), 1 - _LEAST_CHANCE)
        return math.log(chance / (1 - chance))


def is_unsure(confidence: float, threshold: float) -> bool:
    return min(threshold, _HOPELESS) <= confidence < _SURE


def second_model(first: Model, choice: bool | Model) -> Model | None:
    if choice is False:
        return None
    if choice is True:
        choice = _shipped(DEFAULT_MODEL if first.name == _LARGE_MODEL else _LARGE_MODEL)
    if not isinstance(choice, Model):
        raise SettingsError("second_look must be true, false or a model from offhook.load_model")
    ours, theirs = first.units.arrays, choice.units.arrays
    if ours.keys() != theirs.keys() or not all(np.array_equal(ours[n], theirs[n]) for n in ours):
        raise SettingsError(
            f"{choice.name} cannot take a second look for {first.name}, whose states are not its "
            "own; give a model trained with `units_from` that one"
        )
    return choice


def lent_to(second: Model, network: Network) -> Network:
    """The models share their states, so nothing needs compiling again."""
    lent = copy.copy(network)
    lent.model_name, lent.model_checksum = second.name, second.checksum
    return lent


def delayed(result: Result, seconds: float, limit: float) -> Result:
    """Move the words of a clip's alternatives to their times in the call."""

    def moved(own: Alternative) -> Alternative:
        words = []
        for word in own.words:
            start, end = (round(min(time + seconds, limit), 3) for time in (word.start, word.end))
            words.append(dataclasses.replace(word, start=start, end=end))
        return dataclasses.replace(own, words=tuple(words))

    return dataclasses.replace(result, alternatives=tuple(map(moved, result.alternatives)))


def around(phrase: Result) -> tuple[float, float]:
    """A spotted phrase may lie in a long stream, of which the second model needs little."""
    return phrase.start - _CONTEXT_SECONDS, phrase.end + _CONTEXT_SECONDS


def in_place_of(phrase: Result, heard: Sequence[Result]) -> Result:
    """Return what the second model spotted where the first did, and not beside it."""
    for result in heard:
        words = result.alternatives[0].words if result.alternatives else ()
        if words and words[0].start < phrase.end and phrase.start < words[-1].end:
            return result
    return Result("no-match", phrase.start, phrase.end, reason="outside-grammar")


def weighed(first: Opinion, second: Opinion, threshold: float, nbest: int) -> Result:
    by_text: dict[str, Alternative] = {}
    for own in sorted(first.candidates + second.candidates, key=lambda own: -own.confidence):
        odds = _BIAS + _WEIGHT * (first.log_odds(own) + second.log_odds(own))
        chance = round(1 / (1 + math.exp(-odds)), 3)
        by_text.setdefault(own.text, dataclasses.replace(own, confidence=chance))
    ranked = tuple(sorted(by_text.values(), key=lambda own: -own.confidence)[:nbest])
    if not ranked:
        return first.result
    if ranked[0].confidence >= threshold:
        return Result.of_match(ranked, "speech")
    if not first.is_sound:
        return first.result
    return refusal(ranked, first.result.reason or second.result.reason or "low-confidence")


def _mean_alike(one: Alternative, other: Alternative) -> bool:
    return (one.grammar, one.value) == (other.grammar, other.value)
