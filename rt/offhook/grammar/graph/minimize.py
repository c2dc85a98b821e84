"""Merge the states of an acceptor that have the same future, and give the word graph."""

from heapq import heapify, heappop, heappush
from typing import NamedTuple

from offhook.grammar.graph.automaton import COST_UNIT
from offhook.grammar.graph.word_graph import Arc, WordGraph


class Acceptor(NamedTuple):
    """State 0 starts, and every state leads to a final one. Costs count COST_UNIT."""

    arcs: list[list[tuple[str, int, int]]]  # word, target, cost
    finals: dict[int, int]


def minimal_graph(acceptor: Acceptor) -> WordGraph:
    """The same sentences, with costs relative to the likeliest of them."""
    sources: list[list[tuple[int, int]]] = [[] for _ in acceptor.arcs]
    weighted = any(acceptor.finals.values())
    for state, arcs in enumerate(acceptor.arcs):
        for _, target, cost in arcs:
            sources[target].append((state, cost))
            weighted = weighted or cost > 0
    if weighted:
        acceptor = _push_costs(acceptor, sources)
    return _merge(acceptor, _equivalence_classes(acceptor, sources))


def _push_costs(acceptor: Acceptor, sources: list[list[tuple[int, int]]]) -> Acceptor:
    """Pay each cost as early as possible, which makes equal futures look equal."""
    to_end: dict[int, int] = {}
    heap = [(cost, state) for state, cost in acceptor.finals.items()]
    heapify(heap)
    while heap:
        distance, state = heappop(heap)
        if state not in to_end:
            to_end[state] = distance
            for source, cost in sources[state]:
                if source not in to_end:
                    heappush(heap, (distance + cost, source))
    arcs = [
        [(word, target, cost + to_end[target] - to_end[state]) for word, target, cost in own]
        for state, own in enumerate(acceptor.arcs)
    ]
    return Acceptor(arcs, {state: cost - to_end[state] for state, cost in acceptor.finals.items()})


def _equivalence_classes(acceptor: Acceptor, sources: list[list[tuple[int, int]]]) -> list[int]:
    """Split classes until stable. As in Hopcroft's method the largest part keeps its number."""
    class_of = [0] * len(acceptor.arcs)
    members = [set(range(len(class_of)))]
    unsettled = set(members[0])  # states with an arc to one that has just changed class
    while unsettled:
        splits: dict[int, dict[object, list[int]]] = {}
        for state in unsettled:
            if len(members[class_of[state]]) > 1:
                arcs = [(word, class_of[to], cost) for word, to, cost in acceptor.arcs[state]]
                future = (acceptor.finals.get(state), frozenset(arcs))
                splits.setdefault(class_of[state], {}).setdefault(future, []).append(state)
        unsettled = set()
        for number, groups in splits.items():
            for part in _leavers(members[number], list(groups.values())):
                members[number].difference_update(part)
                for state in part:
                    class_of[state] = len(members)
                    unsettled.update([source for source, _ in sources[state]])
                members.append(set(part))
    return class_of


def _leavers(members: set[int], groups: list[list[int]]) -> list[list[int]]:
    """All but the largest part of a class. The members in no group are a part too."""
    groups.sort(key=len)
    settled = len(members) - sum(map(len, groups))
    if settled >= len(groups[-1]):
        return groups
    return [*groups[:-1], list(members.difference(*groups))] if settled else groups[:-1]


def _merge(acceptor: Acceptor, class_of: list[int]) -> WordGraph:
    words: dict[str, int] = {}
    numbers = {class_of[0]: 0}
    examples = [0]  # a state of each class, in the order of their new numbers
    arcs = []
    for state in examples:  # which grows meanwhile
        cheapest: dict[tuple[int, int], int] = {}
        for word, target, cost in acceptor.arcs[state]:
            if class_of[target] not in numbers:
                numbers[class_of[target]] = len(examples)
                examples.append(target)
            ends = (words.setdefault(word, len(words)), numbers[class_of[target]])
            cheapest[ends] = min(cost, cheapest.get(ends, cost))
        arcs.append([Arc(word, to, cost * COST_UNIT) for (word, to), cost in cheapest.items()])
    finals = {
        number: acceptor.finals[state] * COST_UNIT
        for number, state in enumerate(examples)
        if state in acceptor.finals
    }
    return WordGraph(list(words), arcs, finals)
