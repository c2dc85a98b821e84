import numpy as np
import pytest

from offhook.errors import SettingsError
from offhook.kernels.costs import NAT


def test_each_step_of_a_pause_pays_its_cost_and_no_other_step_does(default_model):
    free, dear = (default_model.with_search(pause_cost=cost).rules for cost in (0, 2))
    added = dear.transitions - free.transitions
    assert np.unique(added[: free.pause_states]).tolist() == [2 * NAT]
    assert not added[free.pause_states :].any()


def test_a_pause_cannot_earn(default_model):
    with pytest.raises(SettingsError, match="pause_cost"):
        default_model.with_search(pause_cost=-1)
