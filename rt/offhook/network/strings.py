"""Strings of words such as digits, whose length a grammar may fix but the caller may miss."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from offhook.grammar.graph import EPSILON, WordGraph
from offhook.grammar.graph.word_graph import Arc

_FEWEST_WORDS = 3  # that make the alphabet of a string; "very very" is not one
_OVERRUN_COST = 1.0  # nats, since callers mostly keep to the length


class Strings(NamedTuple):
    graph: WordGraph  # with a state after each string that is full, for the words too many
    inside: frozenset[int]  # the states that a word of a string leads to
    overruns: range  # the added states
    open_ends: frozenset[int] = frozenset()  # where a string may end, and one word later as well


def repeatable_words(graph: WordGraph) -> set[str]:
    """Return the words that may follow themselves, as those of a string of digits do."""
    return {graph.words[word] for word in _repeatable(graph)}


def _repeatable(graph: WordGraph) -> set[int]:
    leaving = [{arc.word for arc in arcs} for arcs in graph.arcs]
    found = {word for arcs in graph.arcs for word, target, _ in arcs if word in leaving[target]}
    return found - {EPSILON}


def _inside(graph: WordGraph, entering: Mapping[int, Collection[int]]) -> set[int]:
    """A word may have a state of its own, as "oh" has in a code, from which the string goes on."""
    shared = {state for state, words in entering.items() if len(words) >= _FEWEST_WORDS}
    alphabet = {word for state in shared for word in entering[state]}

    def goes_on(state: int) -> bool:
        onward = {arc.word for arc in graph.arcs[state] if arc.target in shared}
        return len(onward & alphabet) >= _FEWEST_WORDS

    lone = (state for state, words in entering.items() if not alphabet.isdisjoint(words))
    return shared | {state for state in lone if state not in shared and goes_on(state)}


def no_strings(graph: WordGraph) -> Strings:
    return Strings(graph, frozenset(), range(0))


def find_strings(graph: WordGraph) -> Strings:
    repeatable = set() if graph.is_language_model else _repeatable(graph)
    entering: dict[int, dict[int, float]] = {}
    for own in graph.arcs if len(repeatable) >= _FEWEST_WORDS else ():
        for word, target, cost in own:
            if word in repeatable:
                costs = entering.setdefault(target, {})
                costs[word] = min(cost, costs.get(word, cost))
    inside = _inside(graph, entering)
    arcs, finals, loops = list(graph.arcs), dict(graph.finals), dict[frozenset[int], int]()
    ends, open_ends = inside & finals.keys(), set()
    for state in sorted(ends):
        next_to_end = {arc.word for arc in arcs[state] if arc.target in ends}
        if len(next_to_end & entering[state].keys()) >= _FEWEST_WORDS:
            open_ends.add(state)
        surplus = frozenset(entering[state].keys() - {arc.word for arc in arcs[state]})
        if 2 * len(surplus) > len(entering[state]):
            loop = loops.setdefault(surplus, len(arcs))
            onward = [Arc(word, loop, max(0, entering[state][word])) for word in sorted(surplus)]
            if loop == len(arcs):
                arcs.append(onward)
                finals[loop] = 0.0
            price = finals[state] + _OVERRUN_COST
            arcs[state] = [*arcs[state], *(arc._replace(cost=arc.cost + price) for arc in onward)]
    overruns = range(len(graph.arcs), len(arcs))
    longer = WordGraph(graph.words, arcs, finals, graph.is_language_model)
    return Strings(longer, frozenset({*inside, *overruns}), overruns, frozenset(open_ends))
