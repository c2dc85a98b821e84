import itertools

import numpy as np
import pytest

from offhook.acoustic.units import Units
from offhook_tools.train.data.segments import SEGMENT, context_keys
from offhook_tools.train.recipes.stage import Stage
from offhook_tools.train.units.contexts import (
    ContextStatistics,
    discrete_likelihood,
    gaussian_likelihood,
)
from offhook_tools.train.units.inventory import Inventory
from offhook_tools.train.units.trees import Forest
from offhook_tools.train.units.vocabulary import relevant_contexts, vocabulary_bias

PHONES = ("SIL", "NOISE", "a", "b", "c", "d", "e")


def keys_of(contexts):
    return context_keys(np.array([(*context, 0, 3, 1) for context in contexts], SEGMENT))


def statistics(is_discrete):
    """b and c sound alike, as do d and e. The start of a depends much on which pair comes before
    it, and its end a little on whether b follows."""
    contexts, rows = list(itertools.product(range(7), [0, 2, 3, 4, 5, 6], [0, 2, 3], range(4))), []
    for phone, left, right, _ in contexts:
        means = np.full(3, [0, 0, 40, 80, 81, 120, 121][phone], float)
        means += np.array([30 * (left in (3, 4)), 0, 8 * (right == 3)]) * (phone == 2)
        shape = np.exp(-np.square(np.arange(-30, 160, 6) - means[:, None]) / 200)
        terms = shape / shape.sum(axis=1)[:, None] if is_discrete else np.c_[means, means**2 + 100]
        rows.append(50 * np.insert(terms, 0, 1, axis=1))
    return ContextStatistics(keys_of(contexts), np.array(rows))


def forest(is_discrete=False, **settings):
    stage, found = Stage(1, **settings), statistics(is_discrete)
    likelihood = discrete_likelihood if is_discrete else gaussian_likelihood(found)
    return Forest(found, likelihood, Inventory(PHONES, stage), stage)


@pytest.mark.parametrize("is_discrete", [False, True])
def test_the_first_split_is_the_planted_one(is_discrete):
    units = Units(PHONES, forest(is_discrete, states=22, frames_per_state=100).units())
    after = {left: units.states(2, left, 0, 0) for left in (0, 2, 3, 4, 5, 6)}
    assert after[3] == after[4] != after[5] == after[6] == after[2] == after[0]
    assert after[3][1:] == after[5][1:]
    assert units.states(2, 3, 6, 1) == after[3]  # a context that training never saw


def test_a_state_is_not_split_without_enough_data():
    assert len(forest(states=99, frames_per_state=2000).units()["owners"]) == 21


def test_the_discrete_likelihood_is_the_entropy_times_the_count():
    assert discrete_likelihood(np.array([[8.0, 2, 6, 8, 0]])) == pytest.approx(
        8 * (0.25 * np.log(0.25) + 0.75 * np.log(0.75))
    )


@pytest.mark.parametrize("is_discrete", [False, True])
def test_a_vocabularys_trees_ask_what_tells_its_own_contexts_apart(is_discrete):
    relevant = keys_of([(2, 3, 2, 0), (2, 3, 3, 0), (2, 3, 6, 0)])  # the last is unseen
    trees = forest(is_discrete, states=23, frames_per_state=100)
    adapted = Units(PHONES, trees.units_for(relevant))
    assert adapted.states(2, 3, 2, 0)[2] != adapted.states(2, 3, 3, 0)[2]
    assert adapted.state_count == 23
    # Contexts that the vocabulary lacks, and that sound different, must not blur its states.
    assert adapted.states(2, 3, 2, 0)[0] != adapted.states(2, 5, 2, 0)[0]


def test_a_vocabularys_trees_spend_no_state_on_a_phone_that_it_lacks():
    trees = forest(states=30, frames_per_state=100)
    general, adapted = trees.units(), trees.units_for(keys_of([(3, 2, 2, 0), (3, 4, 2, 0)]))
    assert np.count_nonzero(general["owners"][:, 0] == 2) > 3
    assert np.count_nonzero(adapted["owners"][:, 0] == 2) == 3


def test_gross_validation_prunes_a_split_that_training_cannot_support():
    relevant = keys_of([(2, 3, 2, 0), (2, 3, 3, 0)])
    assert len(forest(states=99, frames_per_state=1300).units_for(relevant)["owners"]) == 21
    assert len(forest(states=99, frames_per_state=1100).units_for(relevant)["owners"]) > 21


def test_only_a_grammars_contexts_get_a_bias(gmm, tmp_path):
    (tmp_path / "menu.txt").write_text("go no\n")
    relevant = relevant_contexts(str(tmp_path / "menu.txt"), gmm)
    g, ow, n = map(gmm.units.phones.index, ("G", "OW", "N"))
    contexts = [(ow, g, n, 2), (ow, g, 0, 2), (n, ow, ow, 1), (ow, n, g, 2)]
    bias = vocabulary_bias(
        relevant, dict(zip(keys_of(contexts).tolist(), [100, 10, 0, 100], strict=True)), 10
    )
    segments = np.array([(*context, 0, 3, 1) for context in contexts], SEGMENT)
    assert bias.of(segments) == pytest.approx([3, 2, 1, 1])
