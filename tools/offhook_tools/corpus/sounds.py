"""Sounds that a line carries and that are not words: breaths, clicks, hums and tones."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from offhook_tools.corpus import effects, filters, noise
from offhook_tools.corpus.effects import Samples
from offhook_tools.corpus.filters import RATE, Signal

_PEAK = 12_000
# Dial, ringing and busy tones of North America and Europe, then a voicemail's and a fax's.
_TONES_HZ = ((350, 440), (440, 480), (480, 620), (425,), (400, 450), (1000,), (1100,), (2100,))


def _between(low: float, high: float, rng: Generator) -> int:
    """Return the samples in a random number of seconds."""
    return round(rng.uniform(low, high) * RATE)


def _swell(length: int, rng: Generator) -> Signal:
    return np.sin(np.pi * np.linspace(0, 1, length) ** rng.uniform(0.4, 1.2)).clip(0)


def _shaped(signal: np.ndarray, sections: list[filters.Section]) -> Signal:
    signal = signal.astype(np.float32)
    filters.apply_cascade(filters.cascade(sections), signal)
    return signal


def _breath(rng: Generator) -> Signal:
    length = _between(0.25, 1, rng)
    air = noise.stretch(noise.coloured(float(rng.choice([-6, -3, 0]))), length, rng)
    tract = [filters.resonance(rng.uniform(hz, hz + 900), 8, 2) for hz in (400, 1400, 2400)]
    return _shaped(air, tract) * _swell(length, rng)


def _click(rng: Generator) -> Signal:
    length = _between(0.005, 0.12, rng)
    knock = rng.standard_normal(length) * np.exp(np.linspace(0, -7, length))
    return _shaped(knock, [filters.resonance(rng.uniform(150, 3500), rng.uniform(0, 25), 4)])


def _hum(rng: Generator) -> Signal:
    """A voice behind closed lips, held for longer than the nasal of any word."""
    length = _between(0.5, 1.8, rng)
    turns = rng.normal(0, 0.08, 4).cumsum()
    drift = np.interp(np.linspace(0, 3, length), np.arange(4), turns)
    pitch = rng.uniform(85, 260) * np.exp(drift + rng.normal(0, 0.02, length))
    harmonics = np.arange(1, int(RATE / 2 / pitch.max()))[:, None]
    phases = 2 * np.pi * np.cumsum(pitch) / RATE * harmonics
    voice = (np.sin(phases) / harmonics ** rng.uniform(1, 2.5)).sum(axis=0)
    nose = [
        filters.resonance(rng.uniform(220, 330), 10, 2),
        filters.resonance(rng.uniform(700, 1300), -12, 2),
        filters.resonance(rng.uniform(1900, 2700), rng.uniform(0, 10), 3),
    ]
    return _shaped(voice, nose) * _swell(length, rng) ** 0.3


def _tone(rng: Generator) -> Signal:
    usual = _TONES_HZ[rng.integers(len(_TONES_HZ))]
    pitches = usual if rng.random() < 0.6 else rng.uniform(300, 2800, rng.integers(1, 3))
    times = np.arange(_between(0.1, 1.5, rng)) / RATE
    return np.sin(2 * np.pi * np.outer(pitches, times)).sum(axis=0)


_MAKERS: dict[str, Callable[[Generator], Signal]] = {
    "breath": _breath,
    "click": _click,
    "hum": _hum,
    "tone": _tone,
}
SOUND_KINDS = tuple(_MAKERS)


def draw_sound(kind: str, seconds: float, rng: Generator) -> Samples:
    """Return sounds of one kind with gaps between them, at least so many seconds in all."""
    parts: list[Signal] = []
    while sum(map(len, parts)) < seconds * RATE:
        sound = _MAKERS[kind](rng)
        gap = np.zeros(_between(0.1, 0.7, rng), np.float32)
        parts += [gap, sound * (rng.uniform(0.4, 1) / np.abs(sound).max())]
    signal = np.concatenate([*parts, parts[0]], dtype=np.float32)
    return effects.quantise(signal, _PEAK, _PEAK)
