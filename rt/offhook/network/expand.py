"""A phone graph to states: contexts across words, and optional pauses between them.

A junction stands for "at this state of the word graph, after that phone, bound to go on with
this one". Inside a word, states link directly. Equal futures share their nodes.
"""

import functools
from collections.abc import Callable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from offhook.acoustic.units import SILENCE, Position, Units
from offhook.errors import GrammarError
from offhook.grammar.graph import EPSILON, GARBAGE
from offhook.kernels.costs import MAX_COST, to_cost
from offhook.network.phones import PhoneGraph
from offhook.network.strings import Strings
from offhook.search.layout import (
    CAN_CONTINUE,
    CAN_END,
    END,
    FILLER,
    IN_PAUSE,
    IN_STRING,
    JUNCTION,
    NO_LABEL,
    NO_SENSE,
    OPEN_STRING,
    OVERRUN,
    START,
)

MAX_NODES = 20_000_000
_SMALL_GRAPH = 500  # states. A larger graph allows hesitations only first, last and in strings
ANY = -1  # as a junction's next phone: after a pause, when any word may follow

StatesOf = Callable[[int, int, int, int], tuple[int, ...]]  # see `Units.states`
Link = tuple[int, int, int]  # target, cost, label
_Path = tuple[tuple[int, ...], int, Sequence[Link]]  # states, cost, where it leads


class Filler(NamedTuple):
    states: tuple[int, ...]
    cost: int
    is_hesitation: bool = False


class Expansion:
    _start_flags = 0

    def __init__(
        self,
        strings: Strings,
        senses: Sequence[int],
        phones: PhoneGraph,
        units: Units,
        fillers: Sequence[Filler],
        garbage: Filler,
        least_steps: int,
        states_of: StatesOf | None = None,
    ) -> None:
        """A word of one state lasts at least `least_steps`."""
        graph, self._least_steps = strings.graph, least_steps
        self._has_context = bool(states_of or len(units.arrays["nodes"]))
        self._graph, self._strings, self._senses = graph, strings, senses
        self._phones, self._phone_count = phones.arcs, len(units.phones)
        self._epsilons = [[arc for arc in arcs if arc.word == EPSILON] for arcs in graph.arcs]
        self._fillers, self._garbage = fillers, garbage
        self._states_of = functools.cache(states_of or units.states)
        self._nodes: list[tuple[int, int, tuple[Link, ...]]] = []  # state, flags, links
        self._shared: dict[tuple[int, int, tuple[Link, ...]], int] = {}
        self._junctions: dict[tuple[int, int, int], int] = {}
        self._pending: list[tuple[int, int, int]] = []
        self._entries: dict[tuple[int, int, int], tuple[Link, ...]] = {}
        self._exits: dict[tuple[int, int], list[tuple[int, int]]] = {}
        self._junction(0, SILENCE, ANY)
        self._nodes.append((JUNCTION, 0, ()))
        while self._pending:
            key = self._pending.pop()
            node = self._junctions[key]
            flags = self._start_flags if node == START else 0
            self._nodes[node] = (JUNCTION, flags, tuple(self._junction_links(*key)))
            if len(self._nodes) > MAX_NODES:
                raise GrammarError(f"needs over {MAX_NODES:,} network nodes; make it smaller")

    def arrays(self) -> dict[str, np.ndarray]:
        states, flags, links = zip(*self._nodes, (JUNCTION, 0, ()), strict=True)
        counts = np.fromiter(map(len, links), np.int32)
        nodes = np.stack([states, np.cumsum(counts) - counts, flags], axis=1).astype(np.int32)
        arcs = np.fromiter(chain.from_iterable(chain.from_iterable(links)), np.int32).reshape(-1, 3)
        arcs[:, 1].clip(-MAX_COST, MAX_COST, out=arcs[:, 1])
        return {"nodes": nodes, "arcs": arcs, "senses": np.array(self._senses, np.int32)}

    def _junction(self, state: int, left: int, phone: int) -> int:
        key = (state, SILENCE if phone == SILENCE else left, phone)
        if key not in self._junctions:
            self._junctions[key] = len(self._nodes)
            self._nodes.append((JUNCTION, 0, ()))
            self._pending.append(key)
        return self._junctions[key]

    def _junction_links(self, state: int, left: int, phone: int) -> list[Link]:
        if phone == SILENCE:
            return self._pause_links(state)
        links: list[Link] = []
        if phone == ANY:
            links.append((self._junction(state, left, SILENCE), 0, NO_LABEL))
            for first in self._phones[state]:
                links += self._enter(state, left, first)
        elif phone in self._phones[state]:
            links += self._enter(state, left, phone)
        for _, target, cost in self._epsilons[state]:
            links += [
                (junction, to_cost(cost), NO_LABEL)
                for right, junction in self._leave(target, left)
                if not self._has_context or (right != SILENCE and phone in (ANY, right))
            ]
        return links

    def _reach(self, state: int) -> dict[int, float]:
        """Return the states that EPSILON arcs lead to, with their costs, and the state itself."""
        reached, queue = {state: 0.0}, [state]
        for source in queue:
            for _, target, cost in self._epsilons[source]:
                if reached[source] + cost < reached.get(target, np.inf):
                    reached[target] = reached[source] + cost
                    queue.append(target)
        return reached

    def _endings(self, state: int) -> list[Link]:
        finals, reach = self._graph.finals, self._reach(state)
        costs = [cost + finals[end] for end, cost in reach.items() if end in finals]
        label = OVERRUN if state in self._strings.overruns else NO_LABEL
        return [(END, to_cost(min(costs)), label)] if costs else []

    def _can_continue(self, state: int) -> bool:
        """Whether a word that bears on the value may still come, and not be one too many."""
        overruns, reached = self._strings.overruns, [state]
        for source in reached:
            for word, target, _ in self._graph.arcs[source]:
                if word != EPSILON and self._senses[word] != NO_SENSE:
                    if target not in overruns or source in overruns:
                        return True
                elif target not in reached:
                    reached.append(target)
        return False

    def _pause_flags(self, state: int) -> int:
        flags = IN_PAUSE | CAN_END * bool(self._endings(state))
        flags |= CAN_CONTINUE * self._can_continue(state)
        flags |= OPEN_STRING * (state in self._strings.open_ends)
        return flags | IN_STRING * (state in self._strings.inside)

    def _pause_links(self, state: int) -> list[Link]:
        """Link to all that may follow a word spoken as if before silence."""
        graph, reach = self._graph, self._reach(state)
        links, flags = self._endings(state), self._pause_flags(state)
        resume = [(self._junction(state, SILENCE, ANY), 0, FILLER)]
        is_small = len(graph.arcs) <= _SMALL_GRAPH
        may_hesitate = is_small or state == 0 or flags & IN_STRING or not graph.arcs[state]
        paths = [
            (f.states, f.cost, resume) for f in self._fillers if may_hesitate or not f.is_hesitation
        ]
        links += self._merge(paths, 0, flags)
        for source, reach_cost in reach.items():
            for word, target, cost in graph.arcs[source]:
                if word != EPSILON and graph.words[word] == GARBAGE:
                    after = [(self._junction(target, SILENCE, ANY), 0, word)]
                    total = to_cost(reach_cost + cost) + self._garbage.cost
                    links += self._merge([(self._garbage.states, total, after)], 0)
        return links

    def _leave(self, state: int, last: int) -> list[tuple[int, int]]:
        """Return each phone that may follow a word's last, with the junction on the way to it."""
        if not self._has_context:  # one junction serves all, or many units would need their square
            return [(SILENCE, self._junction(state, SILENCE, ANY))]
        if (state, last) not in self._exits:
            rights = sorted(self._followers(state))
            self._exits[state, last] = [(r, self._junction(state, last, r)) for r in rights]
        return self._exits[state, last]

    def _followers(self, state: int) -> set[int]:
        return {SILENCE}.union(*(self._phones[source] for source in self._reach(state)))

    def _enter(self, node: int, left: int, phone: int) -> tuple[Link, ...]:
        """Link to the first states of one phone at a node of the phone graph."""
        links = self._entries.get((node, left, phone))
        if links is None:
            paths: list[_Path] = []
            for position, target, cost, label in self._phones[node][phone]:
                if label == NO_LABEL:
                    for right in self._phones[target]:
                        states = self._states_of(phone, left, right, position)
                        paths.append((states, cost, self._enter(target, phone, right)))
                else:
                    for right, junction in self._leave(target, phone):
                        states = self._states_of(phone, left, right, position)
                        if position == Position.ALONE and len(states) == 1:
                            states *= self._least_steps
                        paths.append((states, cost, ((junction, 0, label),)))
            links = self._entries[node, left, phone] = self._merge(paths, 0)
        return links

    def _merge(self, paths: Sequence[_Path], depth: int, flags: int = 0) -> tuple[Link, ...]:
        """Make a prefix tree of the paths' states from `depth` on, and link to its roots."""
        if len(paths) == 1:  # most of a large list
            return self._chain(paths[0], depth, flags)
        groups: dict[int, list[_Path]] = {}
        for path in paths:
            groups.setdefault(path[0][depth], []).append(path)
        roots = []
        for state, group in groups.items():
            links: list[Link] = []
            longer = []
            for path in group:
                states, cost, onward = path
                if len(states) > depth + 1:
                    longer.append(path)
                else:
                    links += [(target, cost + more, label) for target, more, label in onward]
            if longer:
                links += self._merge(longer, depth + 1, flags)
            roots.append(self._link_to(state, flags, links, 0))
        return tuple(roots)

    def _chain(self, path: _Path, depth: int, flags: int) -> tuple[Link, ...]:
        states, cost, links = path
        for state in reversed(states[depth:]):
            links, cost = (self._link_to(state, flags, links, cost),), 0
        return tuple(links)

    def _link_to(self, state: int, flags: int, links: Sequence[Link], cost: int) -> Link:
        """Find or make a node. Its cheapest link's cost moves forward, onto the link to it."""
        least = links[0][1] if len(links) == 1 else min([link[1] for link in links])
        if least:
            links = [(target, own - least, label) for target, own, label in links]
        node = (state, flags, tuple(links))
        index = self._shared.setdefault(node, len(self._nodes))
        if index == len(self._nodes):
            self._nodes.append(node)
        return index, cost + least, NO_LABEL
