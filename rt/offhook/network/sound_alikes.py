"""Find the entries of a grammar that sound alike on a telephone line, but mean different things."""

import contextlib
import itertools
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import NamedTuple

from offhook.errors import TagError
from offhook.grammar import EPSILON, GARBAGE, Grammar, WordGraph
from offhook.grammar.collector import collector_paused
from offhook.grammar.kinds.phrase_list import PhraseList
from offhook.grammar.words import quote

_CONFUSED = ("M N NG", "F S TH", "P T K", "B D V DH", "AA AO", "IH EH")
_FAINT_ENDINGS = ("N", "S", "Z", "F", "TH")  # as in "fifteen" and "plans"
_SHORTEST_STEM = 4  # phones of a word, before its faint ending
_MOST_SHOWN = 5
_MOST_TRIED = 20  # pairs, where a value may take tags to find
_MOST_VARIANTS = 4  # pronunciations of one entry
_MOST_COMPARED = 12  # entries that sound roughly the same
_LONGEST_STRETCH = 4  # words
_SPARE_PATHS = 2000  # to follow, beyond two for each arc
_END = -1  # as the state after a sentence

_Words = tuple[str, ...]
_Spellings = Mapping[str, Sequence[Sequence[str]]]
_Arcs = list[list[tuple[str, int]]]


class _Pair(NamedTuple):
    """Two ways from one state of the graph to another."""

    is_inexact: bool
    first: _Words
    second: _Words
    source: int
    target: int


@collector_paused()
def sound_alikes(grammar: Grammar, spellings: _Spellings) -> list[str]:
    """Return a warning for each of the worst few pairs, and one that counts the rest."""
    graph, builtin = grammar.graph, grammar.builtin_words
    if graph.is_language_model or len(builtin) == len(graph.words):
        return []
    is_list, sounds = isinstance(grammar, PhraseList), _Sounds(spellings)
    arcs, finals = _without_epsilons(graph, builtin)
    causes: dict[tuple[_Words, _Words], list[_Pair]] = defaultdict(list)
    for (source, target), ways in _stretches(arcs, finals, is_list).items():
        for is_inexact, first, second in sounds.alike(ways):
            one, other = _differing(first, second)
            if not builtin.issuperset(one + other):
                causes[one, other].append(_Pair(is_inexact, first, second, source, target))
    if is_list:
        suspects = sorted(causes.values())
    else:  # one example stands for each cause
        suspects = sorted(pairs[:1] for c, pairs in causes.items() if not _is_compound(c, causes))
    untried = 0 if is_list else len(suspects[_MOST_TRIED:])
    found: list[tuple[_Pair, _Words, _Words]] = []
    with contextlib.suppress(TagError):  # which a call will report
        for pairs in suspects[: len(suspects) - untried]:
            tried = ((pair, *_sentences(arcs, finals, pair)) for pair in pairs)
            found += itertools.islice((t for t in tried if _values_differ(grammar, *t[1:])), 1)
    warnings = [
        f"{grammar.name}: {quote(' '.join(first))} and {quote(' '.join(second))} sound "
        f"{'alike' if pair.is_inexact else 'the same'} but have different values; "
        "reword one, or give both one value"
        for pair, first, second in found[:_MOST_SHOWN]
    ]
    if warnings and (rest := len(found) - len(warnings) + untried):
        warnings.append(f"{grammar.name}: {'up to ' * (untried > 0)}{rest:,} more sound alike")
    return warnings


class _Sounds:
    """Pronunciations as strings, with one character for each phone."""

    def __init__(self, spellings: _Spellings) -> None:
        codes: dict[str, str] = defaultdict(lambda: chr(len(codes)))
        self._blur = {
            ord(codes[phone]): codes[group.split()[0]]
            for group in _CONFUSED
            for phone in group.split()
        }
        self._faint = tuple([codes[phone] for phone in _FAINT_ENDINGS])
        self._by_word = {
            word: ["".join(map(codes.__getitem__, phones)) for phones in variants]
            for word, variants in spellings.items()
        }

    def alike(self, ways: list[_Words]) -> Iterator[tuple[bool, _Words, _Words]]:
        """Yield the pairs that sound alike, each after whether they differ at all."""
        roughly: dict[str, list[tuple[_Words, str]]] = defaultdict(list)
        for words in ways if len(ways) > 1 else ():
            for sound in self._of(words):
                roughly[sound.translate(self._blur)].append((words, sound))
                if (
                    sound.endswith(self._faint)
                    and len(self._by_word[words[-1]][0]) > _SHORTEST_STEM
                ):
                    roughly[sound[:-1].translate(self._blur)].append((words, sound))
        distances: dict[tuple[_Words, _Words], int] = {}
        for group in roughly.values():
            if len(group) > 1:
                compared = itertools.combinations(sorted(group[:_MOST_COMPARED]), 2)
                for (first, one), (second, other) in compared:
                    distance = sum([a != b for a, b in itertools.zip_longest(one, other)])
                    is_confused = len(one) != len(other) or self._are_blurred(one, other)
                    if first != second and is_confused:
                        distances[first, second] = min(distance, distances.get((first, second), 2))
        return ((distance > 0, *pair) for pair, distance in distances.items() if distance <= 1)

    def _are_blurred(self, one: str, other: str) -> bool:
        return one.translate(self._blur) == other.translate(self._blur)

    def _of(self, words: _Words) -> list[str]:
        sounds = [""]
        for word in words:
            variants = self._by_word.get(word, ())
            # One sound serves both words in "ice scream".
            sounds = [a + b[a[-1:] == b[:1] :] for a in sounds[:_MOST_VARIANTS] for b in variants]
        return sounds


def _without_epsilons(graph: WordGraph, builtin: frozenset[str]) -> tuple[_Arcs, set[int]]:
    """Return the arcs and the final states. The builtins' rare forms are left out."""
    arcs: _Arcs = []
    finals = set()
    for state in range(len(graph.arcs)):
        arcs.append([])
        reached = [state]
        for source in reached:
            if source in graph.finals:
                finals.add(state)
            for word, target, cost in graph.arcs[source]:
                if word == EPSILON:
                    reached.append(target)
                elif not cost or graph.words[word] not in builtin:
                    arcs[state].append((graph.words[word], target))
    return arcs, finals


def _stretches(arcs: _Arcs, finals: set[int], is_list: bool) -> dict[tuple[int, int], list[_Words]]:
    """Return the ways between states: a list's whole entries, or else the short ones, by length."""
    found: dict[tuple[int, int], list[_Words]] = defaultdict(list)
    sources = [0] if is_list else [state for state, own in enumerate(arcs) if len(own) > 1]
    paths: list[tuple[int, _Words, int]] = [(state, (), state) for state in sources]
    allowance = _SPARE_PATHS + 2 * sum(map(len, arcs))
    for length in itertools.count():
        allowance -= sum([len(arcs[state]) for _, _, state in paths])
        if not paths or (not is_list and (length == _LONGEST_STRETCH or allowance < 0)):
            break
        paths = [
            (source, (*words, word), target)
            for source, words, state in paths
            for word, target in arcs[state]
            if word != GARBAGE
        ]
        for source, words, state in paths:
            if state in finals:
                found[source, _END].append(words)
            if arcs[state] and not is_list:
                found[source, state].append(words)
    return found


def _differing(first: _Words, second: _Words) -> tuple[_Words, _Words]:
    while first and second and first[0] == second[0]:
        first, second = first[1:], second[1:]
    while first and second and first[-1] == second[-1]:
        first, second = first[:-1], second[:-1]
    return first, second


def _is_compound(cause: tuple[_Words, _Words], causes: Container[tuple[_Words, _Words]]) -> bool:
    """Whether it begins with another, as "right right" and "write write" do."""
    first, second = cause
    cuts = itertools.product(range(1, len(first)), range(1, len(second)))
    return any((first[:one], second[:other]) in causes for one, other in cuts)


def _sentences(arcs: _Arcs, finals: set[int], pair: _Pair) -> tuple[_Words, _Words]:
    before = _shortest(arcs, 0, {pair.source})
    after = () if pair.target == _END else _shortest(arcs, pair.target, finals)
    return (*before, *pair.first, *after), (*before, *pair.second, *after)


def _shortest(arcs: _Arcs, start: int, goals: set[int]) -> _Words:
    ways: dict[int, _Words] = {start: ()}
    queue = [start]
    for state in queue:
        if state in goals:
            return ways[state]
        for word, target in arcs[state]:
            if target not in ways:
                ways[target] = (*ways[state], word)
                queue.append(target)
    return ()


def _values_differ(grammar: Grammar, first: _Words, second: _Words) -> bool:
    one, other = grammar.interpret(first), grammar.interpret(second)
    if one is None or other is None:
        return False
    return (one.grammar, one.value) != (other.grammar, other.value)
