"""The unit of every score in the engine."""

from typing import Any

import numpy as np

NAT = 256  # a cost is minus the natural logarithm of a probability, in Q8
MAX_COST = 1 << 20  # of one arc, transition or frame, so that a few of them add up within int32
UNREACHABLE = 1 << 29


def to_cost(nats: float) -> int:
    return max(-MAX_COST, min(MAX_COST, round(nats * NAT)))


def to_costs(nats: Any) -> np.ndarray:
    return np.clip(np.rint(np.asarray(nats) * NAT), -MAX_COST, MAX_COST).astype(np.int32)
