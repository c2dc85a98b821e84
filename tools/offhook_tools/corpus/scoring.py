"""Count a recogniser's errors against reference transcripts."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass

import kaldialign

_GAP = ""  # no word is empty


@dataclass(frozen=True)
class ErrorCounts:
    """Errors in any number of sentences. Total them with `sum(counts, ErrorCounts())`."""

    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0
    words: int = 0  # in the references
    sentences: int = 0
    wrong_sentences: int = 0

    def __add__(self, other: "ErrorCounts") -> "ErrorCounts":
        return ErrorCounts(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def errors(self) -> int:
        return self.substitutions + self.deletions + self.insertions

    @property
    def word_error(self) -> float:
        """Errors for each reference word. Infinite if there are errors but no such words."""
        if not self.words:
            return math.inf if self.errors else 0.0
        return self.errors / self.words

    @property
    def sentence_error(self) -> float:
        return self.wrong_sentences / self.sentences if self.sentences else 0.0


def count_errors(reference: Sequence[str], hypothesis: Sequence[str]) -> ErrorCounts:
    """Score one sentence, given as words, by the fewest edits."""
    wrong = [pair for pair in align_words(reference, hypothesis) if pair[0] != pair[1]]
    deletions = sum(heard == _GAP for _, heard in wrong)
    insertions = sum(said == _GAP for said, _ in wrong)
    substitutions = len(wrong) - deletions - insertions
    return ErrorCounts(substitutions, deletions, insertions, len(reference), 1, int(bool(wrong)))


def words_right(reference: Sequence[str], hypothesis: Sequence[str]) -> list[bool]:
    """Say for each word of the hypothesis whether `count_errors` holds it right."""
    return [said == heard for said, heard in align_words(reference, hypothesis) if heard != _GAP]


def align_words(reference: Sequence[str], hypothesis: Sequence[str]) -> list[tuple[str, str]]:
    """Pair the words by the fewest edits. A word with no partner has an empty one."""
    if isinstance(reference, str) or isinstance(hypothesis, str):
        raise TypeError("a string would be scored by letters; pass words, from normalise_words")
    return kaldialign.align(reference, hypothesis, _GAP)
