"""Decision trees that tie the states of triphones, with questions found by clustering phones.

On discrete densities they give Hon and Lee's generalised allophones.
"""

import heapq
import itertools
from dataclasses import dataclass

import numpy as np

from offhook.acoustic.units import NO_ROOT, NOISE, Position, Units
from offhook_tools.train.data.segments import unpack_contexts
from offhook_tools.train.recipes.stage import Stage
from offhook_tools.train.units.contexts import ContextStatistics, Likelihood
from offhook_tools.train.units.inventory import Inventory
from offhook_tools.train.work.workspace import Arrays

_DEPTH = 2  # a vocabulary's trees grow to so many times their size, before they are pruned
# The paper grows them on the vocabulary's contexts alone. Then no question ever parts those from
# the others, which blur every state of a small vocabulary.
_IRRELEVANT_SHARE = 0.2
_UNSEEN_FRAMES = 10  # in each part of a vocabulary's context that training never met


def _sum_by(values: np.ndarray, moments: np.ndarray, size: int) -> np.ndarray:
    chosen = values == np.arange(size)[:, None]
    return np.tensordot(chosen.astype(moments.dtype), moments, 1)


def _find_questions(by_phone: np.ndarray, likelihood: Likelihood, width: int) -> np.ndarray:
    """Merge the likest phones until one set is left, by each part. Every set is a question."""
    found: set[tuple[int, ...]] = {(phone,) for phone in range(len(by_phone))}
    found |= {(0, 1), (0, 2), (1, 3), (2, 3)}  # for positions
    levelled = by_phone / np.maximum(by_phone[..., :1], 1e-9)  # rare phones count like common ones
    for part in (slice(0, 1), slice(1, -1), slice(-1, None), slice(None)):
        sets: list[tuple[int, ...]] = [(phone,) for phone in range(len(by_phone)) if phone != NOISE]
        moments = np.delete(levelled[:, part], NOISE, axis=0)
        while len(sets) > 2:
            alone = likelihood(moments)
            loss = alone[:, None] + alone - likelihood(moments[:, None] + moments)
            loss[np.tril_indices(len(sets))] = np.inf
            first, second = divmod(int(loss.argmin()), len(sets))
            sets[first] = tuple(sorted(sets[first] + sets.pop(second)))
            moments[first] += moments[second]
            moments = np.delete(moments, second, axis=0)
            found.add(sets[first])
    return np.array([np.isin(np.arange(width), members) for members in sorted(found)])


@dataclass(eq=False)
class _Node:
    phone: int
    place: int
    members: np.ndarray  # rows of the statistics that it was last sorted by
    topic: int = 0
    question: int = 0
    children: "tuple[_Node, ...]" = ()  # yes and no


class Forest:
    """A tree for each state of each phone."""

    def __init__(
        self,
        statistics: ContextStatistics,
        likelihood: Likelihood,
        inventory: Inventory,
        stage: Stage,
    ) -> None:
        self._all, self._likelihood = statistics, likelihood
        self._inventory, self._stage, size = inventory, stage, len(inventory.phones)
        by_phone = _sum_by(unpack_contexts(statistics.keys)[:, 0], statistics.moments, size)
        self._questions = _find_questions(by_phone, likelihood, max(size, len(Position)))

    def units(self) -> Arrays:
        """Split whichever leaf gains most likelihood, until there are enough."""
        return self._arrays(self._grow(self._all, self._stage.states, self._stage.frames_per_state))

    def units_for(self, relevant: np.ndarray) -> Arrays:
        """Grow deep trees for a vocabulary's contexts, and prune them by all the data."""
        statistics = self._statistics_for(relevant)
        is_relevant = np.isin(statistics.keys, relevant)
        roots = self._grow(statistics, _DEPTH * self._stage.states, 1, is_relevant)
        self._use(self._all, roots)
        gains: dict[_Node, float] = {}
        parents: dict[_Node, _Node] = {}
        queue = list(roots)
        for node in queue:
            if node.children:
                self._sort(node)
                yes, no = (self._moments(child).sum(axis=0) for child in node.children)
                gains[node] = float(
                    self._likelihood(yes) + self._likelihood(no) - self._likelihood(yes + no)
                )
                if min(yes[:, 0].sum(), no[:, 0].sum()) < self._stage.frames_per_state:
                    node.children = ()
                parents |= dict.fromkeys(node.children, node)
                queue += node.children
        order = itertools.count()
        twigs = [(gains[node], next(order), node) for node in queue if _is_twig(node)]
        heapq.heapify(twigs)
        for _ in range(
            sum(not node.children for node in queue) - max(self._stage.states, len(roots))
        ):
            node = heapq.heappop(twigs)[-1]
            node.children = ()
            if node in parents and _is_twig(parents[node]):
                heapq.heappush(twigs, (gains[parents[node]], next(order), parents[node]))
        return self._arrays(roots)

    def _statistics_for(self, relevant: np.ndarray) -> ContextStatistics:
        """A context that training never met sounds like its state in the general trees."""
        keys, moments = self._all
        roots = self._grow(self._all, self._stage.states, self._stage.frames_per_state)
        general = Units(self._inventory.phones, self._arrays(roots))
        typical = [self._moments(leaf).sum(axis=0) for leaf in _leaves(roots)]
        wanted = np.union1d(keys, relevant)
        found = moments[np.searchsorted(keys, wanted).clip(max=len(keys) - 1)]
        found[~np.isin(wanted, relevant)] *= _IRRELEVANT_SHARE
        contexts = unpack_contexts(wanted)
        for row in np.flatnonzero(~np.isin(wanted, keys)):
            own = np.concatenate(
                [typical[state] for state in general.states(*contexts[row].tolist())]
            )
            found[row] = own * _UNSEEN_FRAMES / np.maximum(own[:, :1], 1)
        return ContextStatistics(wanted, found)

    def _use(self, statistics: ContextStatistics, roots: list[_Node]) -> None:
        self._contexts, self._rows = unpack_contexts(statistics.keys), statistics.moments
        for root in roots:
            root.members = np.flatnonzero(self._contexts[:, 0] == root.phone)

    def _moments(self, node: _Node) -> np.ndarray:
        parts, length = self._rows.shape[1], self._inventory.lengths[node.phone]
        is_own = (2 * np.arange(parts) + 1) * length // (2 * parts) == node.place
        return self._rows[np.ix_(node.members, is_own)]

    def _sort(self, node: _Node) -> None:
        is_yes = self._questions[node.question, self._contexts[node.members, 1 + node.topic]]
        for child, is_own in zip(node.children, (is_yes, ~is_yes), strict=True):
            child.members = node.members[is_own]

    def _choose_question(self, leaf: _Node, fewest_frames: int) -> float:
        own, likelihood = self._moments(leaf), self._likelihood
        whole, best = own.sum(axis=0), (0.0, 0, 0)
        for topic in range(2 + self._stage.by_position):
            by_value = _sum_by(
                self._contexts[leaf.members, 1 + topic], own, self._questions.shape[1]
            )
            frames = self._questions @ by_value[..., 0].sum(axis=1)
            usable = np.flatnonzero(np.minimum(frames, whole[:, 0].sum() - frames) >= fewest_frames)
            if len(usable):
                yes = np.tensordot(self._questions[usable].astype(own.dtype), by_value, 1)
                gains = likelihood(yes) + likelihood(whole - yes) - likelihood(whole)
                best = max(best, (float(gains.max()), topic, int(usable[gains.argmax()])))
        gain, leaf.topic, leaf.question = best
        return gain

    def _grow(
        self,
        statistics: ContextStatistics,
        states: int,
        fewest_frames: int,
        is_relevant: np.ndarray | None = None,
    ) -> list[_Node]:
        """Only a leaf that holds a relevant context is split."""
        inventory, order, nothing = self._inventory, itertools.count(), np.zeros(0, int)
        roots = [
            _Node(phone, place, nothing)
            for phone, length in enumerate(inventory.lengths)
            for place in range(length)
        ]
        self._use(statistics, roots)
        leaves: list[tuple[float, int, _Node]] = []
        fresh: tuple[_Node, ...] = tuple(roots)
        while True:
            for leaf in fresh:
                is_needed = is_relevant is None or is_relevant[leaf.members].any()
                can_split = is_needed and inventory.has_context[leaf.phone]
                gain = self._choose_question(leaf, fewest_frames) if can_split else 0
                heapq.heappush(leaves, (-gain, next(order), leaf))
            if len(leaves) >= states or leaves[0][0] >= 0:
                return roots
            node = heapq.heappop(leaves)[-1]
            fresh = node.children = tuple(_Node(node.phone, node.place, nothing) for _ in range(2))
            self._sort(node)

    def _arrays(self, roots: list[_Node]) -> Arrays:
        leaves, inner = _leaves(roots), [root for root in roots if root.children]
        for node in inner:
            inner += [child for child in node.children if child.children]
        links = {node: n for n, node in enumerate(inner)} | {
            leaf: ~n for n, leaf in enumerate(leaves)
        }
        lengths = self._inventory.lengths
        table = np.full((len(lengths), lengths.max()), NO_ROOT, np.int32)
        for root in roots:
            table[root.phone, root.place] = links[root]
        nodes = [[node.topic, node.question, *map(links.get, node.children)] for node in inner]
        return {
            "roots": table,
            "nodes": np.array(nodes, np.int32).reshape(-1, 4),
            "questions": self._questions.astype(np.uint8),
            "owners": np.array([(leaf.phone, leaf.place) for leaf in leaves], np.int32),
        }


def _is_twig(node: _Node) -> bool:
    return bool(node.children) and not any(child.children for child in node.children)


def _leaves(roots: list[_Node]) -> list[_Node]:
    leaves, stack = [], roots[::-1]
    while stack:
        node = stack.pop()
        stack += node.children
        leaves += [] if node.children else [node]
    return leaves
