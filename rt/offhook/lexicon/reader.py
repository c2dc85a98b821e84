"""Pronounce a token in any language: as it stands, without its punctuation, or piece by piece."""

import itertools
import unicodedata
from collections.abc import Callable, Iterable, Mapping

from offhook.lexicon.dictionary import Dictionary, Pronunciation

# Likeliest first. An empty list means that there is no way to say the thing.
Variants = list[Pronunciation]

MOST_VARIANTS = 16


def either(choices: Iterable[Variants]) -> Variants:
    """Merge alternatives in turn, so that the cap takes minor variants before whole readings."""
    ranks = itertools.zip_longest(*choices)
    merged = dict.fromkeys(variant for rank in ranks for variant in rank if variant is not None)
    return list(merged)[:MOST_VARIANTS]


def joined(parts: Iterable[Variants]) -> Variants:
    """Say parts one after another, keeping the combinations nearest to each part's first choice."""
    best: list[tuple[int, Pronunciation]] = [(0, ())]
    for part in parts:
        longer = [
            (cost + rank, head + tail) for cost, head in best for rank, tail in enumerate(part)
        ]
        best = sorted(longer, key=lambda pair: pair[0])[:MOST_VARIANTS]
    return list(dict.fromkeys(variant for _, variant in best))


def is_punctuation(character: str) -> bool:
    return unicodedata.category(character).startswith("P")


def trimmings(token: str) -> list[str]:
    """Return a token with less and less of the punctuation around it: '("Dr.")', 'Dr.', 'Dr'."""
    marks = "".join(filter(is_punctuation, token)).translate(dict.fromkeys(map(ord, "#%&*@")))
    keeping = (".'-", ".", "'", "")
    trimmed = (token.strip("".join(set(marks) - set(kept))) for kept in keeping)
    return [form for form in dict.fromkeys([token, *trimmed]) if form] if marks else [token]


class Reader:
    """The rules that suit every language. A language with more rules has a subclass."""

    def __init__(
        self,
        dictionary: Dictionary,
        phones: frozenset[str],
        own: Mapping[str, Variants],
        guess: Callable[[str], Variants],
    ) -> None:
        self.dictionary = dictionary
        self.phones = phones
        self.own = own
        self.guess = guess

    def listed(self, word: str) -> Variants:
        """Return a word's entry, from the user if they gave one."""
        key = word.lower()
        return self.own.get(key) or self.dictionary.look_up(key)

    def read(self, token: str) -> Variants:
        for form in trimmings(token):
            if variants := self.listed(form):
                return variants
        runs = itertools.groupby(token, lambda mark: mark != "'" and is_punctuation(mark))
        words = ["".join(run).strip("'") for between, run in runs if not between]
        return joined(self.listed(word) or self.guess(word.lower()) for word in words if word)
