"""A model's errors on transcribed speech."""

import collections
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

import offhook
from offhook.endpoint import RECORDING_TIMERS
from offhook.grammar import Grammar, word_loop
from offhook_tools.corpus.manifest import normalise_words
from offhook_tools.corpus.utterance import Utterance
from offhook_tools.evaluate.scoring import ErrorCounts, count_errors


def grammar_for(corpus: Path, vocabulary: list[str]) -> Path | Grammar:
    """Return the file grammar.* in the corpus's folder, or else a loop of its words."""
    return min(corpus.glob("grammar.*"), default=None) or word_loop(vocabulary)


def errors_by_speaker(
    speech: Iterable[tuple[Utterance, np.ndarray]],
    model: offhook.Model,
    network: offhook.Network,
    **settings: Any,
) -> dict[str, ErrorCounts]:
    """Each utterance is a new call."""
    counts: dict[str, ErrorCounts] = collections.defaultdict(ErrorCounts)
    for utterance, samples in speech:
        call = offhook.Recognizer(model, network, timers=RECORDING_TIMERS, **settings)
        heard = " ".join(result.text for result in call.feed(samples) + call.finish())
        counts[utterance.speaker] += count_errors(utterance.words or (), normalise_words(heard))
    return dict(sorted(counts.items()))
