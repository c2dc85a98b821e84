"""Sounds that a line carries and that are not words: breaths, clicks, bumps, hums, tones, tunes."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from offhook_tools.corpus import effects, filters, noise
from offhook_tools.corpus.effects import Samples
from offhook_tools.corpus.filters import RATE, Signal

_PEAK = 12_000
_RECORDED_BUMPS = 0.4
# Dial, ringing and busy tones of North America and Europe, then a voicemail's and a fax's.
_TONES_HZ = ((350, 440), (440, 480), (480, 620), (425,), (400, 450), (1000,), (1100,), (2100,))
_SCALE = (0, 2, 4, 5, 7, 9, 11, 12)  # semitones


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


def _thud(rng: Generator) -> Signal:
    """Something struck: a crack, and a few modes that ring on."""
    times, modes = np.arange(_between(0.08, 0.4, rng)) / RATE, rng.integers(1, 9)
    pitches = np.exp(rng.uniform(np.log(100), np.log(rng.choice([800, 3500])), (modes, 1)))
    decays = np.exp(-times / times[-1] * rng.uniform(3, 15, (modes, 1)))
    rings = rng.uniform(0.2, 1, (modes, 1)) * np.sin(2 * np.pi * pitches * times) * decays
    crack = rng.standard_normal(len(times)) * np.exp(-times / rng.uniform(0.002, 0.04))
    return rings.sum(axis=0) + rng.uniform(0, 1.5) * crack


def _burst(rng: Generator) -> Signal:
    """Air that starts at once and dies away, as in a cough or a puff on the microphone."""
    length = _between(0.1, 0.45, rng)
    air = noise.stretch(noise.coloured(float(rng.choice([-6, -3, 0]))), length, rng)
    gains = rng.uniform(0, 14, 3)
    tract = [
        filters.resonance(rng.uniform(hz, hz + 900), gain, 2)
        for hz, gain in zip((300, 1200, 2300), gains, strict=True)
    ]
    attack = np.minimum(1, np.arange(length) / _between(0.001, 0.03, rng))
    return _shaped(air, tract) * attack * np.exp(np.linspace(0, -rng.uniform(2, 5), length))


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


def _warble(rng: Generator) -> Signal:
    """A modem's or a fax's signalling, or the steps of an announcement's tones."""
    length, symbol = _between(0.5, 2, rng), round(RATE / rng.choice([3, 10, 45, 300, 1200]))
    pitches = rng.uniform(900, 1900) + rng.uniform(150, 500) * rng.integers(
        rng.integers(2, 4), size=length
    )
    return np.sin(2 * np.pi * np.cumsum(np.repeat(pitches[: length // symbol + 1], symbol)) / RATE)


def _notes(length: int, beat: int, key_hz: float, rng: Generator) -> Signal:
    """One instrument's part."""
    part, start = np.zeros(length, np.float32), 0
    timbre = rng.lognormal(0, 0.8, 16) / np.arange(1, 17) ** rng.uniform(0.5, 2.5)
    attack, decay, vibrato = rng.uniform(0.003, 0.08), rng.uniform(0, 8), rng.choice([0, 0, 0.01])
    while start < length:
        span = beat * int(rng.choice([1, 1, 2, 4]))
        times = np.arange(min(span + beat // 2, length - start), dtype=np.float32) / RATE
        hz = key_hz * 2 ** (rng.choice(_SCALE) / 12)
        harmonics = np.arange(1, min(16, int(RATE / 2 / hz)) + 1, dtype=np.float32)
        phases = 2 * np.pi * hz * (times + vibrato * np.sin(35 * times) / 35)
        note = timbre[: len(harmonics)] @ np.sin(np.outer(harmonics, phases))
        envelope = np.minimum(times, times[::-1]).clip(0, attack) / attack * np.exp(-decay * times)
        part[start : start + len(times)] += note * envelope * (rng.random() < 0.85)
        start += span
    return part


def _tune(rng: Generator) -> Signal:
    length, beat, key_hz = _between(2, 5, rng), _between(0.1, 0.4, rng), rng.uniform(65, 130)
    octaves = 2.0 ** rng.integers(4, size=rng.integers(1, 5))
    parts = sum(_notes(length, beat, key_hz * octave, rng) for octave in octaves)
    return (parts + rng.normal(0, 1e-3, length)).astype(np.float32)


_MAKERS: dict[str, Callable[[Generator], Signal]] = {
    "breath": _breath,
    "click": _click,
    "hum": _hum,
    "tone": _tone,
    "warble": _warble,
    "tune": _tune,
}
SOUND_KINDS = tuple(_MAKERS)


def draw_bump(noises: noise.Recordings, rng: Generator) -> Signal:
    """Return one brief sound, at any level. It may be the loudest moment of a recording."""
    if len(noises) and rng.random() < _RECORDED_BUMPS:
        heard = noise.stretch(noises[int(rng.integers(len(noises)))], 3 * RATE, rng)
        loudest = int(effects.frame_powers(heard).argmax()) * effects.FRAME
        start = max(0, loudest - _between(0, 0.1, rng))
        cut = heard[start : start + _between(0.12, 0.45, rng)]
        return cut * _swell(len(cut), rng).astype(np.float32) ** 0.3
    make = (_thud, _thud, _thud, _burst, _burst, _click, _tone)[rng.integers(7)]
    return make(rng)[: RATE // 2].astype(np.float32)


def draw_sound(kind: str, seconds: float, rng: Generator) -> Samples:
    """Return sounds of one kind with gaps between them, at least so many seconds in all."""
    parts: list[Signal] = []
    while sum(map(len, parts)) < seconds * RATE:
        sound = _MAKERS[kind](rng)
        gap = np.zeros(_between(0.1, 0.7, rng), np.float32)
        parts += [gap, sound * (rng.uniform(0.4, 1) / np.abs(sound).max())]
    signal = np.concatenate([*parts, parts[0]], dtype=np.float32)
    return effects.quantise(signal, _PEAK, _PEAK)
