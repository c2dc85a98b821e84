import numpy as np
import pytest
from scipy.stats import norm

from offhook.acoustic.discrete import TABLE_NAT, load_discrete
from offhook.acoustic.mixtures import load_mixtures
from offhook.acoustic.neural import load_neural
from offhook.kernels.costs import NAT
from offhook.kernels.lanes import deinterleave
from offhook_tools.train.data.codebooks import Codebooks
from offhook_tools.train.data.features import Listener
from offhook_tools.train.learners.mixtures.gaussians import Gaussians
from tests.acoustic.scoring import all_costs
from tests.speech import pause, say


def test_mixture_costs_match_the_float_reference():
    rng, sizes, dimensions = np.random.default_rng(0), [1, 16, 17, 5, 40], 39
    first = np.cumsum([0, *sizes])
    gaussians = Gaussians(
        transform=(np.eye(dimensions) + rng.normal(0, 0.05, (dimensions, dimensions))) / 100,
        centre=rng.normal(0, 0.2, dimensions),
        first=first,
        weights=np.concatenate([rng.dirichlet(np.ones(size)) for size in sizes]),
        means=rng.normal(0, 0.6, (first[-1], dimensions)),
        variances=rng.uniform(0.3, 1.2, (first[-1], dimensions)),
    )
    features = rng.normal(0, 80, (200, dimensions)).astype(np.int16)
    points = features @ gaussians.transform.T - gaussians.centre
    densities = norm.logpdf(points[:, None], gaussians.means, np.sqrt(gaussians.variances))
    expected = -np.maximum.reduceat(
        densities.sum(axis=2) + np.log(gaussians.weights), first[:-1], 1
    )
    expected = np.column_stack([expected, expected[:, :2].min(axis=1)])

    scorer = load_mixtures({"pause_states": 2}, gaussians.quantised(), dimensions, 4, 1.0)
    difference = np.abs(all_costs(scorer, features) / NAT - expected)
    assert expected.std() > 5
    assert difference.mean() < 0.4
    extreme = rng.choice([-32767, 32767], features.shape).astype(np.int16)
    assert all_costs(scorer, extreme).min() > expected.max() * NAT


def test_discrete_costs_match_the_float_reference():
    rng = np.random.default_rng(0)
    books = Codebooks(
        rng.normal(0, 0.004, (18, 13)), rng.normal(size=18), rng.normal(size=(3, 48, 6))
    )
    table, features = (
        rng.integers(0, 256, (3, 48, 21), np.uint8),
        rng.normal(0, 80, (300, 13)).astype(np.int16),
    )
    scorer = load_discrete({"pause_states": 2}, books.quantised() | {"table": table}, 13, 21, 1.0)
    points = (features @ books.transform.T - books.centre).reshape(-1, 3, 1, 6)
    codes = np.square(points - books.codewords).sum(axis=3).argmin(axis=2)
    expected = table[np.arange(3), codes].sum(axis=1) * NAT // TABLE_NAT
    expected = np.column_stack([expected, expected[:, 2:].min(axis=1), expected[:, :2].min(axis=1)])
    # Rounding moves a few points across the border between two codewords.
    assert (all_costs(scorer, features) == expected).all(axis=1).mean() > 0.88
    assert np.array_equal(books.encode(features), codes)


def as_bytes(rows):
    """Round each row to 256 levels between its least and its most."""
    least = rows.min(axis=1, keepdims=True)
    step = np.maximum(1, np.ceil((rows.max(axis=1, keepdims=True) - least) / 255))
    return least + step * np.floor((rows - least) * (2**22 // step) / 2**22 + 0.5)


def reference_network(header, arrays, features, rounds):
    """The network in floats, on the engine's own weights and scales."""

    def layer(name, index, inputs):
        weights = deinterleave(arrays[f"{name}.weights"][index]).astype(float)
        scales = arrays[f"{name}.multipliers"][index] / 2**24
        sums = (as_bytes(inputs) if rounds else inputs) @ weights.T * scales
        return (np.floor(sums + 0.5) if rounds else sums) + arrays[f"{name}.biases"][index]

    def earlier(rows, steps):
        return np.pad(rows, ((steps, 0), (0, 0)))[: len(rows)]

    stride, delay, stacked = header["stride"], header["delay"], header["stacked"]
    steps = -(-len(features) // stride) + delay
    frames = features * arrays["input_gains"] / 256
    frames = np.floor(frames) if rounds else frames
    frames = np.pad(frames, ((stacked - stride, steps * stride), (0, 0)))
    stacks = np.stack([frames[step * stride :][:stacked].ravel() for step in range(steps)])
    hidden = np.maximum(0, layer("first", 0, stacks))
    for block, dilation in enumerate(arrays["dilations"]):
        narrow = layer("down", block, hidden)
        taps = np.hstack([earlier(narrow, tap * dilation) for tap in range(3)])
        hidden = earlier(hidden, int(block < delay)) + np.maximum(0, layer("up", block, taps))
    return -layer("last", 0, layer("down", -1, hidden))[delay:]


@pytest.mark.parametrize("frames", [1, 2, 3, 100])
def test_neural_costs_match_the_float_reference(default_model, frames):
    header, states = default_model.header["scorer"], default_model.units.state_count
    arrays = {k[7:]: a for k, a in default_model.arrays.items() if k.startswith("scorer.")}
    features = (
        np.random.default_rng(0).normal(0, 1, (frames, 24)) * 2**18 / arrays["input_gains"]
    ).astype(np.int16)
    costs = all_costs(load_neural(header, arrays, 24, states, 1.0), features)
    exact, unrounded = (reference_network(header, arrays, features, r) for r in (True, False))
    assert exact.std() > NAT
    assert np.array_equal(costs[:, :states], exact[:, :states])
    if len(exact) > 1:  # the mean of a single step is mostly chance
        assert np.abs(exact - unrounded).mean() < 0.025 * exact.std()


def test_steps_that_wait_for_each_other_get_the_same_costs(default_model):
    features = Listener.of(default_model).hear(say("four two seven one"))
    scorer = default_model.with_search(rest_db=0).scorer
    assert np.array_equal(all_costs(scorer, features, True), all_costs(scorer, features, False))


def test_the_default_model_looks_at_most_120_ms_ahead(default_model):
    rng, scorer = np.random.default_rng(0), default_model.scorer
    features = rng.normal(0, 100, (90, default_model.front_end.dimensions)).astype(np.int16)
    changed = np.concatenate([features[:62], -features[62:]])
    first_step = np.flatnonzero(
        (all_costs(scorer, features) != all_costs(scorer, changed)).any(axis=1)
    )[0]
    assert 0 < (62 - first_step * scorer.stride) * default_model.front_end.frame_seconds <= 0.12


def test_the_network_rests_in_a_steady_pause_and_wakes_for_speech(default_model):
    samples = np.concatenate([pause(3), say("seven") + pause(9)[: len(say("seven"))], pause(1)])
    features = Listener.of(default_model).hear(samples)
    resting, restless = (
        all_costs(default_model.with_search(rest_db=margin).scorer, features) for margin in (5, 0)
    )
    repeats = [(np.diff(costs[:100], axis=0) == 0).all(axis=1) for costs in (resting, restless)]
    assert repeats[0].sum() > 80 and not repeats[1].any()
    pauses = default_model.scorer.pause_states
    voiced = [costs[:, :-1].argmin(axis=1) >= pauses for costs in (resting, restless)]
    assert voiced[1].sum() > 10 and (voiced[0] != voiced[1]).sum() <= 2
