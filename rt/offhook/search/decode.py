"""The search joined to a scorer: one step, the end of an utterance, and stored features."""

from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from offhook.acoustic.scorer import (
    accept_features,
    drain_scorer,
    new_scorer_state,
    repeats_costs,
    score_states,
    scores_all,
)
from offhook.kernels.costs import MAX_COST, UNREACHABLE
from offhook.kernels.decorators import inline_kernel, kernel
from offhook.search.layout import CAN_END, END, IN_PAUSE, IN_STRING, UNFINISHED, Layout
from offhook.search.passing import absorb, foresee, propagate, restart
from offhook.search.state import Rules, Search, new_search
from offhook.search.trace import (
    END_STEP,
    LABEL,
    PATH_COLUMNS,
    insert_step,
    is_short,
    make_room,
    new_trace,
    path_to,
)

_MAX_MISSING_STEPS = 400
_SETTLING_STEPS = 6  # with the same costs, after which one more leaves the tokens as they are
_USUAL_ROWS = 32
COST, TEXT, LEAD, RECORDS = range(4)  # the columns of the row that heads a path


class PauseTerms(NamedTuple):
    """How a pause is priced in a step where speech beats it."""

    surcharge: int
    most_lead: int  # of speech


PLAIN_PAUSE = PauseTerms(0, MAX_COST)


class Ending(NamedTuple):
    """A complete path. Its costs are relative to the best path, complete or not."""

    cost: int
    text: int
    margin: int
    path: np.ndarray  # see `path_to`


def read_endings(table: np.ndarray) -> list[Ending]:
    """Return what `conclude` found, cheapest first."""
    endings, row = [], 0
    while row < len(table):
        cost, text, margin, records = table[row, :4].tolist()
        endings.append(Ending(cost, text, margin, table[row + 1 : row + 1 + records]))
        row += 1 + records
    return sorted(endings, key=attrgetter("cost"))


@inline_kernel
def take_step(
    scorer: Any,
    scores: Any,
    layout: Layout,
    rules: Rules,
    search: Search,
    trace: np.ndarray,
    terms: PauseTerms,
) -> int:
    """Search the step that the scorer has ready, and return how far speech beats a pause."""
    counts = search.counts[0]
    counts.repeats = counts.repeats + 1 if repeats_costs(scorer, scores) else 0
    is_pausing = layout.nodes[search.live[counts.best].node].flags & IN_PAUSE
    if counts.repeats > _SETTLING_STEPS and is_pausing and not rules.trace_states:
        insert_step(search, trace, _SETTLING_STEPS)
        return counts.voice
    wanted = 0 if scores_all(scorer) else propagate(layout, rules, search, trace)
    speech, pause = score_states(scorer, scores, search.wanted[:wanted], search.costs)
    counts.voice = pause - speech
    bias = min(terms.surcharge, terms.most_lead - counts.voice)
    if bias and speech < pause:
        for state in range(rules.pause_states):
            search.costs[state] += bias
        pause += min(0, bias)  # a loud sound is no more of a voice for that
    if scores_all(scorer):
        foresee(rules, search, speech)
        propagate(layout, rules, search, trace)
    absorb(rules, search, speech, pause)
    return counts.voice


@kernel
def unended_costs(layout: Layout, search: Search) -> tuple[int, int]:
    """Return how far two paths are behind the best of all.

    One has only paused. The other pauses in a string that is still too short.
    """
    counts, wordless, too_short = search.counts[0], UNREACHABLE, UNREACHABLE
    for index in range(counts.live):
        token = search.live[index]
        flags, cost = layout.nodes[token.node].flags, token.cost - search.live[counts.best].cost
        if token.text == 0 and flags & IN_PAUSE:
            wordless = min(wordless, cost)
        elif flags & (IN_STRING | CAN_END) == IN_STRING:
            too_short = min(too_short, cost)
    return wordless, too_short


@kernel
def _with_room(table: np.ndarray, rows: int) -> np.ndarray:
    if rows <= len(table):
        return table
    larger = np.zeros((2 * rows, PATH_COLUMNS), np.int32)
    for row in range(len(table)):
        for column in range(PATH_COLUMNS):
            larger[row, column] = table[row, column]
    return larger


@kernel
def _add_path(
    table: np.ndarray, used: int, trace: np.ndarray, token: Any, cost: int, last_step: int
) -> tuple[np.ndarray, int]:
    """Return the table, which has a spare row, and how many rows are used."""
    path = path_to(trace, token)
    table = _with_room(table, used + 2 + len(path))
    table[used, COST], table[used, TEXT] = cost, token.text
    table[used, LEAD], table[used, RECORDS] = token.margin, len(path)
    for row in range(len(path)):
        path[row, END_STEP] = min(path[row, END_STEP], last_step)
        for column in range(PATH_COLUMNS):
            table[used + 1 + row, column] = path[row, column]
    return table, used + 1 + len(path)


@kernel
def unfinished_path(search: Search, trace: np.ndarray) -> np.ndarray:
    """Return the best path as `conclude` would, with a last record that marks it."""
    counts, table = search.counts[0], np.zeros((0, PATH_COLUMNS), np.int32)
    table, used = _add_path(table, 0, trace, search.live[counts.best], 0, counts.step)
    table[0, RECORDS], table[used, LABEL], table[used, END_STEP] = used, UNFINISHED, counts.step
    return table[: used + 1]


@kernel
def conclude(layout: Layout, rules: Rules, search: Search, trace: np.ndarray) -> np.ndarray:
    """End the utterance, and return the complete paths, in no order and with repeats.

    Each is a row of its cost, text, margin and length, and then its rows as in `path_to`.

    The audio may stop inside a word. So the search goes on through steps that suit every state
    alike and cost `cut_cost`, until no token could still beat the best complete path.
    """
    counts, table, used = search.counts[0], np.zeros((_USUAL_ROWS, PATH_COLUMNS), np.int32), 0
    rules = Rules(rules.transitions, 2 * rules.beam, *rules[2:])  # for dear final arcs
    least, paid, last_step = UNREACHABLE, 0, counts.step
    for _ in range(_MAX_MISSING_STEPS):
        if is_short(search, trace):
            trace = make_room(search, trace)
        wanted = propagate(layout, rules, search, trace)
        for index in range(counts.fresh):
            token = search.fresh[index]
            if token.node == END:
                table, used = _add_path(table, used, trace, token, token.cost + paid, last_step)
                least = min(least, token.cost + paid)
        if least <= paid + rules.cut_cost:
            break
        for index in range(wanted):
            search.costs[search.wanted[index]] = rules.cut_cost
        absorb(rules, search, 0, 0)
        if counts.live == 0:
            break
        paid += search.live[counts.best].cost
    return table[:used]


def decode_features(
    scorer: Any, layout: Layout, rules: Rules, features: np.ndarray
) -> list[Ending]:
    """Search one utterance's int16 (frames, dimensions), as training does to align it."""
    return read_endings(_decode(scorer, layout, rules, features))


@kernel
def _decode(scorer: Any, layout: Layout, rules: Rules, features: np.ndarray) -> np.ndarray:
    scores, search = new_scorer_state(scorer), new_search(layout, rules)
    trace, frame = new_trace(search), np.zeros(features.shape[1] + 1, np.int16)
    restart(search)
    index = 0
    while True:
        if index < len(features):
            for k in range(features.shape[1]):
                frame[k] = features[index, k]
            index += 1
            if not accept_features(scorer, scores, frame):
                continue
        elif not drain_scorer(scorer, scores):
            return conclude(layout, rules, search, trace)
        if is_short(search, trace):
            trace = make_room(search, trace)
        take_step(scorer, scores, layout, rules, search, trace, PLAIN_PAUSE)
