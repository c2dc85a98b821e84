"""Answers scored by what they mean, as a menu would act on them."""

import collections
import dataclasses
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from offhook.errors import TagError
from offhook.grammar import Meaning
from offhook.network.network import Network
from offhook.results import Alternative, Result
from offhook_tools.evaluate.errors import Heard
from offhook_tools.evaluate.meanings import meaning_of, spotted_meanings

_FILLERS = ("uh", "um")  # which the recogniser lets pass

Value = tuple[str, str]  # the grammar's name, and the value as JSON, in which 1 is not true


@dataclass(frozen=True)
class ValueCounts:
    """Utterances. Each is one of the first three, and one outside the grammar is never right."""

    right: int = 0
    wrong_and_accepted: int = 0
    refused: int = 0
    outside: int = 0
    outside_and_accepted: int = 0

    def __add__(self, other: "ValueCounts") -> "ValueCounts":
        pairs = zip(dataclasses.astuple(self), dataclasses.astuple(other), strict=True)
        return ValueCounts(*map(sum, pairs))

    @property
    def utterances(self) -> int:
        return self.right + self.wrong_and_accepted + self.refused


class ValueScorer:
    def __init__(self, network: Network) -> None:
        self._grammar, self._spots = network.grammar, network.spots
        self.by_speaker: dict[str, ValueCounts] = collections.defaultdict(ValueCounts)

    @property
    def overall(self) -> ValueCounts:
        return sum(self.by_speaker.values(), ValueCounts())

    def following(self, heard: Iterable[Heard]) -> Iterator[Heard]:
        for each in heard:
            matches = [result for result in each.results if result.status == "match"]
            self.by_speaker[each.utterance.speaker] += score(self.true_values(each), matches)
            yield each

    def true_values(self, heard: Heard) -> set[Value]:
        """What the grammar makes of the transcript. Nothing, if that is outside it."""
        words = heard.utterance.words or ()
        fluent = [word for word in words if word not in _FILLERS]
        if not words:
            return set()
        try:
            if self._spots:
                return set(map(_value, spotted_meanings(self._grammar, fluent)))
            meaning = meaning_of(self._grammar, words) or meaning_of(self._grammar, fluent)
        except TagError:
            return set()
        return {_value(meaning)} if meaning else set()


def score(truth: set[Value], accepted: Iterable[Result | Alternative]) -> ValueCounts:
    """One wrong value spoils an utterance, whatever else was accepted in it."""
    found = set(map(_value, accepted))
    is_wrong, is_right = bool(found - truth), bool(truth) and found == truth
    flags = (is_right, is_wrong, not (is_right or is_wrong), not truth, is_wrong and not truth)
    return ValueCounts(*map(int, flags))


def _value(meaning: Meaning | Result | Alternative) -> Value:
    return meaning.grammar, json.dumps(meaning.value, sort_keys=True)
