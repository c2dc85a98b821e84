import numpy as np
import pytest
import scipy.fft
import scipy.linalg
import scipy.signal

from offhook.channel.settings import ChannelSettings
from offhook.errors import SettingsError
from offhook.frontend.lpc import WHITE_NOISE_BITS, lifter
from offhook.frontend.mfcc import mel_filters
from offhook.frontend.settings import FrontEndSettings
from offhook.frontend.spectrum import CEPSTRUM_ONE, FLOOR, bin_frequencies
from offhook_tools.train.data.features import Listener
from tests.speech import pause, say

FROZEN = ChannelSettings(30_000, 30_000, 30_000, 30_000)  # the bias all but stays at the prior


def reference_power(samples, settings):
    margin = (settings.window - settings.shift) // 2
    padded = np.pad(samples.astype(float), (margin, settings.window))
    starts = np.arange(len(samples) // settings.shift) * settings.shift
    frames = padded[starts[:, None] + np.arange(settings.window)]
    emphasis = round(settings.preemphasis * 128) / 128
    frames -= emphasis * np.column_stack([frames[:, :1], frames[:, :-1]])
    hertz = bin_frequencies(settings)
    size = round(settings.sample_rate / (hertz[1] - hertz[0]))
    power = np.abs(np.fft.rfft(frames * np.hamming(settings.window), size)) ** 2
    return hertz, power[:, np.rint(hertz * size / settings.sample_rate).astype(int)]


def reference_cepstra(samples, settings):
    energies = reference_power(samples, settings)[1] @ mel_filters(settings).T
    floor = np.exp(FLOOR / CEPSTRUM_ONE)
    cepstra = scipy.fft.dct(np.log(np.maximum(energies, floor)), norm="ortho")[
        :, : settings.cepstra
    ]
    cepstra[:, 0] = np.log(np.maximum(energies.sum(axis=1), floor))
    return cepstra


def slope(values):
    return (values[3:-1] - values[1:-3] + 2 * (values[4:] - values[:-4])) / 10


def features_of(samples, settings, channel=FROZEN):
    return (
        Listener(settings, channel, np.zeros(settings.cepstra, np.int16)).hear(samples)
        / CEPSTRUM_ONE
    )


@pytest.mark.parametrize(
    "settings",
    [
        FrontEndSettings(),
        FrontEndSettings(filters=24, low_hz=120, high_hz=3700, cepstra=24),
        FrontEndSettings(window=256, preemphasis=0.95, filters=30, cepstra=15),
    ],
)
@pytest.mark.parametrize("gain", [0.02, 1.9])
def test_features_match_the_float_reference(settings, gain):
    samples = say("six of these") + pause(9, level=40)[: len(say("six of these"))]
    samples = (samples * gain).astype(np.int16)
    padded = np.pad(reference_cepstra(samples, settings), ((4, 4), (0, 0)), "edge")
    expected = np.hstack([padded[4:-4], 4 * slope(padded)[2:-2], 4 * slope(slope(padded))])
    difference = np.abs(features_of(samples, settings) - expected)
    assert difference.mean() < 0.03
    assert difference.max() < 0.4


@pytest.mark.parametrize("half_period", [1, 2, 4, 13])
def test_a_full_scale_square_wave_overflows_nothing(half_period):
    samples = np.where(np.arange(2400) // half_period % 2, 32767, -32768).astype(np.int16)
    settings = FrontEndSettings(high_hz=4000, derivatives=0)
    energies = features_of(samples, settings)[:, 0]
    assert energies == pytest.approx(reference_cepstra(samples, settings)[:, 0], abs=0.05)


def noisy_speech():
    return say("six of these") + pause(9, level=40)[: len(say("six of these"))]


@pytest.mark.parametrize("poles", [8, 16])
def test_lpc_cepstra_match_the_float_reference(poles):
    settings = FrontEndSettings(analysis="lpc", window=240, poles=poles, derivatives=0)
    hertz, power = reference_power(noisy_speech(), settings)
    lags = power @ np.cos(2 * np.pi * np.outer(hertz / 8000, np.arange(poles + 1)))
    lags[:, 0] *= 1 + 2.0**-WHITE_NOISE_BITS
    filters = [np.r_[1, -scipy.linalg.solve_toeplitz(r[:-1], r[1:])] for r in lags]
    cepstra = np.fft.irfft(-2 * np.log(np.abs(np.fft.rfft(filters, 4096))))[:, :13]
    features = features_of(noisy_speech(), settings)
    assert np.abs(features - cepstra * lifter(settings))[:, 1:].mean() < 0.02
    assert features[:, 0] == pytest.approx(np.log(power.sum(axis=1)), abs=0.2)


def test_lpc_recovers_a_known_resonance():
    pole = 0.9 * np.exp(2j * np.pi * 1000 / 8000)
    source = np.random.default_rng(0).normal(0, 500, 40_000)
    samples = scipy.signal.lfilter([1], np.poly([pole, pole.conjugate()]), source).astype(np.int16)
    settings = FrontEndSettings(
        analysis="lpc", window=400, preemphasis=0, low_hz=0, high_hz=4000, poles=2, derivatives=0
    )
    orders = np.arange(1, 13)
    found = features_of(samples, settings).mean(axis=0) / lifter(settings)
    assert found[1:] == pytest.approx(2 * (pole**orders).real / orders, abs=0.04)


def test_warped_cepstra_match_the_float_reference():
    settings = FrontEndSettings(analysis="warped", cepstra=15, derivatives=0)
    hertz, power = reference_power(noisy_speech(), settings)
    mels = np.linspace(*np.log1p(np.array([200, 3500]) / 700), 4001)
    bins = np.abs(700 * np.expm1((mels[1:] + mels[:-1]) / 2)[:, None] - hertz).argmin(axis=1)
    warped = np.log(np.maximum(power, np.exp(FLOOR / CEPSTRUM_ONE)))[:, bins]
    expected = scipy.fft.dct(warped, norm="ortho")[:, 1:15] * np.sqrt(20 / 4000)
    assert np.abs(features_of(noisy_speech(), settings)[:, 1:] - expected).mean() < 0.03


def test_the_energy_can_have_other_derivatives_than_the_cepstra():
    everything = features_of(noisy_speech(), FrontEndSettings(cepstra=15))
    chosen = features_of(noisy_speech(), FrontEndSettings(cepstra=15, derivatives=1, energy=(1, 2)))
    assert np.array_equal(chosen, everything[:, 1:31])


def test_audio_shorter_than_a_frame_gives_no_features():
    assert features_of(np.zeros(79, np.int16), FrontEndSettings()).shape == (0, 39)


@pytest.mark.parametrize("setting", [{"window": 201}, {"high_hz": 4100}, {"cepstra": 21}])
def test_impossible_settings_fail_at_construction(setting):
    with pytest.raises(SettingsError, match=next(iter(setting))):
        FrontEndSettings(**setting)
