import numpy as np
import pytest

from offhook_tools.train.data.stays import Stays
from offhook_tools.train.learners.discrete import smoothing
from offhook_tools.train.learners.discrete.learner import codeword_sums, counts_by, occupy


def test_known_densities_are_recovered_and_the_likelihood_never_falls():
    rng = np.random.default_rng(0)
    true, lengths = rng.dirichlet(np.full(8, 0.4), (3, 2)), rng.geometric(0.12, (1500, 3))
    states = np.tile(np.arange(3), len(lengths))
    draws = rng.random((lengths.sum(), 2, 1))
    codes = (draws > true[np.repeat(states, lengths.ravel())].cumsum(axis=2)).sum(axis=2)
    even = np.diff(np.linspace(0, lengths.sum(axis=1), 4, axis=1).round()).astype(int).ravel()
    stays = Stays(states, even, np.ones(len(states)), np.arange(3, len(states) + 1, 3), None)
    densities, likelihoods = np.full(true.shape, 1 / 8), []
    for iteration in range(10):
        near, occupancy, likelihood = occupy(
            densities, np.full(3, 0.12), codes, stays, iteration > 0
        )
        densities = smoothing.normalised(counts_by(states[near], occupancy, codes, true.shape))
        likelihoods.append(likelihood / len(codes))
        if iteration == 0:
            assert np.abs(densities - true).max() > 0.05
    assert np.diff(likelihoods[1:]).min() > -1e-5
    assert densities == pytest.approx(true, abs=0.02)


def test_co_occurrences_follow_the_papers_example():
    pairs = smoothing.co_occurrences(np.array([[[0.3, 0.5, 0.2]]], np.float32), np.array([20]))
    assert pairs[0, 0, 1] == pairs[0, 1, 0] == pytest.approx(3)


def test_the_weight_follows_equation_5():
    weights = smoothing.original_weight(np.array([0, 1, 10, 100, 5000]))
    assert weights == pytest.approx([0, 0, 0.5, 0.99, 0.99])


def test_smoothing_spreads_a_rare_model_as_its_own_phone_does():
    densities = np.array(
        [[1, 0, 0, 0], [0.5, 0.5, 0, 0], [1, 0, 0, 0], [0.5, 0, 0.5, 0], [0, 0, 0, 1]], np.float32
    )[:, None]
    result = smoothing.smoothed(densities, np.array([1, 500, 1, 500, 9]), np.array([0, 0, 1, 1, 1]))
    assert result.sum(axis=2) == pytest.approx(1)
    assert result[0, 0, 1] > 5 * result[0, 0, 2] > 0  # the matrix of all phones gives the little
    assert result[2, 0, 2] > 5 * result[2, 0, 1] > 0
    assert result[0, 0, 3] < 1e-6
    assert result[1] == pytest.approx(densities[1], abs=0.01)


@pytest.mark.parametrize("place", [0, 1])
def test_interpolation_trusts_counts_and_the_nearer_side(place):
    """State 0 is rare. State 1 shares its left context, and state 2 its right."""
    tokens, lefts, rights = np.array([1, 900, 900]), [0, 0, 1], [0, 1, 0]
    counts = (np.eye(3) * tokens)[:, None].astype(np.float32)
    total = {"counts": counts}
    for side, neighbours in (("left", lefts), ("right", rights)):
        total[f"{side}.tokens"] = np.eye(2)[neighbours] * tokens[:, None]
        total[f"{side}.counts"] = np.tensordot(np.eye(2)[neighbours].T, counts, 1)[None]
    own = smoothing.normalised(counts)
    result = smoothing.interpolated(own, total, np.zeros(3, int), np.full(3, place))
    assert result.sum(axis=2) == pytest.approx(1)
    assert result[0, 0, 1 + place] > 0.7
    assert result[1:] == pytest.approx(own[1:], abs=0.02)


def test_a_words_own_state_leans_on_its_triphone():
    tokens, sides = np.array([2, 900, 900]), np.eye(2)[[0, 0, 1]]
    counts = (np.eye(3) * tokens)[:, None].astype(np.float32)
    total = {"counts": counts}
    for side in ("left", "right"):
        total |= {
            f"{side}.tokens": sides * tokens[:, None],
            f"{side}.counts": np.ones((1, 2, 1, 3)),
        }
    result = smoothing.interpolated(
        smoothing.normalised(counts), total, np.zeros(3, int), np.zeros(3)
    )
    assert result[0, 0, 1] > 0.8


def distance(densities, true):
    """The share of the probability that is misplaced, on average."""
    return np.abs(densities - true).sum(axis=-1).mean() / 2


def test_smoothing_recovers_rare_models_from_planted_families_of_codewords():
    """Each phone groups the codewords in its own way, and each model draws from one group."""
    rng, phones = np.random.default_rng(0), np.repeat([0, 1], 200)
    families = np.array([np.arange(32) // 8, np.arange(32) % 4])[phones]
    true = (families == rng.integers(4, size=(400, 1)))[:, None] / 8
    tokens = np.where(np.arange(400) % 2, 1, 60)
    own = smoothing.normalised(rng.multinomial(3 * tokens[:, None], true).astype(np.float32))
    result, rare = smoothing.smoothed(own, tokens, phones), tokens == 1
    assert distance(own[rare], true[rare]) > 0.6
    assert distance(result[rare], true[rare]) < 0.07
    assert distance(result[~rare], true[~rare]) < distance(own[~rare], true[~rare])


@pytest.mark.parametrize("place", [0, 1])
def test_interpolation_recovers_rare_triphones_from_planted_contexts(place):
    """The nearer neighbour decides how a state sounds, and a quarter of the triphones are rare."""
    rng, sides = np.random.default_rng(0), np.indices((12, 12)).reshape(2, -1)
    true = rng.dirichlet(np.full(32, 0.3), (12, 1))[sides[place]]
    tokens = np.where(sides.sum(axis=0) % 4, 300, 1)
    counts = rng.multinomial(3 * tokens[:, None], true).astype(np.float32)
    total = {"counts": counts}
    for side, neighbours in zip(("left", "right"), np.eye(12)[sides], strict=True):
        total[f"{side}.tokens"] = neighbours * tokens[:, None]
        total[f"{side}.counts"] = np.tensordot(neighbours.T, counts, 1)[None]
    own, rare = smoothing.normalised(counts), tokens == 1
    result = smoothing.interpolated(own, total, np.zeros(144, int), np.full(144, place))
    assert distance(own[rare], true[rare]) > 0.5
    assert distance(smoothing.normalised(counts.sum(axis=0)), true[rare]) > 0.4
    assert distance(result[rare], true[rare]) < 0.12
    assert distance(result[~rare], true[~rare]) < distance(own[~rare], true[~rare])


def test_codewords_follow_a_planted_shift_that_crosses_their_borders():
    rng, codewords = np.random.default_rng(0), np.array([[0, 0], [3, 0], [6, 0.0]])
    states = rng.integers(3, size=3000)
    points = rng.normal(codewords[states] + [1.8, 0.5], 0.4).astype(np.float32)
    adapted = codewords + 1e-6
    for _ in range(6):
        sums = codeword_sums(adapted, points, np.eye(3)[states] + 0.01)
        adapted = sums[:, 1:] / sums[:, :1]
    assert adapted - codewords == pytest.approx(np.tile([1.8, 0.5], (3, 1)), abs=0.1)
