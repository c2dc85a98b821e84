"""Units chosen by their counts: a context with enough tokens has its own, and the rest back off.

This is Lee and others' unit reduction rule, and Shen's back-off. The choices are stored as decision
trees, like any other units.
"""

import collections
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from offhook.acoustic.units import NO_ROOT, WORD_SHIFT, Position
from offhook_tools.train.data.examples import Source
from offhook_tools.train.data.segments import (
    context_keys,
    spoken_words,
    unpack_contexts,
    with_words,
)
from offhook_tools.train.data.shards import Shard
from offhook_tools.train.recipes.stage import Stage
from offhook_tools.train.units.inventory import Inventory
from offhook_tools.train.work.workspace import Arrays

MOST_WORDS = 2000
_LEFT, _RIGHT, _POSITION, _WORD = range(4)  # the topics of a tree's questions
# What each kind of unit depends on, from the most specific to the last before the phone alone.
_BACK_OFF: dict[str, list[tuple[int, ...]]] = {
    "counted-triphones": [(_LEFT, _RIGHT), (_RIGHT,), (_LEFT,)],
    "left-biphones": [(_LEFT,)],
    "right-biphones": [(_RIGHT,)],
}

Words = Mapping[tuple[int, ...], int]


def count_words(source: Source, shard: Shard) -> collections.Counter[tuple[int, ...]]:
    return collections.Counter(said for _, said in spoken_words(source.examples(shard).segments))


def number_words(counts: Iterable[collections.Counter[tuple[int, ...]]], least: int) -> Words:
    commonest = sum(counts, collections.Counter()).most_common(MOST_WORDS)
    return {said: number for number, (said, count) in enumerate(commonest, 1) if count >= least}


def count_tokens(source: Source, words: Words, shard: Shard) -> collections.Counter[int]:
    """Count the phones by their `context_keys`."""
    segments = with_words(source.examples(shard).segments, words)
    return collections.Counter(context_keys(segments[segments["place"] == 0]).tolist())


def reduce_units(tokens: np.ndarray, keys: Sequence[np.ndarray], least: int) -> np.ndarray:
    """Number each context's unit, with 0 for the phone alone.

    `keys` are the levels of back-off, each naming for every context what it would depend on.
    """
    units = np.zeros(tokens.shape, np.int64)
    for level in keys:
        counts = np.bincount(level[units == 0], tokens[units == 0], level.max() + 1)
        is_taken = (units == 0) & (counts >= least)[level]
        units[is_taken] = units.max() + 1 + level[is_taken]
    # The phone alone serves unseen contexts, so it takes the rarest units until it can be trained.
    counts = np.bincount(units.ravel(), tokens.ravel())
    rarest = sorted(np.flatnonzero(counts[1:]) + 1, key=lambda unit: counts[unit])
    gathered = counts[0] + np.cumsum([0, *counts[rarest]])
    if (units == 0).any():
        units[np.isin(units, rarest[: np.searchsorted(gathered, least)])] = 0
    return np.unique(units, return_inverse=True)[1].reshape(tokens.shape)


class _Trees:
    """Builds from the leaves up, so `finish` must turn the order of the nodes around."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._nodes: dict[tuple[int, int, int, int], int] = {}
        self._questions: dict[tuple[int, ...], int] = {}

    def ask(self, topic: int, values: Iterable[int], yes: int, no: int) -> int:
        question = self._questions.setdefault(tuple(values), len(self._questions))
        return self._nodes.setdefault((topic, question, yes, no), len(self._nodes))

    def look_up(self, states: np.ndarray, topic: int = _LEFT) -> int:
        """Make a tree of a table of states, whose axes are the topics from this one on."""
        if states.min() == states.max():
            return ~int(states.flat[0])
        alike: dict[bytes, list[int]] = {}
        for value, row in enumerate(states):
            alike.setdefault(row.tobytes(), []).append(value)
        commonest, *others = sorted(alike.values(), key=len, reverse=True)
        node = self.look_up(states[commonest[0]], topic + 1)
        for values in others:
            node = self.ask(topic, values, self.look_up(states[values[0]], topic + 1), node)
        return node

    def finish(self, roots: np.ndarray) -> Arrays:
        nodes = np.array(list(self._nodes)[::-1], np.int32).reshape(-1, 4)
        for links in (roots, nodes[:, 2:]):
            is_node = (links >= 0) & (links != NO_ROOT)
            links[is_node] = len(nodes) - 1 - links[is_node]
        questions = np.zeros((len(self._questions), self._width), np.uint8)
        for row, values in zip(questions, self._questions, strict=True):
            row[list(values)] = 1
        return {"roots": roots, "nodes": nodes, "questions": questions}


def _levels(stage: Stage, kind: str, inventory: Inventory) -> list[np.ndarray]:
    """Return the keys of each level of back-off, as tables of (left, right, position)."""
    size = len(inventory.phones)
    left, right, position = np.indices((size, size, len(Position)))
    values = [inventory.last_sounds[left], inventory.first_sounds[right], position]
    if not stage.across_words:
        values[_LEFT][position & Position.FIRST > 0] = size
        values[_RIGHT][position & Position.LAST > 0] = size
    levels = list(_BACK_OFF[kind])
    if stage.by_position:
        levels.insert(0, (*levels[0], _POSITION))
    return [
        np.ravel_multi_index([values[topic] for topic in level], [size + 3] * len(level))
        for level in levels
    ]


def counted_units(
    counts: Mapping[int, int], words: Words, inventory: Inventory, stage: Stage
) -> Arrays:
    size, lengths = len(inventory.phones), inventory.lengths
    rows, tokens = (
        unpack_contexts(np.array(list(counts), np.int64)),
        np.array(list(counts.values())),
    )
    kinds = (
        ("left-biphones", "right-biphones") if stage.units == "demiphones" else (stage.units,) * 2
    )
    levels = {kind: _levels(stage, kind, inventory) for kind in kinds}
    trees = _Trees(max(size, len(Position), len(words) + 1))
    roots, owners = np.full((size, lengths.max()), NO_ROOT, np.int32), list[tuple[int, int]]()
    for phone in range(size):
        is_own = (rows[:, 0] == phone) & inventory.has_context[phone]
        word = rows[:, 3] >> WORD_SHIFT
        table, is_shared = np.zeros((size, size, len(Position))), is_own & (word == 0)
        np.add.at(table, tuple(rows[is_shared, 1:].T), tokens[is_shared])
        units = {
            kind: reduce_units(table, keys, stage.least_tokens) for kind, keys in levels.items()
        }
        for place in range(lengths[phone]):
            chosen = units[kinds[int(place >= lengths[phone] // 2)]]
            node = trees.look_up(chosen + len(owners))
            owners += [(phone, place)] * (chosen.max() + 1)
            for number in np.unique(word[is_own & (word > 0)]).tolist():
                node = trees.ask(_WORD, [number], ~len(owners), node)
                owners.append((phone, place))
            roots[phone, place] = node
    arrays = trees.finish(roots) | {"owners": np.array(owners, np.int32)}
    if words:
        longest = max(map(len, words))
        arrays["words"] = np.array(
            [said + (0,) * (longest - len(said)) for said in words], np.int32
        )
    return arrays
