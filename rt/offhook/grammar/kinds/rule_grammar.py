"""A grammar made of rules: JSGF, SRGS or a builtin."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any

from offhook.errors import GrammarError
from offhook.grammar.graph.automaton import (
    MORE_GARBAGE,
    START,
    Move,
    is_keyed,
    is_voiced,
    live_states,
)
from offhook.grammar.graph.determinize import spoken_acceptor
from offhook.grammar.graph.expand import expand
from offhook.grammar.graph.matcher import ANY, Matcher
from offhook.grammar.graph.minimize import minimal_graph
from offhook.grammar.graph.word_graph import WordGraph
from offhook.grammar.kinds.grammar import Grammar, KeyMatch
from offhook.grammar.kinds.saved_rules import restore_rules, store_rules
from offhook.grammar.meaning.interpretation import Meaning, meaning_of
from offhook.grammar.meaning.statements import ValueTooLarge, copy_value
from offhook.grammar.rules.tree import Choice, Node, Repeat, Rule, Series, Step, Tag
from offhook.grammar.words import GARBAGE, KEYS, fold, folded_words

_REMEMBERED_ANSWERS = 256
_LONGEST_REMEMBERED = 32  # words


class RuleGrammar(Grammar, kind="rules"):
    def __init__(self, name: str, rules: Sequence[Rule], roots: Sequence[int]) -> None:
        super().__init__(name)
        self._rules = rules
        self._roots = roots
        self._has_tags = any(not rule.builtin and _holds_tag(rule.body) for rule in rules)
        self._automaton = expand(rules, roots, name)
        self._live_by_key = live_states(self._automaton, is_keyed)
        if START not in self._live_by_key and START not in live_states(self._automaton, is_voiced):
            raise GrammarError(
                f"{name}: nothing can match this grammar; look for VOID or endless recursion"
            )
        self._by_spelling = Matcher(self._automaton, _spelling)
        self._by_folding = Matcher(self._automaton, _folding)
        self._by_key = Matcher(self._automaton, attrgetter("key"))
        self._recent: dict[tuple[str, ...], Meaning] = {}

    def interpret(self, words: Sequence[str]) -> Meaning | None:
        sentence = tuple(words)
        meaning = self._recent.get(sentence)
        if meaning is None:
            meaning = self._meaning(
                self._by_spelling.parse(sentence) or self._by_folding.parse(folded_words(sentence))
            )
            if meaning is None or len(sentence) > _LONGEST_REMEMBERED:
                return meaning
            if len(self._recent) >= _REMEMBERED_ANSWERS:
                self._recent.clear()
            self._recent[sentence] = meaning
        return Meaning(copy_value(meaning.value), copy_value(meaning.slots), dict(meaning.rules))

    def match_keys(self, keys: str) -> KeyMatch:
        keys = keys.upper()
        if not KEYS.issuperset(keys):
            return KeyMatch(None, False)
        states = {START}
        for key in keys:
            states = self._by_key.states_after(states, key)
        can_continue = any(
            self._by_key.states_after(states, key) & self._live_by_key for key in KEYS
        )
        return KeyMatch(self._meaning(self._by_key.parse(keys)), can_continue)

    def _meaning(self, parse: list[Step] | None) -> Meaning | None:
        try:
            return None if parse is None else meaning_of(parse, self._has_tags)
        except ValueTooLarge:
            return None

    def _build_graph(self) -> WordGraph:
        return minimal_graph(spoken_acceptor(self._automaton, self.name))

    def _stored_fields(self) -> dict[str, Any]:
        return store_rules(self._rules, self._roots)

    @classmethod
    def _from_fields(cls, name: str, fields: dict[str, Any]) -> Grammar:
        return cls(name, *restore_rules(fields))


def _spelling(move: Move) -> str | None:
    return GARBAGE if move.word == MORE_GARBAGE else move.word


def _folding(move: Move) -> str | None:
    if move.word is None:
        return None
    return ANY if move.word in (GARBAGE, MORE_GARBAGE) else fold(move.word)


def _holds_tag(node: Node) -> bool:
    match node:
        case Series(parts) | Choice(parts):
            return any(map(_holds_tag, parts))
        case Repeat(item):
            return _holds_tag(item)
    return isinstance(node, Tag)
