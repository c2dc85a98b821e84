"""Drive a scorer by itself."""

import numba
import numpy as np

from offhook.acoustic.scorer import (
    accept_features,
    drain_scorer,
    gains_by_waiting,
    new_scorer_state,
    score_states,
)


@numba.njit
def all_costs(scorer, features, waits=False):
    """Return (steps, states + 2): every state's cost, then those of any speech and any pause."""
    state, wanted = new_scorer_state(scorer), np.arange(scorer.states).astype(np.int32)
    costs, step, ready = np.zeros((len(features), scorer.states + 2), np.int32), 0, 0
    frame = np.zeros(features.shape[1] + 1, np.int16)
    for index in range(len(features) + scorer.delay + 2):
        if index < len(features):
            for k in range(features.shape[1]):
                frame[k] = features[index, k]
            ready += accept_features(scorer, state, frame)
        else:
            ready += drain_scorer(scorer, state)
        while step < ready and not (
            waits and index < len(features) and gains_by_waiting(scorer, state)
        ):
            costs[step, -2], costs[step, -1] = score_states(scorer, state, wanted, costs[step])
            step += 1
    return costs[:step]
