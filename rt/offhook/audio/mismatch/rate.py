"""Notice speech that runs at half or twice its speed, as it does when its rate is misstated."""

from typing import NamedTuple

import numpy as np

RATE = 8000  # of the samples that are judged
_WINDOW, _HOP, _SIZE = 512, 160, 1024
_HERTZ = RATE / _SIZE  # of a bin
_BAND = round(2000 / _HERTZ)  # all that slowed telephone speech fills
_LONGEST_PERIOD = 220  # samples: 36 Hz
_TAPER = np.hanning(_WINDOW).astype(np.float32)
_TAPER_LAGS = np.correlate(_TAPER, _TAPER, "full")[_WINDOW - 1 :][:_LONGEST_PERIOD]
_LEAST_VOICED = 8  # frames
_SHORTEST = 5600  # samples; even one digit lasts this long at half speed
_LEAST_GLIDE = 0.33  # a voice's pitch keeps moving, and an instrument holds its notes
_DULL = 0.62  # a step between samples, against their size. Slowed speech is duller than this


class _Voice(NamedTuple):
    """The first three are logarithms to base 2."""

    pitch: float
    reach: float  # the frequency below which 80% of the spectrum up to 2 kHz lies
    tempo: float  # how fast the spectrum changes
    treble: float  # in dB: 2.3 to 3.3 kHz against 0.7 to 1.7
    bass: float  # in dB: below 0.7 kHz against 0.7 to 1.7
    edge: float  # in dB: just above 2 kHz against just below
    floor: float  # in dB: the pauses against the loudest frame
    glide: float  # the share of voiced frames in which the pitch moves, but does not leap


def may_be_slowed(samples: np.ndarray) -> bool:
    """A cheap first test, which spares most short or bright speech the full one."""
    if len(samples) < _SHORTEST:
        return False
    sound = samples.astype(np.float32)
    sound -= sound.mean()
    steps = np.diff(sound)
    return bool(steps @ steps < _DULL**2 * (sound @ sound))


def speed_of(samples: np.ndarray) -> float | None:
    """0.5, 1 or 2, or None if there is too little voice to tell.

    The weights are rounded from logistic regressions on training speech.
    """
    voice = _measure(samples.astype(np.float32))
    if voice is None:
        return None
    slowness = -3.9 * voice.pitch + 1.9 * voice.reach - 7.8 * voice.tempo + 6
    haste = 4.8 * voice.pitch - 0.3 * voice.reach + 6 * voice.tempo - 37.2
    is_voice = voice.glide >= _LEAST_GLIDE
    # Telephone speech that is slowed ends sharply at 2 kHz, where a muffled voice only fades.
    is_hollow = voice.treble < -35 or (voice.treble < -24 and slowness > 0)
    if is_hollow and voice.edge < -12 and (is_voice or voice.treble < -45):
        return 0.5
    if not is_voice:
        return None
    if voice.floor > -30:  # noise steadies the spectrum, which looks like a slow tempo
        slowness -= 2
    if slowness > 4 or (voice.pitch < np.log2(70) and slowness > 1.5):  # no adult's is so low
        return 0.5
    return 2 if haste > 3.5 and voice.bass < 2 else 1


def _measure(sound: np.ndarray) -> _Voice | None:
    if len(sound) < _WINDOW + _LEAST_VOICED * _HOP:
        return None
    frames = np.lib.stride_tricks.sliding_window_view(sound, _WINDOW)[::_HOP]
    spectra = np.abs(np.fft.rfft((frames - frames.mean(1, keepdims=True)) * _TAPER, _SIZE)) + 1
    power = spectra**2
    energy = power[:, 10:_BAND].sum(1)
    loud = energy > energy.max() / 100
    periods, voiced = _periods(spectra[loud, :_BAND])
    voice = spectra[loud][voiced]
    if len(voice) < _LEAST_VOICED or not _is_like_speech(voice[:, :_BAND], energy):
        return None
    below = voice[:, 4:_BAND].cumsum(1)
    reach = _HERTZ * (4 + (below < 0.8 * below[:, -1:]).sum(1))
    bands = np.log(power[:, 16:_BAND].reshape(len(power), 10, -1).sum(2) + energy.max() * 1e-4)
    tempo = np.abs(bands[2:] - bands[:-2])[loud[1:-1]].mean() + 1e-3
    lifted = (power[loud] / energy[loud, None]).mean(0)
    middle = lifted[90:218].sum()
    steps = np.abs(np.diff(np.log2(np.maximum(periods, 1))))[voiced[1:] & voiced[:-1]]
    return _Voice(
        pitch=np.log2(RATE / np.median(periods[voiced])),
        reach=np.log2(np.median(reach)),
        tempo=np.log2(tempo),
        treble=_decibels(lifted[294:422].sum() / middle),
        bass=_decibels(lifted[10:90].sum() / middle),
        edge=_decibels(lifted[270:422].sum() / lifted[205:250].sum()),
        floor=_decibels(np.quantile(energy, 0.1) / energy.max()),
        glide=np.count_nonzero((steps > 0) & (steps < 0.2)) / max(len(steps), 1),
    )


def _decibels(ratio: float) -> float:
    return float(10 * np.log10(ratio))


def _periods(spectra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's likeliest period, and whether it has one."""
    lags = np.fft.irfft(spectra, _SIZE)[:, :_LONGEST_PERIOD]
    lags = lags / lags[:, :1] / np.sqrt(_TAPER_LAGS / _TAPER_LAGS[0])
    lags[:, :10] = 0
    lags[np.arange(_LONGEST_PERIOD) < (lags < 0).argmax(1)[:, None]] = 0
    return lags.argmax(1), lags.max(1) > 0.33


def _is_like_speech(voice: np.ndarray, energy: np.ndarray) -> bool:
    """Tones have too few partials, and hums and most music too few pauses."""
    breadth = (voice > voice.max(1, keepdims=True) / 30).mean()
    return bool(breadth > 0.1 and np.quantile(energy, 0.1) < energy.max() / 20)
