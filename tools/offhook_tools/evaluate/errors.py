"""A model's results and errors on transcribed speech."""

import collections
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

import offhook
from offhook.endpoint.timers import RECORDING_TIMERS
from offhook.grammar import Grammar, word_loop
from offhook_tools.corpus.manifest import normalise_words
from offhook_tools.corpus.scoring import ErrorCounts, count_errors
from offhook_tools.corpus.utterance import Utterance

Speech = Iterable[tuple[Utterance, np.ndarray]]
Estimate = Literal["live", "call", "sentence", "sequential", "speaker", "global"]


class Heard(NamedTuple):
    utterance: Utterance
    samples: np.ndarray
    results: list[offhook.Result]

    @property
    def words(self) -> tuple[str, ...]:
        return normalise_words(" ".join(result.text for result in self.results))

    @property
    def errors(self) -> ErrorCounts:
        return count_errors(self.utterance.words or (), self.words)


def grammar_for(corpus: Path, vocabulary: list[str]) -> Path | Grammar:
    """Return the file grammar.* in the corpus's folder, or else a loop of its words."""
    return min(corpus.glob("grammar.*"), default=None) or word_loop(vocabulary)


def hear_all(
    speech: Speech,
    model: offhook.Model,
    network: offhook.Network,
    estimate: Estimate = "live",
    **settings: Any,
) -> Iterator[Heard]:
    """`estimate` says from which audio the line is estimated: see docs/compensation.md."""
    is_alone = estimate in ("live", "sentence")
    calls: dict[str, list[tuple[Utterance, np.ndarray]]] = collections.defaultdict(list)
    for utterance, samples in () if is_alone else speech:
        calls["" if estimate == "global" else utterance.speaker].append((utterance, samples))
    for turns in ([turn] for turn in speech) if is_alone else calls.values():
        call = offhook.Recognizer(model, network, timers=RECORDING_TIMERS, **settings)
        if estimate in ("speaker", "global"):
            call.survey(samples for _, samples in turns)
        for utterance, samples in turns:
            if estimate in ("sentence", "sequential"):
                call.survey([samples])
            yield Heard(utterance, samples, call.feed(samples) + call.finish())


def errors_by_speaker(heard: Iterable[Heard]) -> dict[str, ErrorCounts]:
    counts: dict[str, ErrorCounts] = collections.defaultdict(ErrorCounts)
    for each in heard:
        counts[each.utterance.speaker] += each.errors
    return dict(sorted(counts.items()))


def total_errors(heard: Iterable[Heard]) -> ErrorCounts:
    return sum((each.errors for each in heard), ErrorCounts())
