"""The preferred parse of words or keys, as `grammar/graph/matcher.py` finds it."""

import numpy as np

from offhook.grammar.graph.automaton import FINAL, START
from offhook.kernels.decorators import kernel
from offhook.prebuild.static.grammar_tables import (
    ANY_WORD,
    BEGIN,
    DEFER,
    END,
    END_ACT,
    FIRST_ACT,
    FIRST_STATE,
    NO_INPUT,
    STATES,
    TARGET,
    WRAP,
    GrammarTables,
)


@kernel
def find_path(
    tables: GrammarTables, member: int, column: int, symbols: np.ndarray, goes_on: bool
) -> list[int]:
    """Return the moves that take the symbols and end; or, with `goes_on`, take one more.

    The list is empty if there are none.
    """
    first, count = tables.members[member, FIRST_STATE], len(symbols)
    tried = np.zeros((count + 1, tables.members[member, STATES] // 8 + 1), np.uint8)
    places, path = [(START, 0)], [tables.first_moves[first + START] - 1]
    while path:
        state, position = places[-1]
        path[-1] += 1
        if path[-1] == tables.first_moves[first + state + 1]:
            places.pop()
            path.pop()
            continue
        symbol, target = tables.moves[path[-1], column], tables.moves[path[-1], TARGET]
        if symbol != NO_INPUT:
            if position == count and goes_on and symbol >= 0:
                break
            if position == count or symbol not in (symbols[position], ANY_WORD):
                continue
            position += 1
        if target == FINAL and position == count and not goes_on:
            break
        if not tried[position, target // 8] & 1 << target % 8:
            tried[position, target // 8] |= 1 << target % 8
            places.append((target, position))
            path.append(tables.first_moves[first + target] - 1)
    return path


@kernel
def steps_of(tables: GrammarTables, path: list[int]) -> list[int]:
    """Return the acts along a path in the order of their parse, as `parse_of` does."""
    steps, deferred, wrappers = [0][:0], [0][:0], [0][:0]
    scopes = [(0, 0, 0)][:0]  # the lengths of those three as each began
    for move in path:
        for act in range(tables.moves[move, FIRST_ACT], tables.moves[move, END_ACT]):
            kind = tables.acts[act, 0]
            if kind == BEGIN:
                scopes.append((len(steps), len(deferred), len(wrappers)))
            elif kind == DEFER:
                deferred.append(act)
            elif kind in (END, WRAP):
                while len(deferred) > scopes[-1][1]:
                    inner = deferred.pop()
                    for step in range(tables.acts[inner, 1], tables.acts[inner, 2]):
                        steps.append(step)
                if kind == WRAP:
                    wrappers.append(act)
                    continue
                place, _, earlier = scopes.pop()
                while len(wrappers) > earlier:
                    inner = wrappers.pop()
                    for step in range(tables.acts[inner, 1], tables.acts[inner, 2]):
                        steps.insert(place, step)
                        place += 1
            else:
                steps.append(act)
    return steps
