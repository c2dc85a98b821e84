"""BYBLOS's ways to make discrete densities robust. Densities are (models, codebooks, codewords)."""

import numpy as np

from offhook_tools.train.work.workspace import Arrays

_SHARED_MATRIX = 0.15  # the share of the matrix of all phones in each phone's
_HALF_TRUST = 12  # a model of so many tokens shares equally with those of less context
_FLOOR = 0.004  # of a density comes from all speech, so that no codeword is impossible


def normalised(counts: np.ndarray) -> np.ndarray:
    counts = counts + np.float32(1e-12)
    return counts / counts.sum(axis=-1, keepdims=True)


def floored(densities: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return (1 - _FLOOR) * densities + _FLOOR * normalised(counts.sum(axis=0) + 1)


def original_weight(tokens: np.ndarray) -> np.ndarray:
    """Equation 5."""
    return np.clip(0.5 * np.log10(np.maximum(tokens, 1)), 0, 0.99)


def co_occurrences(densities: np.ndarray, tokens: np.ndarray) -> np.ndarray:
    """Return (codebooks, codewords, codewords): how often two codewords share a model."""
    by_book = densities.transpose(1, 0, 2)
    return (by_book.mT * tokens.astype(np.float32)) @ by_book


def smoothed(densities: np.ndarray, tokens: np.ndarray, phones: np.ndarray) -> np.ndarray:
    """Triphone co-occurrence smoothing: equations 3 and 4, with each phone's own matrix."""
    result, shared = np.empty_like(densities), normalised(co_occurrences(densities, tokens))
    for phone in np.unique(phones):
        own, counted = densities[phones == phone], tokens[phones == phone]
        pairs = co_occurrences(own, counted)
        matrix = normalised(pairs + _SHARED_MATRIX * shared * (pairs.sum(-1, keepdims=True) + 1e-3))
        spread = (own.transpose(1, 0, 2) @ matrix).transpose(1, 0, 2)
        weight = original_weight(counted)[:, None, None]
        result[phones == phone] = weight * own + (1 - weight) * spread
    return result


def _trust(tokens: np.ndarray) -> np.ndarray:
    return (tokens / (tokens + _HALF_TRUST)).astype(np.float32)[:, None, None]


def _pooled(groups: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Give each row the sum of its group's."""
    labels = np.unique(groups, return_inverse=True)[1].ravel()
    order = np.argsort(labels, kind="stable")
    return np.add.reduceat(rows[order], np.flatnonzero(np.diff(labels[order], prepend=-1)))[labels]


def interpolated(
    own: np.ndarray, total: Arrays, parts: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """Mix each state's density with those of its triphone, each side's context and its phone.

    `parts` numbers each state's part of a phone, and `places` says how far through the phone that
    is, from 0 to 1. The left context counts more at the start, and the right at the end. `total`
    holds `counts` by state, and for each side its `counts` by (part, neighbour) and its `tokens` by
    (state, neighbour).
    """
    counts, tokens = total["counts"].astype(np.float32), total["left.tokens"].sum(axis=1)
    weights = np.full((len(own), 1, 1), 0.1, np.float32)
    coarse, triphone, is_triphone = weights * normalised(_pooled(parts, counts)), parts, tokens > 0
    for side, relevance in (("left", 1.1 - places), ("right", 0.1 + places)):
        met = total[f"{side}.tokens"]
        shares, everywhere = normalised(met).astype(np.float32), _pooled(parts, met)
        weight = relevance.astype(np.float32)[:, None, None] * _trust((shares * everywhere).sum(1))
        by_neighbour = normalised(total[f"{side}.counts"].astype(np.float32))
        for part in np.unique(parts):
            rows = parts == part
            coarse[rows] += weight[rows] * np.tensordot(shares[rows], by_neighbour[part], 1)
        weights += weight
        triphone = triphone * met.shape[1] + met.argmax(axis=1)
        is_triphone &= shares.max(axis=1) > 0.999
    coarse /= weights
    # A word's own state has siblings in the same triphone. For any other, this is itself again.
    siblings = np.where(is_triphone, triphone, -1 - np.arange(len(own)))
    trust = _trust(_pooled(siblings, tokens) - tokens)
    coarse += trust * (normalised(_pooled(siblings, counts)) - coarse)
    return coarse + _trust(tokens) * (own - coarse)
