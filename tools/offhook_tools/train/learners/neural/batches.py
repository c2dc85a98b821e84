"""Examples packed into the fixed-size batches on which a neural network trains."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from offhook.acoustic.transformer import CHUNK
from offhook_tools.train.data.examples import Source
from offhook_tools.train.data.shards import Shard
from offhook_tools.train.data.stays import Labeller
from offhook_tools.train.learners.lattice_free import UNLABELLED
from offhook_tools.train.recipes.stage import NeuralSettings


class Batches(NamedTuple):
    """Each row is a step. An example's labels trail its features as the network's outputs do."""

    frames: np.ndarray  # int16 (batches, steps, stride, dimensions)
    ages: np.ndarray  # int32 (batches, steps): steps since the example began
    labels: np.ndarray  # int32 (batches, steps, stride): each frame's state, or UNLABELLED
    path: np.ndarray  # int32 (batches, steps): each step's state, or UNLABELLED
    weights: np.ndarray  # float32 (batches, steps): how much each step counts
    taught: np.ndarray  # int16 (batches, steps, draws): a teacher's states; without one, no draws


class Turn(NamedTuple):
    shard: Shard
    draw: int = 0  # each gives other simulated calls


def pack_batches(
    source: Source, labeller: Labeller, settings: NeuralSettings, turn: Turn
) -> Batches:
    shard, draw = turn
    examples = source.examples(shard, draw)
    features, stays = examples.features, labeller.stays(examples)
    states, weights = np.repeat(stays.states, stays.frames), np.repeat(stays.weights, stays.frames)
    bounds = np.concatenate([[0], np.cumsum(stays.frames)[stays.ends - 1]])
    stride, size = settings.stride, settings.batch_steps
    delay, chunk = (settings.look_ahead, 1) if settings.architecture == "tdnn" else (1, CHUNK)
    lengths = np.minimum(np.diff(bounds), (size - delay) * stride)
    used_steps = -(-lengths // stride) + delay
    steps = -(-used_steps // chunk) * chunk
    filled: list[int] = []
    places = []
    for example in np.random.default_rng([shard.number, draw]).permutation(len(steps)):
        batch = next(
            (n for n, used in enumerate(filled) if used + steps[example] <= size), len(filled)
        )
        filled += [0] * (batch == len(filled))
        places.append((example, batch, filled[batch]))
        filled[batch] += steps[example]
    if len(filled) > 4 and filled[-1] < size // 2:  # it would be a noisy step at full cost
        filled.pop()
    frames = np.zeros((len(filled), size * stride, features.shape[1]), np.int16)
    labels = np.full(frames.shape[:2], UNLABELLED, np.int32)
    ages = np.zeros((len(filled), size), np.int32)
    path, counted = np.full(ages.shape, UNLABELLED, np.int32), np.ones(ages.shape, np.float32)
    taught = np.zeros((*ages.shape, examples.taught.shape[1]), np.int16)
    firsts = np.cumsum([0, *-(-np.diff(bounds) // stride)])
    for example, batch, start in places:
        if batch < len(filled):
            own = slice(bounds[example], bounds[example] + lengths[example])
            frames[batch, start * stride :][: lengths[example]] = features[own]
            labels[batch, (start + delay) * stride :][: lengths[example]] = states[own]
            ages[batch, start : start + steps[example]] = np.arange(steps[example])
            labelled = (batch, slice(start + delay, start + used_steps[example]))
            path[labelled] = spread_over_steps(states[own], stride)
            counted[labelled] = weights[own][::stride]
            if taught.size:
                taught[labelled] = examples.taught[firsts[example] :][: used_steps[example] - delay]
    stepped = frames.reshape(*ages.shape, stride, features.shape[1])
    return Batches(stepped, ages, labels.reshape(*ages.shape, stride), path, counted, taught)


def repeated(
    shards: Iterable[Batches], repeats: int, rng: Generator
) -> Iterator[tuple[tuple[np.ndarray, ...], float]]:
    """Yield each batch so many times, each with its share of a shard's work.

    Most wait in a pool, so that many other batches come between two uses of one.
    """
    pool: list[tuple[tuple[np.ndarray, ...], float]] = []
    for batches in shards:
        rows = list(zip(*batches, strict=True))
        pool += [(batch, 1 / (len(rows) * repeats)) for batch in rows] * repeats
        rng.shuffle(pool)
        waiting = len(pool) * (repeats - 1) // repeats
        yield from pool[waiting:]
        del pool[waiting:]
    yield from pool


def spread_over_steps(states: np.ndarray, stride: int) -> np.ndarray:
    """Turn each frame's state into each step's, keeping a step for even the briefest state.

    The search cannot skip a state, so the network must learn to show them all in fast speech.
    """
    ends = np.flatnonzero(np.diff(states, append=UNLABELLED)) + 1
    steps, order = -(-len(states) // stride), np.arange(1, len(ends) + 1)
    if len(ends) > steps:
        return np.full(steps, UNLABELLED)
    slack = np.rint(ends / stride) - order
    pushed, pulled = np.maximum.accumulate(slack), np.minimum.accumulate(slack[::-1])[::-1]
    slack = ((pushed + pulled) // 2).clip(0, steps - len(ends))
    slack[-1] = steps - len(ends)
    return np.repeat(states[ends - 1], np.diff(slack + order, prepend=0).astype(int))


def count_states(states: int, batches: Batches) -> np.ndarray:
    """Return (states, states): how often each state follows each, from one step to the next."""
    before, after = batches.path[:, :-1].ravel(), batches.path[:, 1:].ravel()
    known = (before != UNLABELLED) & (after != UNLABELLED) & (batches.ages[:, 1:].ravel() > 0)
    pairs = before[known].astype(np.int64) * states + after[known]
    return np.bincount(pairs, minlength=states * states).reshape(states, states)
