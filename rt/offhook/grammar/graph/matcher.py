"""Find the preferred path of a sentence through an automaton."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any

from offhook.grammar.graph.automaton import FINAL, START, Automaton, Events, Move, parse_of
from offhook.grammar.rules.tree import Step

ANY = " "  # the label of a move that takes any symbol; no word holds a space
_END = object()  # the symbol after every sentence
_CACHED_STEPS = 20_000

_Steps = list[tuple[int, Events]]  # where a symbol leads from a state, least preferred first


class Matcher:
    """Matches symbols against the moves that `label` gives a symbol to.

    Threads share the two caches without a lock: an entry is complete before it is stored, and
    losing one only costs time.
    """

    def __init__(self, automaton: Automaton, label: Callable[[Move], str | None]) -> None:
        self._automaton = automaton
        self._label = label
        self._indexes: dict[int, dict[object, list[int]]] = {}
        self._steps: dict[tuple[int, object], _Steps] = {}

    def parses(self, symbols: Sequence[str]) -> Iterator[list[Step]]:
        """Depth first, so the first is the preferred one.

        Each place is tried once, so the others are only those that never join an earlier one.
        """
        ended = [*symbols, _END]
        tried = set()
        stack: list[tuple[int, int, Any]] = [(START, 0, None)]
        while stack:
            state, position, trail = stack.pop()
            if position == len(ended):
                yield parse_of(_unwind(trail))
            elif (state, position) not in tried:
                tried.add((state, position))
                for target, events in self._follow(state, ended[position]):
                    stack.append((target, position + 1, (trail, events)))

    def states_after(self, states: set[int], symbol: str) -> set[int]:
        return {target for state in states for target, _ in self._follow(state, symbol)}

    def _follow(self, state: int, symbol: object) -> _Steps:
        steps = self._steps.get((state, symbol))
        if steps is None:
            if len(self._steps) >= _CACHED_STEPS:
                self._steps.clear()
            steps = self._steps[state, symbol] = list(self._search(state, symbol))[::-1]
        return steps

    def _search(self, state: int, symbol: object) -> Iterator[tuple[int, Events]]:
        """Follow moves that take no input, as far as each move that takes the symbol."""
        seen = set()
        stack: list[tuple[int, bool, Any]] = [(state, False, None)]
        while stack:
            state, taken, trail = stack.pop()
            if (state, taken) in seen:
                continue
            seen.add((state, taken))
            if taken or (state == FINAL and symbol is _END):
                yield state, tuple(_unwind(trail))
                continue
            index = self._index(state)
            fitting = [*index.get(None, ()), *index.get(symbol, ())]
            if symbol is not _END:
                fitting += index.get(ANY, ())
            for place in sorted(fitting, reverse=True):
                move = self._automaton[state][place]
                takes = move.word is not None or move.key is not None
                stack.append((move.target, takes, (trail, move.events)))

    def _index(self, state: int) -> dict[object, list[int]]:
        """A state's moves by label, with those that take no input under None."""
        index = self._indexes.get(state)
        if index is None:
            index = {}
            for place, move in enumerate(self._automaton[state]):
                if move.word is None and move.key is None:
                    index.setdefault(None, []).append(place)
                elif label := self._label(move):
                    index.setdefault(label, []).append(place)
            self._indexes[state] = index
        return index


def _unwind(trail: Any) -> Iterator[Any]:
    parts = []
    while trail:
        trail, events = trail
        parts.append(events)
    return chain.from_iterable(reversed(parts))
