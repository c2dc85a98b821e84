"""Test speech for a vocabulary, cut from recordings of other sentences."""

import dataclasses
import itertools
from collections.abc import Collection, Iterator

import numpy as np

from offhook.model import Model
from offhook_tools.corpus.utterance import Utterance
from offhook_tools.evaluate.errors import Speech
from offhook_tools.evaluate.times import word_times
from offhook_tools.train.data.shards import RATE

_SHORTEST_SECONDS = 0.25  # a word that is mumbled faster is nothing like an answer


def excerpts(
    speech: Speech, vocabulary: Collection[str], model: Model
) -> Iterator[tuple[Utterance, np.ndarray]]:
    """Yield each run of the vocabulary's words, with its samples."""
    for utterance, samples in speech:
        words = utterance.words or ()
        is_known = [word in vocabulary for word in words]
        if words and all(is_known):
            yield utterance, samples
        elif any(is_known):
            times = word_times(model, words, model.lexicon.pronounce(words).by_word, samples)
            for is_wanted, group in itertools.groupby(
                times or (), lambda t: t["word"] in vocabulary
            ):
                run = list(group)
                start, end = run[0]["start"], run[-1]["end"]
                if is_wanted and end - start >= _SHORTEST_SECONDS:
                    said = dataclasses.replace(utterance, words=tuple(t["word"] for t in run))
                    yield said, samples[round(start * RATE) : round(end * RATE)]
