"""Lattice-free maximum mutual information: the aligned states against every sequence of states."""

from typing import NamedTuple

import numba
import numpy as np

from offhook_tools.train.learners.accumulate import BAND, forward_backward

UNLABELLED = -1
LEAST_LIKELIHOOD = np.float32(1e-12)  # so that products of a few stay normal floats
_LEAK = 1e-3  # the chance of a jump to any state, which keeps every sequence possible
_PRUNED = 3e-5  # of a step's forward probability; a state with less is followed only by the leak


class StateBigram(NamedTuple):
    """Compressed sparse rows of the chance that each state follows each."""

    starts: np.ndarray
    followers: np.ndarray
    chances: np.ndarray
    unigram: np.ndarray
    staying: np.ndarray

    @classmethod
    def of_counts(cls, counts: np.ndarray) -> "StateBigram":
        totals = counts.sum(axis=1) + 1.0
        chances = (1 - _LEAK) * counts / totals[:, None]
        rows, followers = np.nonzero(chances)
        return cls(
            np.searchsorted(rows, np.arange(len(counts) + 1)),
            followers.astype(np.uint32),
            chances[rows, followers].astype(np.float32),
            (totals / totals.sum()).astype(np.float32),
            np.diag(chances).clip(0.01, 0.99),
        )


class Boost(NamedTuple):
    """A handicap for every path that is in the right phone, which must then win by a margin."""

    nats: float  # for each step
    phones: np.ndarray  # each state's

    def factors(self, states: np.ndarray, chances: np.ndarray) -> np.ndarray:
        """Return one for each step and state, from the states that the right path may be in."""
        said = np.zeros((len(states), self.phones.max() + 1), np.float32)
        cells = np.arange(len(states))[:, None], self.phones[states]
        np.add.at(said, cells, chances.astype(np.float32))
        return np.exp(np.float32(-self.nats) * said).take(self.phones, axis=1)


def all_paths(bigram: StateBigram, likelihoods: np.ndarray) -> np.ndarray:
    """Return each state's chance at each step of one example."""
    occupancy = np.zeros_like(likelihoods)
    _add_all_paths(*bigram[:4], likelihoods, occupancy)
    return occupancy


def mmi_gradient(
    bigram: StateBigram,
    likelihoods: np.ndarray,
    labels: np.ndarray,
    share: float = 1.0,
    boost: Boost | None = None,
) -> tuple[np.ndarray, float]:
    """Return the loss, less a constant, and its gradient at the logs of the `likelihoods`.

    Those are float32 (steps, states). Each run of labelled steps is an example. The labels make
    this `share` of the gradient's target, and the caller takes off the rest.
    """
    gradient, loss = np.zeros_like(likelihoods), 0.0
    edges = np.flatnonzero(np.diff(labels != UNLABELLED, prepend=False, append=False))
    for start, end in edges.reshape(-1, 2):
        is_new = np.diff(labels[start:end], prepend=UNLABELLED) != 0
        states, aligned = labels[start:end][is_new], np.cumsum(is_new) - 1
        band = states[(aligned[:, None] + np.arange(-BAND, BAND + 1)).clip(0, len(states) - 1)]
        steps = np.arange(start, end)[:, None]
        staying = bigram.staying[states]
        transitions = np.log(np.stack([staying, 1 - staying], axis=1))
        occupancy, total = forward_backward(
            np.log(likelihoods[steps, band], dtype=float), transitions, aligned
        )
        rivals = likelihoods[start:end]
        if boost and boost.nats:
            rivals = rivals * boost.factors(band, occupancy)
        loss += _add_all_paths(*bigram[:4], rivals, gradient[start:end]) - total
        np.subtract.at(gradient, (steps, band), (share * occupancy).astype(np.float32))
    return gradient, loss


@numba.njit(cache=True, fastmath=True, error_model="numpy")
def _add_all_paths(
    starts: np.ndarray,
    followers: np.ndarray,
    chances: np.ndarray,
    unigram: np.ndarray,
    likelihoods: np.ndarray,
    occupancy: np.ndarray,
) -> float:
    """Fill the zeroed `occupancy` by forward-backward, and return the log likelihood."""
    steps, states = likelihoods.shape
    forward, totals = occupancy, np.empty(steps, np.float32)
    for step in range(steps):
        now, leak = forward[step], np.float32(_LEAK if step else 1)
        for state in range(states if step else 0):
            mass = forward[step - 1, state]
            if mass > _PRUNED:
                for arc in range(np.uint64(starts[state]), np.uint64(starts[state + 1])):
                    now[followers[arc]] += mass * chances[arc]
        total = np.float32(0)
        for state in range(states):
            now[state] = (now[state] + leak * unigram[state]) * likelihoods[step, state]
            total += now[state]
        totals[step] = total
        for state in range(states):
            now[state] /= total
    backward, onward = np.ones(states, np.float32), np.empty(states, np.float32)
    for step in range(steps - 2, -1, -1):
        leaked = np.float32(0)
        for state in range(states):
            onward[state] = backward[state] * likelihoods[step + 1, state] / totals[step + 1]
            leaked += np.float32(_LEAK) * unigram[state] * onward[state]
        for state in range(states):
            value = leaked
            if forward[step, state] > _PRUNED:
                for arc in range(np.uint64(starts[state]), np.uint64(starts[state + 1])):
                    value += chances[arc] * onward[followers[arc]]
            backward[state] = value
            occupancy[step, state] *= value
    return np.log(totals).sum()
