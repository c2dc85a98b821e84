"""Guess pronunciations with a joint-sequence model.

A graphone is one letter with the zero, one or two phones that it stands for. A back-off n-gram over
graphones scores a word from its last letter to its first, because endings decide English vowels.
Graphone 0 is the word's boundary; the others are sorted by letter.

The n-grams are the nodes of a tree, in breadth-first order from the empty root. A node's suffix is
the n-gram without its oldest graphone, and is always in the tree. It is a child of the parent's
suffix, so the file holds only its rank among those children, which also gives the node's graphone.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from offhook.kernels.decorators import inline_kernel, kernel
from offhook.lexicon.dictionary import Pronunciation
from offhook.lexicon.storage import Arrays, damaged, stored, unpack_integers, unpack_lines

COST_PER_NAT = 4
MOST_NODES = 1 << 22

_WIDTH = 24  # hypotheses kept after each letter
_BEAM = 10 * COST_PER_NAT
_SECOND_GUESS_MARGIN = 1 * COST_PER_NAT
_MOST_ORDERS = 16
_LONGEST_WORD = 1000


class Tree(NamedTuple):
    """All int32. Costs are -log probability in 1 / COST_PER_NAT nats, from 0 to 255.

    A path adds at most _MOST_ORDERS + 1 of them for each letter, so its total stays below 2**23.
    """

    first_child: np.ndarray  # [nodes + 1]
    graphone: np.ndarray  # [nodes]
    suffix: np.ndarray  # [nodes], an earlier node
    cost: np.ndarray  # [nodes], of the graphone after the parent
    backoff: np.ndarray  # [nodes], of going on from the suffix instead


class LetterToSound:
    """The model, unpacked and checked."""

    def __init__(self, arrays: Arrays, phones: Sequence[str]) -> None:
        lines = unpack_lines(arrays, "letter_to_sound.graphones")
        self._sounds: list[Pronunciation] = [(), *(tuple(line[1:].split()) for line in lines)]
        letters = [line[:1] for line in lines]
        if letters != sorted(letters) or not set().union(*self._sounds) <= set(phones):
            raise damaged("letter_to_sound.graphones")
        self._spans: dict[str, tuple[int, int]] = {}
        for graphone, letter in enumerate(letters, 1):
            first, _ = self._spans.get(letter, (graphone, 0))
            self._spans[letter] = first, graphone + 1
        self._tree = _unpack_tree(arrays, len(self._sounds))

    def guess(self, word: str) -> list[Pronunciation]:
        """Return the likeliest pronunciation and any close second; none if a letter is unknown."""
        if len(word) > _LONGEST_WORD or not self._spans.keys() >= set(word):
            return []
        spans = np.array([*(self._spans[letter] for letter in reversed(word)), (0, 1)], np.int32)
        costs, paths = _search(self._tree, spans, len(self._sounds))
        found: dict[Pronunciation, int] = {}
        for cost, path in zip(costs.tolist(), paths, strict=True):
            if len(found) == 2 or any(
                cost > best + _SECOND_GUESS_MARGIN for best in found.values()
            ):
                break
            if phones := tuple(phone for step in path.tolist() for phone in self._sounds[step]):
                found.setdefault(phones, cost)
        return list(found)


def _unpack_tree(arrays: Arrays, graphones: int) -> Tree:
    sizes = stored(arrays, "letter_to_sound.order_sizes", np.int32).tolist()
    nodes = 1 + sum(sizes)
    if (
        sizes[:1] != [graphones]
        or min(sizes) < 1
        or len(sizes) > _MOST_ORDERS
        or nodes > MOST_NODES
    ):
        raise damaged("letter_to_sound.order_sizes")
    children = unpack_integers(arrays, "letter_to_sound.children", nodes)
    rank = unpack_integers(arrays, "letter_to_sound.ranks", nodes)
    bounds = np.cumsum([0, 1, *sizes])
    if np.add.reduceat(children, bounds[:-1], dtype=np.int64).tolist() != [*sizes, 0]:
        raise damaged("letter_to_sound.children")
    first_child = np.ones(nodes + 1, np.int32)
    first_child[1:] += np.cumsum(children, dtype=np.int32)

    graphone, suffix = np.zeros(nodes, np.int32), np.zeros(nodes, np.int32)
    graphone[1 : 1 + graphones] = np.arange(graphones)
    for parents, start, end in zip(bounds[1:], bounds[2:], bounds[3:], strict=False):
        shorter = np.repeat(suffix[parents:start], children[parents:start])
        if (rank[start:end] >= children[shorter]).any():
            raise damaged("letter_to_sound.ranks")
        suffix[start:end] = first_child[shorter] + rank[start:end]
        graphone[start:end] = graphone[suffix[start:end]]

    contexts = np.flatnonzero(children)
    backoff = np.zeros(nodes, np.int32)
    backoff[contexts] = unpack_integers(arrays, "letter_to_sound.backoffs", len(contexts), 1)
    cost = unpack_integers(arrays, "letter_to_sound.costs", nodes, 1)
    return Tree(first_child, graphone, suffix, cost, backoff)


# The columns of a hypothesis.
_COST, _NODE, _PREVIOUS = range(3)


@kernel
def _search(tree: Tree, spans: np.ndarray, graphones: int) -> tuple[np.ndarray, np.ndarray]:
    """Choose a graphone from each span [steps, 2] by beam search.

    Return the costs [paths] in rising order, and the graphones [paths, steps] from last to first.
    """
    steps = len(spans)
    beams = np.zeros((steps + 1, _WIDTH, 3), np.int32)
    beams[0, 0, _NODE] = 1  # the boundary
    scored_for = np.full(graphones, -1, np.int32)
    count = 1
    for step in range(steps):
        first, end = spans[step, 0], spans[step, 1]
        beam, size = beams[step + 1], 0
        for previous in range(count):
            cost, node = beams[step, previous, _COST], beams[step, previous, _NODE]
            visit = step * _WIDTH + previous
            while size == 0 or cost <= _ceiling(beam, size):
                for child in range(_lower_bound(tree, node, first), tree.first_child[node + 1]):
                    graphone = tree.graphone[child]
                    if graphone >= end:
                        break
                    # Only the longest context that knows a graphone may score it.
                    if scored_for[graphone] != visit:
                        scored_for[graphone] = visit
                        size = _insert(beam, size, cost + tree.cost[child], child, previous)
                if node == 0:
                    break
                cost += tree.backoff[node]
                node = tree.suffix[node]
        count = size

    costs, paths = np.empty(count, np.int32), np.empty((count, steps), np.int32)
    for path in range(count):
        costs[path] = beams[steps, path, _COST]
        slot = path
        for step in range(steps, 0, -1):
            paths[path, steps - step] = tree.graphone[beams[step, slot, _NODE]]
            slot = beams[step, slot, _PREVIOUS]
    return costs, paths


@inline_kernel
def _lower_bound(tree: Tree, node: int, graphone: int) -> int:
    """Find a node's first child with this graphone or a later one."""
    low, high = tree.first_child[node], tree.first_child[node + 1]
    while low < high:
        middle = (low + high) >> 1
        if tree.graphone[middle] < graphone:
            low = middle + 1
        else:
            high = middle
    return low


@inline_kernel
def _ceiling(beam: np.ndarray, size: int) -> int:
    """Return the highest cost that can enter a beam that is not empty."""
    within_beam = beam[0, _COST] + _BEAM
    return min(within_beam, beam[size - 1, _COST] - 1) if size == _WIDTH else within_beam


@inline_kernel
def _insert(beam: np.ndarray, size: int, cost: int, node: int, previous: int) -> int:
    """Put a hypothesis into a beam that is sorted by cost, and return the beam's new size."""
    if size and cost > _ceiling(beam, size):
        return size
    slot = min(size, _WIDTH - 1)
    while slot and beam[slot - 1, _COST] > cost:
        for column in range(3):
            beam[slot, column] = beam[slot - 1, column]
        slot -= 1
    beam[slot, _COST], beam[slot, _NODE], beam[slot, _PREVIOUS] = cost, node, previous
    return min(size + 1, _WIDTH)
