"""A grammar as flat arrays, from which kernels parse a sentence and work out its value."""

import json
from typing import Any, NamedTuple

import numpy as np

from offhook.audio.keypad import KEYS
from offhook.grammar.graph.automaton import (
    MORE_GARBAGE,
    Defer,
    Event,
    Events,
    Move,
    Scope,
    is_keyed,
    live_states,
)
from offhook.grammar.kinds.grammar import Parser
from offhook.grammar.rules.tree import Dialect, Rule, Tag
from offhook.grammar.words import GARBAGE, fold, folded_words
from offhook.network.network import Network

# The columns of a move. The symbol that it takes in each way of matching, or one of the next three.
SPELLED, FOLDED, KEYED, TARGET, FIRST_ACT, END_ACT = range(6)
UNMATCHED, NO_INPUT, ANY_WORD = -1, -2, -3

# An act is one of these, and two arguments. All but the last four are steps of a parse.
WORD, OPEN, CLOSE, PART, BUILTIN, LITERAL, SET, SLOT, BEGIN, END, DEFER, WRAP = range(12)
IS_BUILTIN, IS_HIDDEN, TAKES_LAST, IS_NUANCE = 1, 2, 4, 8  # a rule's flags
NO_KEY = -1

# The columns of a member of a union, and of a text.
FIRST_STATE, STATES, NAME, HAS_TAGS, GIVES_VALUES = range(5)
FIRST_BYTE, END_BYTE, IS_STRING = range(3)
SWI_MEANING = 0  # the first text

_DIALECTS = {Dialect.SISR: TAKES_LAST, Dialect.MICROSOFT: TAKES_LAST, Dialect.NUANCE: IS_NUANCE}
_NEEDS_PYTHON = {"_value": "Microsoft's _value", "SWI_disallow": "SWI_disallow"}


class GrammarTables(NamedTuple):
    """All int32, but `characters`."""

    members: np.ndarray
    first_moves: np.ndarray  # (states + 1,)
    moves: np.ndarray  # each state's in order of preference
    acts: np.ndarray
    foldings: np.ndarray  # (words,): the FOLDED symbol of each of the network's
    texts: np.ndarray  # a constant that is no string is written as JSON
    characters: np.ndarray  # uint8: UTF-8
    checks_values: bool


class _Writer:
    def __init__(self, network: Network) -> None:
        self.members: list[tuple[int, ...]] = []
        self.first_moves, self.moves = [0], list[tuple[int, ...]]()
        self.acts: list[tuple[int, int, int]] = []
        self.texts = {("SWI_meaning", True): SWI_MEANING}
        self.gaps: set[str] = set()  # what keeps the present member from giving values
        self._labels = {word: label for label, word in enumerate(network.words)}
        self._spans: dict[tuple[int | str, ...], tuple[int, int]] = {}
        self._folded: dict[str, int] = {}
        self.foldings = [
            self._folded.setdefault(" ".join(folded_words([word])), len(self._folded))
            for word in network.words
        ]

    def add(self, parser: Parser) -> None:
        first, live = len(self.first_moves) - 1, live_states(parser.automaton, is_keyed)
        self.gaps, self._spans = set(), {}
        for own in parser.automaton:
            for move in own:
                symbols = self._symbols(move, move.target in live)
                self.moves.append((*symbols, move.target, *self._span(move.events)))
            self.first_moves.append(len(self.moves))
        sizes = (first, len(parser.automaton))
        self.members.append((*sizes, self._text(parser.name), parser.has_tags, not self.gaps))

    def _symbols(self, move: Move, leads_on: bool) -> tuple[int, int, int]:
        if move.word is None and move.key is None:
            return NO_INPUT, NO_INPUT, NO_INPUT
        key = KEYS.index(move.key) if move.key and leads_on else UNMATCHED
        if move.word is None:
            return UNMATCHED, UNMATCHED, key
        if move.word in (GARBAGE, MORE_GARBAGE):
            return self._labels.get(GARBAGE, UNMATCHED), ANY_WORD, key
        folded = self._folded.get(fold(move.word), UNMATCHED)
        return self._labels.get(move.word, UNMATCHED), folded, key

    def _text(self, value: Any) -> int:
        if isinstance(value, dict | list) or value is None:
            self.gaps.add("a constant that is an object")
        entry = (value, True) if isinstance(value, str) else (json.dumps(value), False)
        return self.texts.setdefault(entry, len(self.texts))

    def _span(self, events: Events) -> tuple[int, int]:
        identity = tuple(event if isinstance(event, str) else id(event) for event in events)
        if identity not in self._spans:
            acts = [act for event in events for act in self._acts(event)]
            self._spans[identity] = len(self.acts), len(self.acts) + len(acts)
            self.acts += acts
        return self._spans[identity]

    def _acts(self, event: Event) -> list[tuple[int, int, int]]:
        if event is None:
            return [(CLOSE, 0, 0)]
        if isinstance(event, str):
            return [(WORD, self._text(event), event.isdigit())]
        if isinstance(event, Rule):
            flags = IS_BUILTIN * event.builtin + IS_HIDDEN * event.hidden
            return [(OPEN, self._text(event.name), flags + _DIALECTS.get(event.dialect, 0))]
        if isinstance(event, Tag):
            return [act for action in event.actions for act in self._acts_of_tag(action)]
        if isinstance(event, Scope):
            return [(BEGIN if event is Scope.BEGIN else END, 0, 0)]
        return [(DEFER if isinstance(event, Defer) else WRAP, *self._span(event.events))]

    def _acts_of_tag(self, action: list[Any]) -> list[tuple[int, int, int]]:
        match action:
            case ["parts", *parts]:
                return [(PART, self._text(part), 0) for part in parts]
            case ["builtin" | "literal" as kind, text]:
                return [(BUILTIN if kind == "builtin" else LITERAL, self._text(text), 0)]
            case ["set" | "slot" as kind, key, value] if key not in _NEEDS_PYTHON:
                name = NO_KEY if key is None else self._text(key)
                return [(SET if kind == "set" else SLOT, name, self._text(value))]
            case ["set" | "slot", key, _]:
                self.gaps.add(_NEEDS_PYTHON[key])
            case _:
                self.gaps.add("a script" if action[0] == "script" else "Rhasspy's substitutions")
        return []


def grammar_tables(network: Network) -> tuple[GrammarTables, list[str]]:
    """With what, in its tags, only Python can run."""
    writer, gaps = _Writer(network), set[str]()
    for parser in network.grammar.parsers():
        writer.add(parser)
        gaps |= writer.gaps
    encoded = [text.encode(errors="replace").replace(b"\0", b" ") for text, _ in writer.texts]
    ends = np.cumsum([len(text) for text in encoded])
    texts = np.column_stack([[0, *ends[:-1]], ends, [is_string for _, is_string in writer.texts]])
    tables = GrammarTables(
        np.array(writer.members, np.int32),
        np.array(writer.first_moves, np.int32),
        np.array(writer.moves, np.int32).reshape(-1, END_ACT + 1),
        np.array(writer.acts, np.int32).reshape(-1, 3),
        np.array(writer.foldings, np.int32),
        texts.astype(np.int32),
        np.frombuffer(b"".join(encoded), np.uint8),
        network.grammar.checks_values,
    )
    return tables, sorted(gaps)
