"""Rules written out as one finite automaton, whose paths also spell their own parse.

Recursion becomes loops, so a path does not meet the parse's steps in their order. Each call that
returns opens a scope. Inside it, right recursion defers the steps that would follow the call, and
left recursion wraps what the scope has matched so far. `parse_of` puts the steps in order.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple, TypeAlias

from offhook.grammar.rules.tree import Step

START, FINAL = 0, 1
COST_UNIT = 1e-6  # nats; whole numbers let equal costs be recognised as equal


class Scope(Enum):
    BEGIN = 0
    END = 1


@dataclass(frozen=True, slots=True)
class Defer:
    events: "Events"


@dataclass(frozen=True, slots=True)
class Wrap:
    events: "Events"


Event: TypeAlias = Step | Scope | Defer | Wrap
Events: TypeAlias = tuple[Event, ...]


class Move(NamedTuple):
    """An arc. One with neither word nor key takes no input."""

    word: str | None
    key: str | None
    target: int
    cost: int
    events: Events


Automaton: TypeAlias = list[list[Move]]  # by state, in order of preference

MORE_GARBAGE = ""  # a word that lets garbage run on in text; one garbage word covers any speech


def is_voiced(move: Move) -> bool:
    return move.word is not None or move.key is None


def is_keyed(move: Move) -> bool:
    return move.key is not None or move.word is None


def live_states(automaton: Automaton, usable: Callable[[Move], bool]) -> set[int]:
    """The states from which usable moves lead to FINAL."""
    sources: dict[int, list[int]] = {}
    for state, moves in enumerate(automaton):
        for move in moves:
            if usable(move):
                sources.setdefault(move.target, []).append(state)
    live, stack = {FINAL}, [FINAL]
    while stack:
        for source in sources.get(stack.pop(), ()):
            if source not in live:
                live.add(source)
                stack.append(source)
    return live


def parse_of(events: Iterable[Event]) -> list[Step]:
    """The parse that the events along a path stand for."""
    steps: list = []
    scopes: list[tuple[int, list[Events], list[Events]]] = []  # start, deferred, wrappers
    for event in events:
        if event is Scope.BEGIN:
            scopes.append((len(steps), [], []))
        elif isinstance(event, Defer):
            scopes[-1][1].append(event.events)
        elif event is Scope.END or isinstance(event, Wrap):
            start, deferred, wrappers = scopes[-1]
            while deferred:
                steps.extend(deferred.pop())
            if isinstance(event, Wrap):
                wrappers.append(event.events)
            else:
                steps[start:start] = [step for wrapper in reversed(wrappers) for step in wrapper]
                scopes.pop()
        else:
            steps.append(event)
    return steps
