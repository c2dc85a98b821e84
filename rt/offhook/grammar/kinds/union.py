"""Several grammars at once."""

import dataclasses
import math
from collections.abc import Mapping, Sequence, Set
from functools import cached_property
from typing import Any

from offhook.errors import GrammarError
from offhook.grammar.graph.word_graph import EPSILON, Arc, WordGraph
from offhook.grammar.kinds.grammar import Grammar, KeyMatch, Parser
from offhook.grammar.kinds.senses import shared_senses
from offhook.grammar.meaning.interpretation import Meaning
from offhook.grammar.words import fold


class GrammarUnion(Grammar, kind="union"):
    def __init__(self, name: str, members: Mapping[str, Grammar], weights: Sequence[float]) -> None:
        super().__init__(name)
        self._members, self._weights = dict(members), list(weights)
        self.lexicons = tuple(path for member in members.values() for path in member.lexicons)

    @property
    def builtin_words(self) -> frozenset[str]:
        members = self._members.values()
        own = {fold(word) for each in members for word in {*each.graph.words} - each.builtin_words}
        return frozenset(word for word in self.graph.words if fold(word) not in own)

    @cached_property
    def senses(self) -> Mapping[str, str]:
        members = self._members.values()
        if not any(member.senses for member in members):
            return {}
        return shared_senses(
            [(each.graph.words, each.senses) for each in members], self.graph.words
        )

    @cached_property
    def builtins(self) -> frozenset[str]:
        return frozenset(kind for member in self._members.values() for kind in member.builtins)

    @property
    def has_scripts(self) -> bool:
        return any(member.has_scripts for member in self._members.values())

    def parsers(self) -> list[Parser]:
        members = self._members.items()
        return [parser._replace(name=name) for name, each in members for parser in each.parsers()]

    def is_decoy(self, words: Sequence[str]) -> bool:
        members = self._members.values()
        return any(member.is_decoy(words) for member in members) and not self.interpret(words)

    def interpret(self, words: Sequence[str]) -> Meaning | None:
        for name, member in self._members.items():
            if meaning := member.interpret(words):
                return dataclasses.replace(meaning, grammar=name)
        return None

    def match_keys(self, keys: str) -> KeyMatch:
        matches = {name: member.match_keys(keys) for name, member in self._members.items()}
        can_continue = any(match.can_continue for match in matches.values())
        for name, match in matches.items():
            if match.meaning:
                return KeyMatch(dataclasses.replace(match.meaning, grammar=name), can_continue)
            if match.error:
                return KeyMatch(None, can_continue, match.error)
        return KeyMatch(None, can_continue)

    def _build_graph(self) -> WordGraph:
        return self.graph_beside(frozenset())

    def graph_beside(self, bearing: Set[str]) -> WordGraph:
        """Spellings of one word are merged, or each would be the other's closest rival."""
        members = self._members.values()
        bearing = {
            *bearing,
            *(fold(w) for each in members for w in each.graph.words if each.senses.get(w) != ""),
        }
        graphs = [member.graph_beside(bearing) for member in members]
        words: list[str] = []
        numbers: dict[str, int] = {}
        arcs: list[list[Arc]] = [[]]
        finals: dict[int, float] = {}
        for graph, weight in zip(graphs, self._weights, strict=True):
            if not graph.finals:  # it takes only keys
                continue
            renumbered = {EPSILON: EPSILON}
            for number, word in enumerate(graph.words):
                renumbered[number] = numbers.setdefault(fold(word), len(words))
                if renumbered[number] == len(words):
                    words.append(word)
            start = len(arcs)
            arcs[0].append(Arc(EPSILON, start, math.log(max(self._weights) / weight)))
            arcs += [
                [Arc(renumbered[arc.word], start + arc.target, arc.cost) for arc in leaving]
                for leaving in graph.arcs
            ]
            finals |= {start + state: cost for state, cost in graph.finals.items()}
        return WordGraph(words, arcs, finals, all(graph.is_language_model for graph in graphs))

    def _stored_fields(self) -> dict[str, Any]:
        members = {name: member.to_json() for name, member in self._members.items()}
        return {"members": members, "weights": self._weights}

    @classmethod
    def _from_fields(cls, name: str, fields: dict[str, Any]) -> Grammar:
        match fields:
            case {"members": dict(members), "weights": [*weights]} if (
                len(weights) == len(members) > 0
                and all(map(_is_weight, weights))
                and all(isinstance(text, str) for text in members.values())
            ):
                return cls(name, {k: Grammar.from_json(v) for k, v in members.items()}, weights)
        raise ValueError


def any_of(grammars: Mapping[str, Grammar], weights: Mapping[str, float] | None = None) -> Grammar:
    """Whatever one of these allows. A result's `grammar` is the name of the first that does.

    A weight, 1 by default, makes a grammar so many times as likely as the others.
    """
    if not (
        isinstance(grammars, Mapping)
        and grammars
        and all(isinstance(k, str) and isinstance(v, Grammar) for k, v in grammars.items())
    ):
        raise GrammarError(
            "any_of needs grammars by name; give a dict of what load_grammar returns"
        )
    weights = weights or {}
    for name, weight in weights.items():
        if name not in grammars or not _is_weight(weight):
            raise GrammarError(f"{name!r} has a bad weight; give one above 0 to a listed grammar")
    name = " | ".join(grammar.name for grammar in grammars.values())
    return GrammarUnion(name, grammars, [weights.get(each, 1.0) for each in grammars])


def _is_weight(weight: object) -> bool:
    return isinstance(weight, int | float) and 1e-9 <= weight <= 1e9
