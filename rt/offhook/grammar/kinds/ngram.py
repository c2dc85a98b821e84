"""A grammar that is a back-off n-gram model."""

from collections.abc import Iterable, Sequence
from typing import Any

from offhook.errors import GrammarError
from offhook.grammar.graph.automaton import FINAL, START, Move
from offhook.grammar.graph.word_graph import EPSILON, WordGraph
from offhook.grammar.kinds.grammar import Grammar, KeyMatch, Parser
from offhook.grammar.meaning.interpretation import Meaning
from offhook.grammar.words import fold, folded_words, is_word


class NgramGrammar(Grammar, kind="ngram"):
    """A sentence means its own text.

    `interpret` checks only the vocabulary: what the search gives it has come through the graph,
    and a saved model has none. Other text needs `allows` as well.
    """

    def __init__(self, name: str, words: Iterable[str], graph: WordGraph | None = None) -> None:
        super().__init__(name)
        self._graph = graph
        self._words = dict.fromkeys(words)
        self._by_folding = {fold(word): word for word in reversed(self._words)}

    def interpret(self, words: Sequence[str]) -> Meaning | None:
        if not all(map(self._words.__contains__, words)):
            words = [self._by_folding.get(word, "") for word in folded_words(words)]
        return Meaning(" ".join(words)) if words and all(words) else None

    def allows(self, words: Sequence[str]) -> bool:
        """Whether the graph has a path for these words, whatever their case and punctuation."""
        graph = self.graph
        spellings = [fold(word) for word in graph.words]
        states = _with_back_offs(graph, {0})
        for word in folded_words(words):
            arcs = (arc for state in states for arc in graph.arcs[state] if arc.word != EPSILON)
            states = _with_back_offs(graph, {a.target for a in arcs if spellings[a.word] == word})
        return not states.isdisjoint(graph.finals)

    def match_keys(self, keys: str) -> KeyMatch:
        return KeyMatch(None, False)

    def parsers(self) -> list[Parser]:
        said = [Move(word, None, FINAL, 0, (word,)) for word in self._words]
        return [Parser([said, [Move(None, None, START, 0, ())]], has_tags=False)]

    def _build_graph(self) -> WordGraph:
        raise GrammarError(f"{self.name}: a saved n-gram model has no graph; load its ARPA file")

    def _stored_fields(self) -> dict[str, Any]:
        return {"words": list(self._words)}

    @classmethod
    def _from_fields(cls, name: str, fields: dict[str, Any]) -> Grammar:
        match fields:
            case {"words": [*words]} if all(map(is_word, words)):
                return cls(name, words)
        raise ValueError


def _with_back_offs(graph: WordGraph, states: set[int]) -> set[int]:
    shorter = {arc.target for state in states for arc in graph.arcs[state] if arc.word == EPSILON}
    return states | _with_back_offs(graph, shorter) if shorter else states
