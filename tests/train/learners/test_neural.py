import itertools

import numpy as np
import pytest

from offhook.acoustic.neural import load_neural
from offhook.kernels.costs import NAT
from offhook_tools.train.learners.lattice_free import _LEAK, Boost, StateBigram, mmi_gradient
from offhook_tools.train.recipes.stage import NeuralSettings
from tests.acoustic.scoring import all_costs

torch = pytest.importorskip("torch", reason="needs the neural extra")

from offhook_tools.train.learners.neural.muon import orthogonalise  # noqa: E402
from offhook_tools.train.learners.neural.tdnn import Tdnn  # noqa: E402

SETTINGS = NeuralSettings(width=48, bottleneck=16, dilations=(1, 1, 3), look_ahead=2)


def test_the_engine_runs_the_network_that_was_trained():
    torch.manual_seed(0)
    rng, deviations, priors = (
        np.random.default_rng(0),
        np.array([400, 200, 50, 30]),
        np.linspace(-1, -4, 21),
    )
    network = Tdnn(SETTINGS, deviations, 21)
    features = rng.normal(0, deviations, (60, 4)).astype(np.int16)
    # Another example goes first in the batch, and must leave no trace.
    frames = np.concatenate([features[::-1], features, np.zeros((6, 4), np.int16)]).reshape(
        -1, 3, 4
    )
    peaks = []
    with torch.no_grad():
        logits = network(torch.tensor(frames), torch.tensor([*range(20), *range(22)]), peaks)[
            22:
        ].numpy()
    arrays = network.quantised(np.array(peaks), priors)
    scorer = load_neural(
        {"stride": 3, "delay": 2, "stacked": 5, "pause_states": 2}, arrays, 4, 21, 1.0
    )
    assert logits.std(axis=0).min() > 0.05
    assert -all_costs(scorer, features)[:, :21] / NAT == pytest.approx(logits - priors, abs=0.015)

    recovered = Tdnn(SETTINGS, np.ones(4), 21)
    recovered.load_quantised(arrays, np.array(peaks), priors)
    for name, tensor in recovered.state_dict().items():
        assert tensor.numpy() == pytest.approx(
            network.state_dict()[name].numpy(), abs=0.003, rel=0.001
        )


def test_the_mmi_gradient_equals_sums_over_all_paths():
    rng = np.random.default_rng(0)
    bigram = StateBigram.of_counts(counts := np.array([[9, 3, 0], [1, 5, 4], [6, 0, 2]]))
    likelihoods, labels = (
        rng.uniform(0.1, 2, (6, 3)).astype(np.float32),
        np.array([-1, 0, 1, 1, 2, 2]),
    )
    chances = (1 - _LEAK) * counts / (
        counts.sum(axis=1, keepdims=True) + 1
    ) + _LEAK * bigram.unigram
    everything, right = np.zeros((2, 6, 3))
    for path in itertools.product(range(3), repeat=5):
        cells = (np.arange(1, 6), np.array(path))
        weight, pairs = likelihoods[cells].prod(), list(itertools.pairwise(path))
        everything[cells] += (
            weight * bigram.unigram[path[0]] * np.prod([chances[pair] for pair in pairs])
        )
        if [state for state, _ in itertools.groupby(path)] == [0, 1, 2]:
            right[cells] += weight * np.prod(
                [bigram.staying[a] if a == b else 1 - bigram.staying[a] for a, b in pairs]
            )
    gradient, loss = mmi_gradient(bigram, likelihoods, labels)
    assert gradient == pytest.approx(
        everything / everything[1].sum() - right / right[1].sum(), abs=1e-4
    )
    assert loss == pytest.approx(np.log(everything[1].sum() / right[1].sum()), abs=1e-4)


def test_a_boost_keeps_pushing_against_a_beaten_rival_only_if_it_is_another_phone():
    bigram, labels = StateBigram.of_counts(np.full((3, 3), 100)), np.zeros(1, int)
    likelihoods = np.array([[20, 1, 1]], np.float32)
    boost = Boost(np.log(21), phones=np.array([4, 4, 7]))
    plain, _ = mmi_gradient(bigram, likelihoods, labels)
    boosted, _ = mmi_gradient(bigram, likelihoods, labels, boost=boost)
    assert plain[0] == pytest.approx([-2 / 22, 1 / 22, 1 / 22], abs=1e-5)
    assert boosted[0] == pytest.approx([-22 / 42, 1 / 42, 21 / 42], abs=1e-5)


def test_a_boost_is_shared_among_the_phones_that_a_step_may_be_in():
    boost = Boost(2.0, phones=np.array([0, 0, 1, 2]))
    factors = boost.factors(np.array([[0, 1, 2]]), np.array([[0.5, 0.25, 0.25]]))
    assert np.log(factors[0]) == pytest.approx([-1.5, -1.5, -0.5, 0])


def test_muon_evens_out_singular_values():
    torch.manual_seed(0)
    values = torch.linalg.svdvals(
        orthogonalise(torch.randn(2, 8, 30) * torch.logspace(0, -1.5, 8)[:, None])
    )
    assert 0.6 < values.min() <= values.max() < 1.3
