import numpy as np
import pytest
import scipy.fft

from offhook.channel.cms import ChannelSettings
from offhook.errors import SettingsError
from offhook.frontend.mfcc import CEPSTRUM_ONE, FLOOR, mel_filters
from offhook.frontend.settings import FrontEndSettings
from offhook_tools.train.features import Listener
from tests.speech import pause, say

FROZEN = ChannelSettings(30_000, 30_000, 30_000, 30_000)  # the bias all but stays at the prior


def reference_cepstra(samples, settings):
    margin = (settings.window - settings.shift) // 2
    padded = np.pad(samples.astype(float), (margin, settings.window))
    starts = np.arange(len(samples) // settings.shift) * settings.shift
    frames = padded[starts[:, None] + np.arange(settings.window)]
    emphasis = round(settings.preemphasis * 128) / 128
    frames -= emphasis * np.column_stack([frames[:, :1], frames[:, :-1]])
    size = 1 << (settings.window - 1).bit_length()
    power = np.abs(np.fft.rfft(frames * np.hamming(settings.window), size)) ** 2
    hertz, triangles = mel_filters(settings)
    energies = power[:, np.rint(hertz * size / settings.sample_rate).astype(int)] @ triangles.T
    floor = np.exp(FLOOR / CEPSTRUM_ONE)
    cepstra = scipy.fft.dct(np.log(np.maximum(energies, floor)), norm="ortho")[
        :, : settings.cepstra
    ]
    cepstra[:, 0] = np.log(np.maximum(energies.sum(axis=1), floor))
    return cepstra


def slope(values):
    return (values[3:-1] - values[1:-3] + 2 * (values[4:] - values[:-4])) / 10


def features_of(samples, settings, channel=FROZEN):
    return Listener(settings, channel, np.zeros(settings.cepstra)).hear(samples) / CEPSTRUM_ONE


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


def test_audio_shorter_than_a_frame_gives_no_features():
    assert features_of(np.zeros(79, np.int16), FrontEndSettings()).shape == (0, 39)


@pytest.mark.parametrize("setting", [{"window": 201}, {"high_hz": 4100}, {"cepstra": 21}])
def test_impossible_settings_fail_at_construction(setting):
    with pytest.raises(SettingsError, match=next(iter(setting))):
        FrontEndSettings(**setting)
