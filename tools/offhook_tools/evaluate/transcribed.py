"""A transcribed corpus, walked so that one unreadable recording does not stop the others."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from offhook.errors import CorpusError, OffhookError
from offhook_tools.corpus.manifest import read_corpus
from offhook_tools.corpus.store import iter_audio
from offhook_tools.corpus.utterance import Utterance


class Transcribed:
    def __init__(self, path: Path, report: Callable[[object], None]) -> None:
        self.utterances, self._report = read_corpus(path), report
        self.failures = 0
        if missing := [u.id for u in self.utterances if u.words is None]:
            raise CorpusError(
                f"{path}: {len(missing)} utterances have no transcript, "
                f"such as {missing[0]!r}; add them"
            )
        self.vocabulary = sorted({word for u in self.utterances for word in u.words or ()})

    def fail(self, message: object) -> None:
        self.failures += 1
        self._report(message)

    def speech(
        self, chosen: Sequence[Utterance] | None = None
    ) -> Iterator[tuple[Utterance, np.ndarray]]:
        """Yield the chosen utterances, or all, with their 8 kHz samples."""
        ordered = sorted(chosen or self.utterances, key=lambda utterance: utterance.path)
        for _, group in itertools.groupby(ordered, key=lambda utterance: utterance.path):
            try:
                decoded = list(iter_audio(group))
            except OffhookError as error:
                self.fail(error)
                continue
            yield from decoded
