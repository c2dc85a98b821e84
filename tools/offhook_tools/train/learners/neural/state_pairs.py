"""How often each state followed each in a network's training, from one step to the next."""

import numpy as np

from offhook.model import Model


def packed(pairs: np.ndarray) -> np.ndarray:
    """Return the (states, states) counts as a model holds them."""
    seen = np.flatnonzero(pairs)
    return np.stack([seen, pairs.flat[seen]]).astype(np.uint32)


def pairs_of(model: Model) -> np.ndarray:
    states, (seen, counts) = model.units.state_count, model.arrays["scorer.pairs"]
    pairs = np.zeros((states, states), np.int32)
    pairs.flat[seen] = counts
    return pairs


def log_priors(pairs: np.ndarray) -> np.ndarray:
    steps = pairs.sum(axis=1) + 1.0
    return np.log(steps / steps.sum()).astype(np.float32)
