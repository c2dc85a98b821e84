"""Lists of phrases: strict ones, and the loose loop of Vosk's `phrase_list`."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from offhook.errors import GrammarError
from offhook.grammar.collector import collector_paused
from offhook.grammar.graph.automaton import FINAL, START, Automaton, Move
from offhook.grammar.graph.minimize import Acceptor, minimal_graph
from offhook.grammar.graph.word_graph import WordGraph
from offhook.grammar.kinds.grammar import Grammar, KeyMatch, Parser
from offhook.grammar.kinds.rule_grammar import RuleGrammar
from offhook.grammar.limits import MAX_EXPANSION, MAX_LIST_WORDS
from offhook.grammar.meaning.interpretation import Meaning
from offhook.grammar.rules.tree import NULL, Node, Rule, Tag, choice, repeat, series
from offhook.grammar.words import GARBAGE, folded_words, key_of, split_words
from offhook.storage.textfiles import clean_text

LIST_NAME = "phrase list"
_STRAY_WORD_WEIGHT = 0.1  # against a whole phrase


class PhraseList(Grammar, kind="phrases"):
    """Exactly one of the phrases, each of which is its words joined by single spaces."""

    def __init__(self, name: str, phrases: Iterable[str], values: Mapping[str, str]) -> None:
        super().__init__(name)
        self._phrases = dict.fromkeys(phrases)
        self._values = values  # by phrase; one that has none means itself
        self._by_folding: dict[str, str] | None = None  # only typed text needs it
        self._by_keys: dict[str, str] = {}
        for phrase in self._phrases:
            if keys := _keys_of(phrase):
                self._by_keys.setdefault(keys, phrase)
        self._sorted_keys = sorted(self._by_keys)

    def interpret(self, words: Sequence[str]) -> Meaning | None:
        text = " ".join(words)
        if text in self._phrases:
            return self._meaning(text)
        if self._by_folding is None:
            self._by_folding = {_folded([phrase]): phrase for phrase in reversed(self._phrases)}
        phrase = self._by_folding.get(_folded(words))
        return None if phrase is None else self._meaning(phrase)

    def match_keys(self, keys: str) -> KeyMatch:
        phrase = self._by_keys.get(keys)
        place = bisect_right(self._sorted_keys, keys)
        longer = place < len(self._sorted_keys) and self._sorted_keys[place].startswith(keys)
        return KeyMatch(None if phrase is None else self._meaning(phrase), longer)

    def parsers(self) -> list[Parser]:
        automaton: Automaton = [[], []]
        rule = Rule("phrase", NULL)
        for phrase in self._phrases:
            state = START
            for word in phrase.split():
                automaton[state].append(Move(word, key_of(word), len(automaton), 0, ()))
                state = len(automaton)
                automaton.append([])
            value = Tag(None, [["set", None, self._meaning(phrase).value]])
            automaton[state].append(Move(None, None, FINAL, 0, (rule, value, None)))
        return [Parser(automaton, has_tags=True)]

    def _meaning(self, phrase: str) -> Meaning:
        value = self._values.get(phrase)
        return Meaning(phrase) if value is None else Meaning(value, tags=[value])

    def _build_graph(self) -> WordGraph:
        tree: list[dict[str, int]] = [{}]
        finals = {}
        for phrase in self._phrases:
            state = 0
            for word in phrase.split():
                state = tree[state].setdefault(word, len(tree))
                if state == len(tree):
                    tree.append({})
            finals[state] = 0
        arcs = [[(word, target, 0) for word, target in branches.items()] for branches in tree]
        return minimal_graph(Acceptor(arcs, finals))

    def _stored_fields(self) -> dict[str, Any]:
        return {"phrases": list(self._phrases), "values": self._values}

    @classmethod
    def _from_fields(cls, name: str, fields: dict[str, Any]) -> Grammar:
        match {"values": {}} | fields:
            case {"phrases": [*phrases], "values": dict(values)} if _is_text(values.values()):
                if _is_text(phrases) and all(map(str.strip, phrases)):
                    return cls(name, phrases, values)
        raise ValueError


def phrase_list(phrases: Sequence[str], name: str, values: Mapping[str, str]) -> Grammar:
    """Exactly one of these phrases."""
    tidy = _tidy(phrases, name, MAX_LIST_WORDS)
    if any(GARBAGE in phrase for phrase in tidy):  # which no look-up can match
        return RuleGrammar(name, [Rule("phrase", _any_of(tidy))], [0])
    return PhraseList(name, tidy, {_spaced(phrase): value for phrase, value in values.items()})


@collector_paused()
def word_loop(phrases: Sequence[str], *, loose: bool = False) -> Grammar:
    """One or more of these phrases in any order. The word `[unk]` stands for any other speech.

    `loose` also allows each of their words alone, at a cost that keeps whole phrases preferred.
    """
    tidy = _tidy(phrases, LIST_NAME, MAX_EXPANSION)
    item = _any_of(tidy)
    if loose and (alone := sorted(set(" ".join(tidy).split()).difference(tidy))):
        # Other speech costs as much as a stray word, or it would take the place of those.
        whole = [phrase for phrase in tidy if phrase != GARBAGE]
        strays = alone + [GARBAGE] * (GARBAGE in tidy)
        item = choice([_any_of(whole), _any_of(strays)], [1, _STRAY_WORD_WEIGHT])
    return RuleGrammar(LIST_NAME, [Rule("phrases", repeat(item, 1, None))], [0])


def check_list(phrases: Sequence[str], name: str, most_words: int) -> None:
    if isinstance(phrases, str) or not _is_text(phrases):
        raise GrammarError(f"{name}: not a list of text; give a list of strings")
    check_size(" ".join(phrases), name, most_words)


def _is_text(items: Iterable[object]) -> bool:
    return all(isinstance(item, str) for item in items)


def _spaced(phrase: str) -> str:
    return " ".join(split_words(clean_text(phrase)))


def _tidy(phrases: Sequence[str], name: str, most_words: int) -> list[str]:
    check_list(phrases, name, most_words)
    tidy = list(map(_spaced, phrases))
    if not any(tidy):
        raise GrammarError(f"{name}: there are no words in it; list at least one phrase")
    return [phrase for phrase in dict.fromkeys(tidy) if phrase]


def check_size(text: str, name: str, most_words: int) -> None:
    if len(text.split(maxsplit=most_words)) > most_words or text.count("\n") > 2 * most_words:
        raise GrammarError(f"{name}: more than {most_words:,} words; shorten the list")


def _any_of(phrases: list[str]) -> Node:
    garbage_last = sorted(phrases, key=lambda phrase: GARBAGE in phrase)
    return choice(series(phrase.split()) for phrase in garbage_last)


def _folded(words: Iterable[str]) -> str:
    return " ".join(folded_words(words))


def _keys_of(phrase: str) -> str | None:
    keys = ""
    for word in phrase.split():
        key = key_of(word)
        if key is None:
            return None
        keys += key
    return keys
