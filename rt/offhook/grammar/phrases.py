"""Lists of phrases: strict ones, and the loose loop of Vosk's `phrase_list`."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import Any

from offhook.errors import GrammarError
from offhook.grammar.base import Grammar, KeyMatch, Meaning
from offhook.grammar.collector import collector_paused
from offhook.grammar.graph import GARBAGE, WordGraph
from offhook.grammar.limits import MAX_EXPANSION, MAX_LIST_WORDS
from offhook.grammar.minimize import Acceptor, minimal_graph
from offhook.grammar.rule_grammar import RuleGrammar
from offhook.grammar.rules import Node, Rule, choice, repeat, series
from offhook.grammar.words import folded_words, key_of, split_words
from offhook.storage.textfiles import clean_text

LIST_NAME = "phrase list"
_COMMENT = re.compile(r"#+\s*[^\W\d]")  # but "#1 combo" is a phrase
_RULE_SYNTAX = re.compile(r"[|<>{}]")


class PhraseList(Grammar):
    """Exactly one of the phrases, each of which is its words joined by single spaces."""

    def __init__(self, name: str, phrases: Iterable[str]) -> None:
        super().__init__(name)
        self._phrases = dict.fromkeys(phrases)
        self._by_folding: dict[str, str] | None = None  # only typed text needs it
        self._by_keys: dict[str, str] = {}
        for phrase in self._phrases:
            if keys := _keys_of(phrase):
                self._by_keys.setdefault(keys, phrase)
        self._sorted_keys = sorted(self._by_keys)

    def interpret(self, words: Sequence[str]) -> Meaning | None:
        text = " ".join(words)
        if text in self._phrases:
            return Meaning(text)
        if self._by_folding is None:
            self._by_folding = {_folded([phrase]): phrase for phrase in reversed(self._phrases)}
        phrase = self._by_folding.get(_folded(words))
        return None if phrase is None else Meaning(phrase)

    def match_keys(self, keys: str) -> KeyMatch:
        phrase = self._by_keys.get(keys)
        place = bisect_right(self._sorted_keys, keys)
        longer = place < len(self._sorted_keys) and self._sorted_keys[place].startswith(keys)
        return KeyMatch(None if phrase is None else Meaning(phrase), longer)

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
        return {"kind": "phrases", "phrases": list(self._phrases)}


def phrase_list(phrases: Sequence[str], name: str = LIST_NAME) -> Grammar:
    """Exactly one of these phrases."""
    tidy = _tidy(phrases, name, MAX_LIST_WORDS)
    if any(GARBAGE in phrase for phrase in tidy):  # which no look-up can match
        return RuleGrammar(name, [Rule("phrase", _any_of(tidy))], [0])
    return PhraseList(name, tidy)


@collector_paused()
def word_loop(phrases: Sequence[str]) -> Grammar:
    """One or more of these phrases in any order. The word `[unk]` stands for any other speech."""
    tidy = _tidy(phrases, LIST_NAME, MAX_EXPANSION)
    return RuleGrammar(LIST_NAME, [Rule("phrases", repeat(_any_of(tidy), 1, None))], [0])


def read_phrases(text: str, name: str) -> Grammar:
    """A phrase on each line."""
    _check_size(text, name, MAX_LIST_WORDS)
    phrases = []
    for number, line in enumerate(text.split("\n"), 1):
        phrase = line.strip()
        if not phrase or _COMMENT.match(phrase):
            continue
        if found := _RULE_SYNTAX.search(line):
            raise GrammarError(
                f"{name}:{number}:{found.start() + 1}: a phrase cannot hold '{found[0]}'; "
                "put one phrase on each line, or begin a grammar with '#JSGF V1.0;'"
            )
        if phrase[0] == phrase[-1] == '"':  # as a spreadsheet saves a cell with a comma
            phrase = phrase[1:-1].replace('""', '"')
        phrases.append(phrase)
    return phrase_list(phrases, name)


def _tidy(phrases: Sequence[str], name: str, most_words: int) -> list[str]:
    if isinstance(phrases, str) or not all(isinstance(phrase, str) for phrase in phrases):
        raise GrammarError(f"{name}: not a list of text; give a list of strings")
    _check_size(" ".join(phrases), name, most_words)
    tidy = [" ".join(split_words(clean_text(phrase))) for phrase in phrases]
    if not any(tidy):
        raise GrammarError(f"{name}: there are no words in it; list at least one phrase")
    return [phrase for phrase in dict.fromkeys(tidy) if phrase]


def _check_size(text: str, name: str, most_words: int) -> None:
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
