import itertools

import numpy as np
import pytest

from offhook_tools.train.data.stays import Stays
from offhook_tools.train.data.transforms import fit_transform
from offhook_tools.train.learners.accumulate import BAND, accumulate, forward_backward, terms_of
from offhook_tools.train.learners.lattice_free import UNLABELLED, StateBigram, mmi_gradient
from offhook_tools.train.learners.mixtures.gaussians import Gaussians
from offhook_tools.train.learners.mixtures.mce import MCE_STEP, add_errors, wrong_stretches
from offhook_tools.train.learners.mixtures.mmi import MMI_STEP, add_gradient

CENTRES = np.array([[[-2, -2], [-2, 1]], [[0, 3], [0, -3]], [[2, 2], [3, -1]]], float)


def corpus(rng, examples=300):
    """Examples of three states, each a mixture of two; their true durations; and even ones."""
    lengths = rng.integers(4, 16, (examples, 3))
    states = np.repeat(np.tile(np.arange(3), examples), lengths.ravel())
    points = CENTRES[states, (rng.random(len(states)) < 0.3).astype(int)] + rng.normal(
        0, 0.4, (len(states), 2)
    )
    even = np.diff(np.linspace(0, lengths.sum(axis=1), 4, axis=1).round()).astype(np.int32)
    return points.astype(np.float32), lengths.ravel(), even.ravel()


def train(gaussians, points, durations, soft, iterations, floor=0.03, weights=None):
    states, ends = (
        np.tile(np.arange(3, dtype=np.int32), len(durations) // 3),
        np.arange(3, len(durations) + 1, 3),
    )
    likelihoods = []
    for _ in range(iterations):
        total = accumulate(
            gaussians.linear_form(),
            gaussians.first,
            points,
            Stays(
                states, durations, np.ones(len(states)) if weights is None else weights, ends, None
            ),
            np.full(3, 0.1),
            1,
            soft,
        )
        gaussians = gaussians.updated(total["moments"].astype(float), floor)
        likelihoods.append(total["likelihood"] / total["frames"])
    return gaussians, likelihoods


@pytest.mark.parametrize("soft", [False, True])
def test_known_mixtures_are_recovered_and_the_likelihood_never_falls(soft):
    rng = np.random.default_rng(0)
    points, true, even = corpus(rng)
    durations = even if soft else true  # only forward-backward can move the boundaries
    gaussians, _ = train(Gaussians.flat(np.eye(2), np.zeros(2), 4), points, durations, False, 1)
    gaussians, _ = train(gaussians, points, durations, soft, 4)
    gaussians, likelihoods = train(gaussians.split(np.full(4, 2), rng), points, durations, soft, 25)
    assert np.diff(likelihoods).min() > -1e-4
    order = np.lexsort((-gaussians.weights, gaussians.owners))[:6]
    assert gaussians.means[order] == pytest.approx(CENTRES.reshape(6, 2), abs=0.06)
    assert gaussians.variances[order] == pytest.approx(0.16, abs=0.03)
    assert gaussians.weights[order] == pytest.approx([0.7, 0.3] * 3, abs=0.03)


def test_variances_are_floored():
    points, true, _ = corpus(np.random.default_rng(0))
    gaussians, _ = train(
        Gaussians.flat(np.eye(2), np.zeros(2), 4), points, true, False, 1, floor=0.5
    )
    assert gaussians.variances[0] == pytest.approx([0.5, 2.05], abs=0.1)


def test_a_state_is_learnt_from_one_frame():
    points = np.array([[1, 1], [2, 3], [-1, 0]], np.float32)
    gaussians, _ = train(
        Gaussians.flat(np.eye(2), np.zeros(2), 4), points, np.ones(3, int), False, 1, 0.3
    )
    assert gaussians.means[:3] == pytest.approx(points)
    assert gaussians.variances[:3] == pytest.approx(0.3)


def test_a_weight_counts_as_that_many_copies():
    points, flat = (
        np.repeat([[0, 0], [4, 8]], 9, axis=0).astype(np.float32),
        Gaussians.flat(np.eye(2), np.zeros(2), 4),
    )
    gaussians, _ = train(
        flat, points, np.full(6, 3), False, 1, weights=np.array([1, 1, 1, 3, 1, 1.0])
    )
    assert gaussians.means[:2] == pytest.approx(np.array([[3, 6], [2, 4]]))


def test_the_mce_loss_falls_below_that_of_maximum_likelihood():
    """One class has a long tail, which draws its likeliest Gaussian away from the boundary."""
    rng = np.random.default_rng(0)
    centres = [np.where(rng.random(300) < 0.2, -12, 0), np.full(300, 2)]
    tokens = [
        rng.normal(centre[:, None, None], 0.6, (300, 1, 2)).repeat(5, 1).astype(np.float32)
        for centre in centres
    ]
    gaussians = Gaussians.flat(np.eye(2), np.zeros(2), 2)._replace(
        means=np.array([own.mean(axis=(0, 1)) for own in tokens]),
        variances=np.array([own.var(axis=(0, 1)) for own in tokens]),
    )
    losses = []
    for _ in range(6):
        moments, rows = np.zeros((2, 2, 5), np.float32), gaussians.linear_form()
        losses.append(
            sum(
                add_errors(
                    gaussians, rows, token, (np.full(5, right), np.full(5, 1 - right)), moments
                )
                for right in (0, 1)
                for token in tokens[right]
            )
        )
        gaussians = gaussians.moved_apart(moments, 0.03, MCE_STEP)
    assert np.diff(losses).max() < 0
    assert losses[-1] < 0.8 * losses[0]


def boundaries(gaussians):
    line = np.linspace(-1.5, 2.5, 401)
    chosen = (terms_of(line[:, None]) @ gaussians.linear_form().T).argmax(axis=1)
    return line[1:][np.diff(chosen) != 0]


@pytest.mark.parametrize("start", [-0.8, 0.8])
def test_mce_finds_the_planted_boundary_between_two_classes(start):
    """The classes differ only in their means, so the fewest errors come from halfway between."""
    rng, centres = np.random.default_rng(0), np.array([[-0.5], [1.5]])
    tokens = rng.normal(centres[:, None, None], 1, (2, 600, 1, 1)).astype(np.float32)
    gaussians = Gaussians.flat(np.eye(1), np.zeros(1), 2)._replace(means=centres + start)
    for _ in range(15):
        moments, rows = np.zeros((2, 2, 3), np.float32), gaussians.linear_form()
        for right, own in enumerate(tokens):
            for token in own:
                add_errors(
                    gaussians, rows, token, (np.array([right]), np.array([1 - right])), moments
                )
        gaussians = gaussians.moved_apart(moments, 0.03, MCE_STEP)
    assert boundaries(gaussians) == pytest.approx([0.5], abs=0.15)


def test_a_shifted_boundary_is_no_error():
    phones, right = np.array([2, 3, 4]), np.repeat([0, 1, 0], 8)
    assert wrong_stretches(right, np.repeat([0, 1, 0], [10, 7, 7]), phones) == []
    assert wrong_stretches(right, np.repeat([0, 2, 0], 8), phones) == [slice(8, 16)]


def test_forward_backward_equals_a_sum_over_all_paths():
    rng, aligned = np.random.default_rng(0), np.array([0, 0, 1, 2, 2, 2, 2])
    densities, transitions = rng.normal(size=(7, 2 * BAND + 1)), np.log(rng.dirichlet([2, 2], 3))
    expected = np.zeros_like(densities)
    for moves in itertools.product((0, 1), repeat=6):
        path = np.cumsum([0, *moves])
        if path[-1] == 2:
            cells = (np.arange(7), path - aligned + BAND)
            expected[cells] += np.exp(densities[cells].sum() + transitions[path[:-1], moves].sum())
    occupancy, total = forward_backward(densities, transitions, aligned)
    assert np.exp(total) == pytest.approx(expected[0].sum())
    assert occupancy == pytest.approx(expected / expected[0].sum())


def test_decorrelation_finds_a_planted_rotation():
    rng, mixing = (
        np.random.default_rng(0),
        np.array([[1, 0.8, 0], [-0.5, 1, 0.3], [0.2, 0, 1]]) * 300,
    )
    classes = [
        np.insert(rng.normal(0, rng.uniform(0.2, 2, 3), (2000, 3)) @ mixing.T, 0, 1, axis=1)
        for _ in range(9)
    ]
    matrix, _ = fit_transform(np.array([rows.T @ rows for rows in classes]), decorrelate=True)
    assert np.sort(np.abs(matrix @ mixing))[:, :2].max() < 0.05


def test_quantised_mixtures_can_be_recovered(gmm):
    arrays = {name[7:]: array for name, array in gmm.arrays.items() if name.startswith("scorer.")}
    gaussians = Gaussians.of_quantised(arrays)
    assert np.add.reduceat(gaussians.weights, gaussians.first[:-1]) == pytest.approx(1, abs=1e-3)
    assert all(np.array_equal(array, arrays[name]) for name, array in gaussians.quantised().items())


def unit_gaussians(centres):
    gaussians = Gaussians.flat(np.eye(1), np.zeros(1), len(centres))
    return gaussians._replace(means=np.array(centres, float)[:, None])


@pytest.mark.parametrize("start", [-0.8, 0.8])
def test_mmi_finds_the_planted_boundary_between_two_classes(start):
    rng, gaussians = np.random.default_rng(0), unit_gaussians([start - 0.5, start + 1.5])
    states = np.repeat([0, 1], 1000)
    points = rng.normal(2.0 * states - 0.5)[:, None].astype(np.float32)
    bigram = StateBigram.of_counts(np.full((2, 2), 1000))
    labels = np.insert(states, np.arange(1, len(states)), UNLABELLED)  # each frame is an example
    for _ in range(15):
        moments, rows = np.zeros((2, 2, 3), np.float32), gaussians.linear_form()
        likelihoods = np.exp(terms_of(points) @ rows.T).repeat(2, axis=0)[:-1]
        add_gradient(
            gaussians, rows, points, mmi_gradient(bigram, likelihoods, labels)[0][::2], moments
        )
        gaussians = gaussians.moved_apart(moments, 0.03, MMI_STEP)
    assert boundaries(gaussians) == pytest.approx([0.5], abs=0.15)


def test_merged_garbage_covers_the_speech_states_and_not_the_pause():
    gaussians = unit_gaussians([-9, 1, 2, 7, 8, 0])  # a pause, four of speech, and the garbage
    merged = gaussians.with_merged_garbage(1, 2, seed=0)
    assert merged.first.tolist() == [0, 1, 2, 3, 4, 5, 7]
    assert merged.means[:5] == pytest.approx(gaussians.means[:5])
    assert sorted(merged.means[5:, 0]) == pytest.approx([1.5, 7.5])
    assert merged.variances[5:, 0] == pytest.approx([1.25, 1.25])
    assert merged.weights[5:] == pytest.approx([0.5, 0.5])
