"""What a grammar makes of written words."""

from collections.abc import Iterator, Sequence

from offhook.errors import GrammarError
from offhook.grammar import Grammar, Meaning
from offhook.grammar.kinds.ngram import NgramGrammar

_LONGEST_PHRASE = 40  # words


def meaning_of(grammar: Grammar, words: Sequence[str]) -> Meaning | None:
    """Raises TagError."""
    return grammar.interpret(words) if _has_path(grammar, words) else None


def spotted_meanings(grammar: Grammar, words: Sequence[str]) -> Iterator[Meaning]:
    """Yield those of the grammar's phrases among other words, the longest at each place."""
    start = 0
    while start < len(words):
        ends = range(min(len(words), start + _LONGEST_PHRASE), start, -1)
        found = ((end, meaning_of(grammar, words[start:end])) for end in ends)
        start, meaning = next((each for each in found if each[1]), (start + 1, None))
        if meaning:
            yield meaning


def _has_path(grammar: Grammar, words: Sequence[str]) -> bool:
    try:
        return not isinstance(grammar, NgramGrammar) or grammar.allows(words)
    except GrammarError:  # a saved n-gram model knows only its vocabulary
        return True
