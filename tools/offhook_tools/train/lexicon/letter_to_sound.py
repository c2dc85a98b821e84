"""Train the joint-sequence model that `offhook.lexicon.letter_to_sound` decodes.

It is an interpolated Kneser-Ney n-gram over graphones, pruned to a number of n-grams and then
estimated again, so that what the pruned n-grams knew passes to their suffixes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from offhook.lexicon.dictionary import Pronunciation
from offhook.lexicon.letter_to_sound import COST_PER_NAT
from offhook.lexicon.storage import pack_integers, pack_lines
from offhook_tools.train.lexicon.letter_to_sound_alignment import MOST_PHONES_A_LETTER, align

_ORDER = 8
_NGRAMS = 500_000
_DISCOUNTS = np.array([0.0, 0.85, 1.4, 1.8, 2.1, 2.4])  # by count; the last serves all higher ones
_LONGEST_WORD = 40


@dataclass(frozen=True)
class Ngrams:
    """The n-grams of one order, sorted by parent and then by graphone."""

    parent: np.ndarray  # without the newest graphone, as an index into the order below
    suffix: np.ndarray  # without the oldest
    count: np.ndarray


@dataclass(frozen=True)
class Estimate:
    probability: np.ndarray  # of each n-gram of one order, given its parent
    backoff: np.ndarray  # for each n-gram of the order below, the weight of its suffix


def train_letter_to_sound(
    entries: Mapping[str, Sequence[Pronunciation]], ngrams: int = _NGRAMS
) -> dict[str, np.ndarray]:
    """Return the model's arrays, or none if no entry is spelled by its sounds."""
    pairs = [
        (word, phones)
        for word in sorted(entries)
        if len(word) <= _LONGEST_WORD and word.replace("'", "").isalpha()
        for phones in entries[word]
        if len(phones) <= MOST_PHONES_A_LETTER * len(word)
    ]
    if not pairs:
        return {}
    aligned = align(pairs)
    graphones = sorted({graphone for word in aligned for graphone in word})
    numbers = {graphone: number for number, graphone in enumerate(graphones, 1)}
    orders = _count([[numbers[graphone] for graphone in reversed(word)] for word in aligned])
    kept = _prune(orders, ngrams)
    lines = pack_lines(" ".join([letter, *phones]) for letter, phones in graphones)
    arrays = {"graphones": lines, **_pack(orders, kept, _estimate(orders, kept))}
    return {f"letter_to_sound.{name}": array for name, array in arrays.items()}


def _count(words: list[list[int]]) -> list[Ngrams]:
    text = np.array([graphone for word in words for graphone in (0, *word, 0)])
    history = np.array([length for word in words for length in range(len(word) + 2)])
    unigrams = np.bincount(text[history > 0])
    root = np.zeros(len(unigrams), np.int64)
    orders = [Ngrams(root, root, unigrams)]
    ending_at = text.copy()  # the n-gram of the latest order that ends at each place
    for length in range(1, min(_ORDER, history.max() + 1)):
        places = np.flatnonzero(history >= length)
        keys = ending_at[places - 1] * len(unigrams) + text[places]
        keys, example, index, count = np.unique(
            keys, return_index=True, return_inverse=True, return_counts=True
        )
        orders.append(Ngrams(keys // len(unigrams), ending_at[places[example]], count))
        ending_at[places] = index
    return orders


def _estimate(orders: list[Ngrams], kept: list[np.ndarray]) -> list[Estimate]:
    estimates = []
    lower = np.array([1 / len(orders[0].count)])
    for level, order in enumerate(orders):
        count = order.count
        if level + 1 < len(orders):
            # All the occurrences that one longer n-gram explains count as one.
            longer = orders[level + 1]
            explained = np.bincount(longer.suffix, (longer.count - 1) * kept[level + 1], len(count))
            count = count - explained.astype(np.int64)
        own = (count - _DISCOUNTS[np.minimum(count, len(_DISCOUNTS) - 1)]) * kept[level]
        total = np.maximum(np.bincount(order.parent, count, len(lower)), 1)
        backoff = 1 - np.bincount(order.parent, own, len(lower)) / total
        lower = own / total[order.parent] + backoff[order.parent] * lower[order.suffix]
        estimates.append(Estimate(lower, backoff))
    return estimates


def _prune(orders: list[Ngrams], most: int) -> list[np.ndarray]:
    """Mark the n-grams that add most likelihood, with their parents, suffixes and all unigrams."""
    estimates = _estimate(orders, [np.ones(len(order.count), bool) for order in orders])
    gains = [np.full(len(orders[0].count), np.inf)]
    for order, estimate, lower in zip(orders[1:], estimates[1:], estimates, strict=False):
        backoff, shorter = estimate.backoff[order.parent], lower.probability[order.suffix]
        # Without the n-gram, its own share of the probability would go to the back-off.
        without = (backoff + estimate.probability - backoff * shorter) * shorter
        gains.append(order.count * np.log(estimate.probability / without))
    for level in range(len(orders) - 1, 0, -1):
        np.maximum.at(gains[level - 1], orders[level].parent, gains[level])
        np.maximum.at(gains[level - 1], orders[level].suffix, gains[level])
    ranked = np.sort(np.concatenate([*gains, [-np.inf]]))[::-1]
    threshold = ranked[np.clip(most, len(gains[0]), len(ranked) - 1)]
    return [gain > threshold for gain in gains]


def _pack(
    orders: list[Ngrams], kept: list[np.ndarray], estimates: list[Estimate]
) -> dict[str, np.ndarray]:
    children, backoffs, ranks, costs = [], [], [np.zeros(1, np.int64)], [np.zeros(1, np.int64)]
    kept_below, rank_below = np.ones(1, bool), np.zeros(1, np.int64)
    for order, keep, estimate in zip(orders, kept, estimates, strict=True):
        family = np.bincount(order.parent[keep], minlength=len(kept_below))
        children.append(family[kept_below])
        backoffs.append(_cost(estimate.backoff[family > 0]))
        ranks.append(rank_below[order.suffix[keep]])
        costs.append(_cost(estimate.probability[keep]))
        eldest = np.cumsum(family) - family
        kept_below, rank_below = keep, np.cumsum(keep) - 1 - eldest[order.parent]
    children.append(np.zeros(kept_below.sum(), np.int64))
    columns = {"children": children, "backoffs": backoffs, "ranks": ranks, "costs": costs}
    return {
        "order_sizes": np.array([keep.sum() for keep in kept if keep.any()], np.int32),
        **{name: pack_integers(np.concatenate(parts)) for name, parts in columns.items()},
    }


def _cost(probability: np.ndarray) -> np.ndarray:
    return np.clip(np.rint(-COST_PER_NAT * np.log(probability)), 0, 255).astype(np.int64)
