"""Each method recovers what was planted in frames drawn from the model's own codewords."""

import numpy as np
import pytest
import scipy.signal
from scipy.special import logsumexp

import offhook
from offhook.channel.activity import DECIBEL
from offhook.channel.compensation import match_frame, new_channel_state, observe_frame, survey_line
from offhook.channel.settings import METHODS
from offhook.channel.state import (
    NOISE_MEAN,
    PAUSE_CODEWORD,
    method_code,
    spectral_basis,
)
from tests.speech import pause, say

SHIFT = np.array([0, 150, -90, 60, 40, -40, 30, 0, 20, -20, 0, 10, 0])


def start(model, method):
    return new_channel_state(model.channel, method_code(method, model.channel))


def clean_frames(model, count=1500):
    """Bursts of speech between pauses, with no bias. The speech is far from the usual mean."""
    rng, books = np.random.default_rng(0), model.channel.codebooks
    speech = books.codewords[PAUSE_CODEWORD - 64 : PAUSE_CODEWORD]
    frames = rng.choice(speech[np.argsort(speech[:, 2])[:20]], count).astype(float)
    frames[:, 0] -= frames[:, 0].mean()
    frames[np.arange(count) % 60 < 20] = books.codewords[PAUSE_CODEWORD] - 500 * np.eye(13)[0]
    return frames + rng.normal(0, 12, frames.shape)


def observe(model, state, frames):
    """Return the frames as the scorer would get them."""
    frames = np.rint(frames).astype(np.int32)
    for frame in frames:
        observe_frame(model.channel, state, frame)
        frame -= state.bias
    return frames


def denoised(model, state, frames):
    """Return the frames as corrected for noise, with the bias still in them."""
    frames = np.rint(frames).astype(np.int32)
    for frame in frames:
        observe_frame(model.channel, state, frame)
    return frames


def bias_error(model, state):
    return np.linalg.norm((state.bias - model.channel.prior - SHIFT)[1:])


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("sbr", {"codebook": "ad-hoc", "nearest": 1}),
        ("sbr", {"codebook": "ad-hoc", "nearest": 4}),
        ("sbr", {"codebook": "hierarchy"}),
        ("sbr", {"codebook": "phones"}),
        ("cdcn", {}),
        ("isdcn", {}),
    ],
)
def test_a_codebook_finds_a_planted_bias_where_the_mean_misleads(gmm, method, settings):
    model, errors = gmm.with_channel(**settings), {}
    for name in (method, "cms"):
        state = start(model, name)
        observe(model, state, clean_frames(model) + model.channel.prior + SHIFT)
        errors[name] = bias_error(model, state)
    assert errors[method] < errors["cms"] * (0.3 if settings.get("nearest") == 1 else 0.75)


def test_the_soft_decision_follows_equation_4(gmm):
    model = gmm.with_channel(
        codebook="ad-hoc", codewords=16, nearest=3, prior_weight=1, level_prior_weight=800
    )
    state, prior, codewords = (
        start(model, "sbr"),
        model.channel.prior,
        model.channel.codebooks.codewords[:16],
    )
    frame = 0.6 * codewords[3] + 0.4 * codewords[9]
    frame[0] = 0
    observe(model, state, [prior - 600 * np.eye(13)[0], prior + frame])
    distances = np.square(frame - codewords).sum(axis=1)
    nearest = distances.argsort()[:3]
    expected = frame - np.average(codewords[nearest], axis=0, weights=1 / distances[nearest])
    assert 2 * (state.bias - prior)[1:] == pytest.approx(expected[1:], abs=4)


def test_stochastic_matching_weighs_frames_by_precision(gmm):
    state, books = start(gmm, "sm"), gmm.channel.codebooks
    rng, states = np.random.default_rng(0), np.arange(10, 410)
    offsets = SHIFT + rng.normal(0, 200, (len(states), 13)).round()
    for best, offset in zip(states, offsets, strict=True):
        frame = books.state_means[best] + gmm.channel.prior + offset
        match_frame(gmm.channel, state, frame.astype(np.int32), best)
    weights = books.state_precisions[states].astype(float)
    expected = (weights * offsets).sum(axis=0) / (weights.sum(axis=0) + gmm.channel.prior_weight)
    assert (state.bias - gmm.channel.prior)[1:] == pytest.approx(expected[1:], abs=2)
    assert bias_error(gmm, state) < 0.35 * np.linalg.norm(SHIFT)


def with_noise(model, frames, noise):
    basis = spectral_basis(model.front_end) / 128
    spectra = [x @ basis.T for x in (frames, noise[None])]
    speech, added = (
        shape + (x[:, 0] / 128 - logsumexp(shape, axis=1))[:, None]
        for shape, x in zip(spectra, (frames, noise[None]), strict=True)
    )
    noisy = np.logaddexp(speech, added) @ np.linalg.pinv(basis).T
    noisy[:, 0] = 128 * np.logaddexp(frames[:, 0] / 128, noise[0] / 128)
    return noisy


@pytest.mark.parametrize("method", ["cdcn", "isdcn"])
def test_a_planted_noise_is_found_and_lowered(gmm, method):
    clean, prior = clean_frames(gmm), gmm.channel.prior
    noise = prior + np.array([-420, -500, 200, *[0] * 10])
    noisy, state = with_noise(gmm, clean + prior, noise), start(gmm, method)
    corrected = denoised(gmm, state, noisy)
    # Speech that is weaker than the noise is taken for a pause, and adds a little to the level.
    assert 0 <= state.means["bias"][NOISE_MEAN, 0] - noise[0] < DECIBEL
    assert state.means["bias"][NOISE_MEAN] == pytest.approx(noise, abs=60)
    quieter = with_noise(gmm, clean + prior, noise - 8 * DECIBEL * np.eye(13)[0])
    misses = [np.square(frames - quieter)[500:, 0].mean() for frames in (corrected, noisy)]
    assert misses[0] < 0.2 * misses[1]
    distortions = [np.square(frames - clean - prior)[500:].mean() for frames in (corrected, noisy)]
    assert distortions[0] < 0.8 * distortions[1]  # the noise is lowered by 8 dB, of 37


@pytest.mark.parametrize("method", ["cdcn", "isdcn"])
def test_the_ripple_of_a_noise_is_not_magnified_into_speech(gmm, method):
    noise = gmm.channel.prior + np.array([-350, -500, 200, *[0] * 10])
    frames = np.random.default_rng(0).normal(noise, [1.2 * DECIBEL, *[60] * 12], (600, 13))
    corrected = denoised(gmm, start(gmm, method), frames)
    assert corrected[100:, 0].std() < 1.6 * frames[100:, 0].std()


def test_a_survey_gives_the_sentences_own_mean_and_holds_it(gmm):
    state, loud = start(gmm, "cms"), np.random.default_rng(0).normal(2400, 50, (70, 13)).round()
    sentence = np.vstack([np.full(13, 1000), loud])
    survey_line(gmm.channel, state, lambda: observe(gmm, state, sentence))
    first = state.bias.copy()
    assert first == pytest.approx((loud.sum(axis=0) + gmm.channel.prior) / 71, abs=1)
    observe(gmm, state, sentence + 100)
    assert (state.bias == first).all()
    survey_line(gmm.channel, state, lambda: observe(gmm, state, sentence + 100))
    assert state.bias == pytest.approx(first + 50, abs=25)


def tilted(samples):
    return scipy.signal.lfilter([0.3], [1, -0.85], samples + pause(9)[: len(samples)]).astype(
        np.int16
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_live_call_is_recognised_the_same_in_any_chunks(gmm, method):
    network = offhook.compile_grammar("builtin:digits?length=4", gmm)
    samples = np.concatenate([say("four two seven one"), pause(1), say("nine eight zero six")])
    samples += pause(9)[: len(samples)]
    results = []
    for size in (77, len(samples)):
        call = offhook.Recognizer(gmm, network, compensation=method, threshold=0)
        chunks = np.split(samples, range(size, len(samples), size))
        results.append([result for chunk in chunks for result in call.feed(chunk)] + call.finish())
    assert results[0] == results[1]
    assert [result.value for result in results[0]] == ["4271", "9806"]


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("is_surveyed", [False, True])
def test_the_estimate_follows_a_real_tilt(gmm, method, is_surveyed):
    text, slopes = "four two seven one nine eight zero six five three", []
    for line in (tilted, lambda samples: samples + pause(9)[: len(samples)]):
        call = offhook.Recognizer(
            gmm, offhook.compile_grammar("builtin:digits", gmm), compensation=method
        )
        call.survey([line(say(text))]) if is_surveyed else call.feed(line(say(text)))
        slopes.append(call.model.engine.line_of(call._call).bias[1])
    assert slopes[0] - slopes[1] > 150


def test_an_unknown_or_unsupported_method_is_refused(gmm):
    with pytest.raises(offhook.SettingsError, match=r"'rasta'.*isdcn"):
        offhook.Recognizer(gmm, offhook.compile_grammar(["yes"], gmm), compensation="rasta")
    bare = offhook.Model(
        gmm.header, {k: a for k, a in gmm.arrays.items() if k != "channel.codewords"}
    )
    with pytest.raises(offhook.SettingsError, match="lacks"):
        offhook.Recognizer(bare, offhook.compile_grammar(["yes"], bare), compensation="sbr")
