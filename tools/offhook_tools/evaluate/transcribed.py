"""A transcribed corpus, walked so that one unreadable recording does not stop the others."""

import itertools
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from offhook.errors import CorpusError, OffhookError
from offhook_tools.corpus.manifest import read_corpus
from offhook_tools.corpus.store import iter_audio
from offhook_tools.corpus.utterance import Utterance


class Transcribed:
    def __init__(self, path: Path, report: Callable[[object], None]) -> None:
        self._utterances, self._report = read_corpus(path), report
        self.failures = 0
        if missing := [u.id for u in self._utterances if u.words is None]:
            raise CorpusError(
                f"{path}: {len(missing)} utterances have no transcript, such as {missing[0]!r}; add them"
            )
        self.vocabulary = sorted({word for u in self._utterances for word in u.words or ()})

    def fail(self, message: object) -> None:
        self.failures += 1
        self._report(message)

    def __iter__(self) -> Iterator[tuple[Utterance, tuple[str, ...], np.ndarray]]:
        """Yield each utterance with its words and its 8 kHz samples."""
        ordered = sorted(self._utterances, key=lambda utterance: utterance.path)
        for _, group in itertools.groupby(ordered, key=lambda utterance: utterance.path):
            try:
                decoded = list(iter_audio(group))
            except OffhookError as error:
                self.fail(error)
                continue
            for utterance, samples in decoded:
                yield utterance, utterance.words or (), samples
