"""Background noise for a simulated line. A source is a loop of samples, entered at any point."""

import functools
import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from offhook.errors import SettingsError
from offhook_tools.corpus.filters import RATE, Signal

Source = NDArray[np.int16] | Signal

_LOOP_SAMPLES = 1 << 18
_COLOURS = (-6, -4.5, -3, -1.5, 0, 3)  # dB an octave: brown, through pink and white, to blue
_TRIES_FOR_SOUND = 8
_SILENT_POWER = 4.0  # a mean square no higher is rounding, or a codec's idle output
_LOOP_POWER = 1e6


class Recordings(Protocol):
    """Arrays of 8 kHz samples: a list, or an AudioStore."""

    def __len__(self) -> int: ...

    def __getitem__(self, index: int, /) -> NDArray[np.int16]: ...


def draw_sources(
    kinds: Sequence[str], rng: Generator, noises: Recordings | None, voices: Recordings | None
) -> tuple[Source, ...]:
    """Choose what sounds behind one caller, from those kinds for which there is material."""
    material = {"recorded": noises, "babble": voices}
    usable = [kind for kind in kinds if kind not in material or material[kind]]
    if not usable:
        raise SettingsError(
            f"line setting noise_kinds is {list(kinds)}, but no recordings were given for that;"
            " give some, or add coloured or hum"
        )
    kind = usable[rng.integers(len(usable))]
    if kind == "coloured":
        return (coloured(_COLOURS[rng.integers(len(_COLOURS))]),)
    if kind == "hum":
        return (_hum(50 if rng.random() < 0.5 else 60, rolloff=int(rng.integers(1, 4)) / 2),)
    recordings = material[kind] or ()
    count = rng.integers(3, 7) if kind == "babble" else 1
    return tuple(recordings[int(rng.integers(len(recordings)))] for _ in range(count))


def add_noise(signal: Signal, sources: Sequence[Source], power: float, rng: Generator) -> None:
    """Add an equally loud stretch of each source in place, with this mean square in all."""
    noise = _sounding_stretch(sources[0], len(signal), rng)
    if len(sources) > 1:
        _scale_to(noise, 1)
        for source in sources[1:]:
            noise += _scale_to(_sounding_stretch(source, len(signal), rng), 1)
    signal += _scale_to(noise, power)


def stretch(source: Source, length: int, rng: Generator) -> Signal:
    """Copy `length` samples from a random point of a loop."""
    result = np.zeros(length, np.float32)
    start, filled = int(rng.random() * len(source)), 0
    while filled < length and len(source):
        piece = source[start : start + length - filled]
        result[filled : filled + len(piece)] = piece
        start, filled = 0, filled + len(piece)
    return result


@functools.cache
def coloured(db_per_octave: float) -> Signal:
    """Gaussian noise with this slope. It is flat below 100 Hz, where a line would waste it."""
    rng = np.random.default_rng(round(100 + 10 * db_per_octave))
    hz = np.maximum(np.fft.rfftfreq(_LOOP_SAMPLES, 1 / RATE), 100)
    gain = 10 ** (db_per_octave * np.log2(hz) / 20)
    spectrum = np.fft.rfft(rng.standard_normal(_LOOP_SAMPLES)) * gain
    return _scale_to(np.fft.irfft(spectrum).astype(np.float32), _LOOP_POWER)


@functools.cache
def _hum(mains_hz: int, rolloff: float) -> Signal:
    """One second of mains harmonics, with the odd ones stronger."""
    spectrum = np.zeros(RATE // 2 + 1, complex)
    harmonics = np.arange(1, RATE // 2 // mains_hz)
    phases = np.exp(2j * np.pi * np.random.default_rng(mains_hz).random(len(harmonics)))
    spectrum[harmonics * mains_hz] = np.where(harmonics % 2, 1, 0.4) * phases / harmonics**rolloff
    return _scale_to(np.fft.irfft(spectrum).astype(np.float32), _LOOP_POWER)


def _sounding_stretch(source: Source, length: int, rng: Generator) -> Signal:
    """Clips of noise are often padded with silence, which no gain would make audible."""
    for _ in range(_TRIES_FOR_SOUND):
        result = stretch(source, length, rng)
        if result @ result > _SILENT_POWER * length:
            break
    return result


def _scale_to(signal: Signal, power: float) -> Signal:
    if energy := float(signal @ signal):
        signal *= math.sqrt(power * len(signal) / energy)
    return signal
