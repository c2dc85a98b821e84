"""The two tasks of the papers on continuous English: word pairs, and no grammar."""

from pathlib import Path
from typing import NamedTuple

import offhook
from bench.report import print_heading, print_row
from bench.studies.scores import Scores, gain, sample_size, scored, word_error
from bench.studies.speech import Speech, test_set, vocabulary
from bench.tasks import SPEECH
from offhook.grammar import word_loop

WORD_PAIRS = SPEECH / "test" / "sentences" / "grammar.arpa"
_WITHOUT_GRAMMAR = 3  # one sentence in so many, since a loop of 1,000 words is slow to search

Both = tuple[Scores, Scores]


class Sentences(NamedTuple):
    speech: Speech
    word_pairs: Path
    words: list[str]

    @classmethod
    def of_test_set(cls) -> "Sentences":
        return cls(test_set("sentences"), WORD_PAIRS, vocabulary(test_set("sentences")))

    def scores(self, model: offhook.Model) -> Both:
        """The papers' speakers all had one microphone. Ours differ, so each makes one call."""
        loop, fewer = word_loop(self.words), self.speech[::_WITHOUT_GRAMMAR]
        return (
            scored(model, self.word_pairs, self.speech, estimate="call"),
            scored(model, loop, fewer, estimate="call"),
        )


def print_headings(title: str, scores: Both, *others: str) -> None:
    pairs, loop = map(sample_size, scores)
    print_heading(title, [f"word pairs ({pairs})", "gain", f"no grammar ({loop})", "gain", *others])


def print_scores(name: str, scores: Both, over: Both | None, *others: object) -> None:
    cells = [
        cell
        for own, rival in zip(scores, over or (None, None), strict=True)
        for cell in (word_error(own), gain(own, rival))
    ]
    print_row(name, *cells, *others)
