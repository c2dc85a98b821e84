"""Answers scored by what they mean, as a menu would act on them."""

import collections
import dataclasses
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from offhook.errors import GrammarError, TagError
from offhook.grammar import Grammar, Meaning
from offhook.grammar.kinds.ngram import NgramGrammar
from offhook.network.network import Network
from offhook.results import Alternative, Result
from offhook_tools.evaluate.errors import Heard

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
        self._grammar = network.grammar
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
        meaning = _meaning(self._grammar, words) or _meaning(self._grammar, fluent)
        return {_value(meaning)} if meaning else set()


def score(truth: set[Value], accepted: Iterable[Result | Alternative]) -> ValueCounts:
    """One wrong value spoils an utterance, whatever else was accepted in it."""
    found = set(map(_value, accepted))
    is_wrong, is_right = bool(found - truth), bool(truth) and found == truth
    flags = (is_right, is_wrong, not (is_right or is_wrong), not truth, is_wrong and not truth)
    return ValueCounts(*map(int, flags))


def _meaning(grammar: Grammar, words: Sequence[str]) -> Meaning | None:
    if not words:
        return None
    try:
        return grammar.interpret(words) if _has_path(grammar, words) else None
    except TagError:
        return None


def _has_path(grammar: Grammar, words: Sequence[str]) -> bool:
    try:
        return not isinstance(grammar, NgramGrammar) or grammar.allows(words)
    except GrammarError:  # a saved n-gram model knows only its vocabulary
        return True


def _value(meaning: Meaning | Result | Alternative) -> Value:
    return meaning.grammar, json.dumps(meaning.value, sort_keys=True)
