"""On frames drawn from its own model, each estimator of the line ends at the planted answer.

The speech is far from the usual mean, so an estimator that only took the mean would fail.
"""

import numpy as np
import pytest

from offhook.channel.compensation import match_frame, survey_line
from offhook.channel.noise import NOISE_SHARES
from offhook.channel.state import FRAME, NOISE_MEAN, NOISE_OFFSET, PAUSE_CODEWORD
from tests.channel.test_compensation import SHIFT, bias_error, observe, start, with_noise

JITTER = 12
CLOSE = 0.1 * np.linalg.norm(SHIFT)
IS_PAUSE = np.arange(3000) % 60 < 20


def jitter(frames):
    return frames + np.random.default_rng(1).normal(0, JITTER, frames.shape)


def spoken(model):
    """Return codewords in bursts between pauses. Their mean level is 0, as in training."""
    codewords = model.channel.codebooks.codewords[PAUSE_CODEWORD - 64 : PAUSE_CODEWORD + 1]
    usual = codewords[(np.abs(codewords[:, 0]) < 260) & (codewords[:, 2] < 100)]
    is_loud = usual[:, 0] > 0
    chances = 1 / np.where(is_loud, usual[is_loud, 0].sum(), -usual[~is_loud, 0].sum())
    frames = np.random.default_rng(0).choice(usual, len(IS_PAUSE), p=chances / chances.sum())
    assert np.linalg.norm(frames[:, 1:].mean(axis=0)) > 5 * CLOSE
    return np.where(IS_PAUSE[:, None], codewords[-1], frames).astype(float)


def sharpened(model):
    """Return the model with codewords as narrow as the drawn frames are."""
    spread = np.array([JITTER**2], np.int32)
    return type(model)(model.header, {**model.arrays, "channel.spread": spread})


def surveyed(model, method, frames):
    model = model.with_channel(prior_weight=1)  # or a prior would hold the estimate back
    state = start(model, method)
    survey_line(model.channel, state, lambda: observe(model, state, frames))
    return state


@pytest.mark.parametrize("codebook", ["ad-hoc", "hierarchy"])
@pytest.mark.parametrize("nearest", [1, 4])
def test_sbr_recovers_the_bias(gmm, codebook, nearest):
    model = gmm.with_channel(codebook=codebook, nearest=nearest)
    frames = jitter(spoken(model) + model.channel.prior + SHIFT)
    assert bias_error(model, surveyed(model, "sbr", frames)) < CLOSE


def test_stochastic_matching_recovers_the_bias_from_the_states_that_it_chooses(gmm):
    rng, books, state = np.random.default_rng(0), gmm.channel.codebooks, start(gmm, "sm")
    states = np.arange(100, len(books.state_means), 200)
    means, deviations = (
        books.state_means[states],
        100 * np.sqrt(FRAME / books.state_precisions[states]),
    )
    said = rng.integers(len(states), size=4000)
    frames = rng.normal(means[said], deviations[said]) + gmm.channel.prior + SHIFT

    def search():
        for frame in np.rint(frames).astype(np.int32):
            costs = np.square((frame - state.bias - means) / deviations) / 2 + np.log(deviations)
            match_frame(gmm.channel, state, frame, states[costs.sum(axis=1).argmin()])

    survey_line(gmm.channel, state, search)
    assert bias_error(gmm, state) < CLOSE


def test_cdcn_recovers_the_bias_and_the_noise_together(gmm):
    model, prior = sharpened(gmm), gmm.channel.prior
    noise = prior + np.array([-560, -500, 200, *[0] * 10])
    heard = with_noise(model, spoken(model) + prior + SHIFT, noise)
    heard[IS_PAUSE] = noise
    frames = jitter(heard)
    state = surveyed(model, "cdcn", frames)
    assert state.means["bias"][NOISE_MEAN] == pytest.approx(noise, abs=JITTER)
    assert bias_error(model, state) < CLOSE
    assert bias_error(model, surveyed(model, "sbr", frames)) > 2 * CLOSE  # it knows no noise


def test_isdcn_recovers_the_bias_and_the_correction_together(gmm):
    correction, clean = np.array([460, -400, 300, -100, *[0] * 9]), spoken(gmm)
    # The share depends on the height of the frame as it is heard, with that share in it.
    heights, shares = np.arange(len(NOISE_SHARES)), NOISE_SHARES / FRAME
    clean_levels = clean[0, 0] + heights + (1 - shares) * correction[0]
    heard = clean + np.interp(clean[:, :1], clean_levels, shares) * correction
    state = surveyed(gmm, "isdcn", jitter(heard + gmm.channel.prior + SHIFT))
    assert bias_error(gmm, state) < CLOSE
    found = state.means["bias"][NOISE_OFFSET]
    assert np.linalg.norm(found - correction) < 0.1 * np.linalg.norm(correction)
