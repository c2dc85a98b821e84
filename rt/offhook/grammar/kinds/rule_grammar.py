"""A grammar made of rules: JSGF, SRGS, a builtin and their like."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from functools import cached_property
from operator import attrgetter
from typing import Any

from offhook.errors import GrammarError, TagError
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
from offhook.grammar.kinds.grammar import Grammar, KeyMatch, Parser
from offhook.grammar.kinds.saved_rules import restore_rules, store_rules
from offhook.grammar.kinds.senses import senses_of_rules, without_tails
from offhook.grammar.meaning.builtin_values import KINDS, FailedCheck, NoValue
from offhook.grammar.meaning.interpretation import Interpretation, Meaning
from offhook.grammar.meaning.outcome import ValueTooLarge
from offhook.grammar.meaning.scripts.engine import LimitPassed, start_engine
from offhook.grammar.rules.tree import Node, Rule, Step, Tag, leaves
from offhook.grammar.words import GARBAGE, KEYS, POSSESSIVE, fold, folded_words, possessives_apart

log = logging.getLogger("offhook.grammar")

_Said = tuple[str, ...] | str  # words, or keys
_REMEMBERED_ANSWERS = 256
_LONGEST_REMEMBERED = 32  # words
_HESITATIONS = frozenset({"uh", "um", "er", "erm", "ah", "hmm"})


class RuleGrammar(Grammar, kind="rules"):
    def __init__(self, name: str, rules: Sequence[Rule], roots: Sequence[int]) -> None:
        super().__init__(name)
        self._rules = rules
        self._roots = roots
        self._has_tags = any(not rule.builtin and any(_tags_in(rule.body)) for rule in rules)
        self._has_builtins = any(rule.builtin for rule in rules)
        self._automaton = expand(rules, roots, name)
        self._live_by_key = live_states(self._automaton, is_keyed)
        if START not in self._live_by_key and START not in live_states(self._automaton, is_voiced):
            raise GrammarError(
                f"{name}: nothing can match this grammar; look for VOID or endless recursion"
            )
        self._by_spelling = Matcher(self._automaton, _spelling)
        self._by_folding = Matcher(self._automaton, _folding)
        self._by_key = Matcher(self._automaton, attrgetter("key"))
        self._recent: dict[_Said, Meaning | str] = {}  # or the message of its failure

    @property
    def builtin_words(self) -> frozenset[str]:
        if not self._has_builtins:
            return frozenset()
        bodies = (rule.body for rule in self._rules if not rule.builtin)
        own = {leaf for body in bodies for leaf in leaves(body) if isinstance(leaf, str)}
        return frozenset(self.graph.words) - own

    @cached_property
    def senses(self) -> Mapping[str, str]:
        return senses_of_rules(self._rules, self.graph.words) if self._has_builtins else {}

    @cached_property
    def builtins(self) -> frozenset[str]:
        tags = (tag for rule in self._rules if rule.builtin for tag in _tags_in(rule.body))
        return frozenset(kind for tag in tags for kind in KINDS if ["builtin", kind] in tag.actions)

    @cached_property
    def has_scripts(self) -> bool:
        return any(tag.is_script for rule in self._rules for tag in _tags_in(rule.body))

    def parsers(self) -> list[Parser]:
        return [Parser(self._automaton, self._has_tags)]

    def is_decoy(self, words: Sequence[str]) -> bool:
        try:
            _first_interpretation(self._parses(words) if self._has_builtins else ())
        except NoValue:
            return True
        return False

    def interpret(self, words: Sequence[str]) -> Meaning | None:
        return self._meaning(tuple(words), self._parses(words))

    def _parses(self, words: Sequence[str]) -> Iterator[list[Step]]:
        yield from self._by_spelling.parses(words)
        folded = folded_words(words)
        yield from self._by_folding.parses(folded)
        if any(word.endswith(POSSESSIVE) for word in folded):
            yield from self._by_folding.parses(possessives_apart(folded))
        # The recogniser leaves hesitations out by itself, but typed text may have them.
        if self._has_builtins and not _HESITATIONS.isdisjoint(folded):
            yield from self._by_folding.parses([w for w in folded if w not in _HESITATIONS])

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
        try:
            return KeyMatch(self._meaning(keys, self._by_key.parses(keys)), can_continue)
        except TagError as error:
            return KeyMatch(None, can_continue, str(error))

    def _meaning(self, said: _Said, parses: Iterable[list[Step]]) -> Meaning | None:
        known = self._recent.get(said)
        if isinstance(known, Meaning):
            return known.copy()
        if known is not None:
            raise TagError(known)
        try:
            if (interpretation := _first_interpretation(parses)) is None:
                return None
            meaning = interpretation.meaning(self._has_tags)
        except NoValue:
            return None
        except ValueTooLarge:
            log.warning("%s: a sentence's tags make too large a value, so it fails", self.name)
            return None
        except TagError as error:
            message = f"{self.name}: {error}"
            if isinstance(error, LimitPassed):  # so that other calls do not wait for it again
                self._remember(said, message)
            raise TagError(message) from None
        if meaning and not interpretation.has_script:  # a script may ask for the date
            self._remember(said, meaning.copy())
        return meaning

    def _remember(self, said: _Said, answer: Meaning | str) -> None:
        if len(said) <= _LONGEST_REMEMBERED:
            if len(self._recent) >= _REMEMBERED_ANSWERS:
                self._recent.clear()
            self._recent[said] = answer

    def _build_graph(self) -> WordGraph:
        return self._graph_of(without_tails(self._rules, frozenset()))

    def graph_beside(self, bearing: Set[str]) -> WordGraph:
        rules = without_tails(self._rules, bearing)
        return self.graph if rules is self._rules else self._graph_of(rules)

    def _graph_of(self, rules: Sequence[Rule]) -> WordGraph:
        is_own = rules is self._rules
        automaton = self._automaton if is_own else expand(rules, self._roots, self.name)
        return minimal_graph(spoken_acceptor(automaton, self.name))

    def _stored_fields(self) -> dict[str, Any]:
        return store_rules(self._rules, self._roots)

    @classmethod
    def _from_fields(cls, name: str, fields: dict[str, Any]) -> Grammar:
        grammar = cls(name, *restore_rules(fields))
        if grammar.has_scripts:
            start_engine()
        return grammar


def _first_interpretation(parses: Iterable[list[Step]]) -> Interpretation | None:
    """The first whose builtins pass their checks. Raises NoValue for a decoy."""
    for parse in parses:
        with suppress(FailedCheck):
            return Interpretation(parse)
    return None


def _spelling(move: Move) -> str | None:
    return GARBAGE if move.word == MORE_GARBAGE else move.word


def _folding(move: Move) -> str | None:
    if move.word is None:
        return None
    return ANY if move.word in (GARBAGE, MORE_GARBAGE) else fold(move.word)


def _tags_in(node: Node) -> Iterator[Tag]:
    return (leaf for leaf in leaves(node) if isinstance(leaf, Tag))
