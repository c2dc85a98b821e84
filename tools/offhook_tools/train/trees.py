"""Decision trees that tie the states of triphones, with questions found by clustering phones.

Statistics are rows of [frames, sums, sums of squares], one for each of a phone's thirds.
"""

import heapq
import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from offhook.network.units import NO_ROOT, NOISE, SILENCE, Position
from offhook_tools.train.examples import Source
from offhook_tools.train.segments import context_keys, places_in, unpack_contexts
from offhook_tools.train.shards import Shard
from offhook_tools.train.workspace import Arrays

_VARIANCE_FLOOR = 0.05  # of the global variance
_PARTS = 3  # a unit of fewer states is still compared by its beginning, middle and end


class ContextStatistics(NamedTuple):
    keys: np.ndarray  # (contexts,), see `context_keys`
    moments: np.ndarray  # (contexts, parts, 1 + 2 * dimensions)


def gather_contexts(source: Source, states_per_phone: int, shard: Shard) -> ContextStatistics:
    features, segments, _ = source.examples(shard)
    parts = max(_PARTS, states_per_phone)
    keys, inverse = np.unique(context_keys(segments), return_inverse=True)
    rows = np.repeat(inverse * parts + places_in(segments, parts), segments["frames"])
    size = len(keys) * parts
    columns = [np.bincount(rows, minlength=size)]
    for power in (1, 2):
        columns += [np.bincount(rows, column.astype(float) ** power, size) for column in features.T]
    return ContextStatistics(
        keys, np.stack(columns, axis=1).reshape(len(keys), parts, len(columns))
    )


def merge_contexts(parts: Iterable[ContextStatistics]) -> ContextStatistics:
    keys = np.zeros(0, np.int64)
    moments: np.ndarray = np.zeros(0)
    for part in parts:
        merged = np.union1d(keys, part.keys)
        total = np.zeros((len(merged), *part.moments.shape[1:]))
        if len(keys):
            total[np.searchsorted(merged, keys)] = moments
        total[np.searchsorted(merged, part.keys)] += part.moments
        keys, moments = merged, total
    return ContextStatistics(keys, moments)


def phone_units(phones: int, states_per_phone: int) -> Arrays:
    """Units with no context."""
    owners = np.array(list(itertools.product(range(phones), range(states_per_phone))), np.int32)
    return {
        "roots": ~np.arange(len(owners), dtype=np.int32).reshape(phones, states_per_phone),
        "nodes": np.zeros((0, 4), np.int32),
        "questions": np.zeros((0, max(phones, len(Position))), np.uint8),
        "owners": owners,
    }


def _likelihood(moments: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Of the frames under a Gaussian for each part, without the constant; (..., parts, row) in."""
    frames = moments[..., :1]
    means, squares = np.split(moments[..., 1:] / np.maximum(frames, 1e-9), 2, axis=-1)
    variances = squares - means**2
    floored = np.maximum(variances, floor)
    return -0.5 * (frames * (np.log(floored) + variances / floored)).sum(axis=(-1, -2))


def _sum_by(values: np.ndarray, moments: np.ndarray, size: int) -> np.ndarray:
    chosen = values == np.arange(size)[:, None]
    return np.tensordot(chosen.astype(float), moments, 1)


def _find_questions(by_phone: np.ndarray, floor: np.ndarray, width: int) -> np.ndarray:
    """Merge the likest phones until one set is left, by each part. Every set is a question."""
    found: set[tuple[int, ...]] = {(phone,) for phone in range(len(by_phone))} | {
        (0, 1),
        (0, 2),
        (1, 3),
        (2, 3),
    }
    levelled = by_phone / np.maximum(by_phone[..., :1], 1e-9)  # rare phones count like common ones
    for part in (slice(0, 1), slice(1, -1), slice(-1, None), slice(None)):
        sets: list[tuple[int, ...]] = [(phone,) for phone in range(len(by_phone)) if phone != NOISE]
        moments = np.delete(levelled[:, part], NOISE, axis=0)
        while len(sets) > 2:
            alone = _likelihood(moments, floor)
            loss = alone[:, None] + alone - _likelihood(moments[:, None] + moments, floor)
            loss[np.tril_indices(len(sets))] = np.inf
            first, second = divmod(int(loss.argmin()), len(sets))
            sets[first] = tuple(sorted(sets[first] + sets.pop(second)))
            moments[first] += moments[second]
            moments = np.delete(moments, second, axis=0)
            found.add(sets[first])
    return np.array([np.isin(np.arange(width), members) for members in sorted(found)])


class _Leaf(NamedTuple):
    phone: int
    place: int
    members: np.ndarray  # rows of the statistics
    link: tuple[list[int], int]  # the list, and the place in it, that points here


def triphone_units(
    statistics: ContextStatistics,
    phones: int,
    states_per_phone: int,
    states: int,
    fewest_frames: int,
) -> Arrays:
    """Split whichever leaf gains most likelihood, until there are `states` leaves."""
    contexts, moments = unpack_contexts(statistics.keys), statistics.moments
    total = moments.sum(axis=(0, 1))
    means, squares = np.split(total[1:] / total[0], 2)
    floor = _VARIANCE_FLOOR * np.maximum(squares - means**2, 1)
    width = max(phones, len(Position))
    questions = _find_questions(_sum_by(contexts[:, 0], moments, phones), floor, width)
    parts = moments.shape[1]
    places = (2 * np.arange(parts) + 1) * states_per_phone // (2 * parts)

    def best_split(leaf: _Leaf) -> tuple[float, int, int]:
        own = moments[leaf.members][:, places == leaf.place]
        whole, best = own.sum(axis=0), (0.0, 0, 0)
        for topic in range(3):
            by_value = _sum_by(contexts[leaf.members, 1 + topic], own, width)
            yes = np.tensordot(questions.astype(float), by_value, 1)
            frames = yes[..., 0].sum(axis=1)
            usable = np.flatnonzero(np.minimum(frames, whole[:, 0].sum() - frames) >= fewest_frames)
            if len(usable):
                gains = _likelihood(yes[usable], floor) + _likelihood(whole - yes[usable], floor)
                gain = float(gains.max() - _likelihood(whole, floor))
                best = max(best, (gain, topic, int(usable[gains.argmax()])))
        return best

    roots = [[NO_ROOT] * states_per_phone for _ in range(phones)]
    nodes: list[list[int]] = []
    leaves: list[tuple[float, int, int, int, _Leaf]] = []
    order = itertools.count()

    def add(leaf: _Leaf) -> None:
        gain, topic, question = (
            best_split(leaf) if leaf.phone not in (SILENCE, NOISE) else (0, 0, 0)
        )
        heapq.heappush(leaves, (-gain, next(order), topic, question, leaf))

    for phone, place in itertools.product(range(phones), range(states_per_phone)):
        add(_Leaf(phone, place, np.flatnonzero(contexts[:, 0] == phone), (roots[phone], place)))
    while len(leaves) < states and leaves[0][0] < 0:
        _, _, topic, question, leaf = heapq.heappop(leaves)
        holder, slot = leaf.link
        holder[slot] = len(nodes)
        nodes.append([topic, question, 0, 0])
        is_yes = questions[question, contexts[leaf.members, 1 + topic]]
        add(leaf._replace(members=leaf.members[is_yes], link=(nodes[-1], 2)))
        add(leaf._replace(members=leaf.members[~is_yes], link=(nodes[-1], 3)))
    final = sorted((entry[-1] for entry in leaves), key=lambda leaf: leaf[:2])
    for state, leaf in enumerate(final):
        holder, slot = leaf.link
        holder[slot] = ~state
    return {
        "roots": np.array(roots, np.int32),
        "nodes": np.array(nodes, np.int32).reshape(-1, 4),
        "questions": questions.astype(np.uint8),
        "owners": np.array([leaf[:2] for leaf in final], np.int32),
    }
