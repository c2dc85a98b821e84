import itertools

import numpy as np

from offhook.network.units import Units
from offhook_tools.train.segments import SEGMENT, context_keys
from offhook_tools.train.trees import ContextStatistics, triphone_units

PHONES = ("SIL", "NOISE", "a", "b", "c", "d", "e")


def statistics():
    """b and c sound alike, as do d and e. The start of a depends on which pair comes before it."""
    contexts = list(itertools.product(range(7), [0, 2, 3, 4, 5, 6], [0, 2, 3], range(4)))
    moments = np.zeros((len(contexts), 3, 3))
    for row, (phone, left, _, _) in zip(moments, contexts, strict=True):
        means = np.full(3, [0, 0, 40, 80, 81, 120, 121][phone], float)
        means[0] += 30 * (phone == 2 and left in (3, 4))
        row[:] = 50 * np.column_stack([np.ones(3), means, means**2 + 100])
    keys = context_keys(np.array([(*context, 0, 3, 1) for context in contexts], SEGMENT))
    return ContextStatistics(keys, moments)


def test_the_first_split_is_the_planted_one():
    units = Units(PHONES, triphone_units(statistics(), 7, 3, states=22, fewest_frames=100))
    after = {left: units.states(2, left, 0, 0) for left in (0, 2, 3, 4, 5, 6)}
    assert after[3] == after[4] != after[5] == after[6] == after[2] == after[0]
    assert after[3][1:] == after[5][1:]
    assert units.states(2, 3, 6, 1) == after[3]  # a context that training never saw


def test_a_state_is_not_split_without_enough_data():
    assert len(triphone_units(statistics(), 7, 3, states=99, fewest_frames=2000)["owners"]) == 21
