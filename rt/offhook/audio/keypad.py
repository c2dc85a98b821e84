"""Detect keypad (DTMF) tones in fixed point, a frame at a time, to the limits of ITU-T Q.24.

Two stages. A *glance* at the newest 11 ms, at least every 10 ms, asks which key they most
resemble; on speech that is nearly all the work. While glances agree, the last 30 ms are
*examined*: a steady envelope, both frequencies in tune, and little else in the spectrum.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from offhook.errors import SettingsError
from offhook.kernels.decorators import frame_kernel, inline_kernel, kernel
from offhook.kernels.lanes import aligned_copy, interleave
from offhook.kernels.vector import multiply, stay_apart

KEYS = "123A456B789C*0#D"
NO_KEY = -1

_TONES_HZ = (697, 770, 852, 941, 1209, 1336, 1477, 1633)  # four rows, then four columns
_PEAK_AT_0_DBM0 = 22657
_QUIETEST_DBM0 = -43

# Errors of frequency, in thousandths. A keypad makes both tones from one clock, so they err alike.
# Two harmonics of a voice can come near a key only by erring apart, which we call skew.
_MOST_ERROR = 25  # half-way between the 1.5% to accept and the 3.5% to refuse
_USUAL_SKEW, _MOST_SKEW = 17, 34

_GLANCE_SECONDS = 0.011
_HOP_SECONDS = 0.010
_SPAN_SECONDS = 0.030  # wherever the hops fall, a 40 ms tone fills one span
_PAUSE_SECONDS = 0.035  # longer than a lost 20 ms packet, shorter than a 40 ms pause
_ROUGH_SECONDS = 0.045  # of spans that are only roughly like a key
_ENVELOPE_PARTS = 6

# The span's spectrum has a bin every 33 Hz. Mains hum lies below the first that counts.
_FIRST_BIN = 5
_BINS = 96
_LOBE = 2  # bins on either side of its peak over which the Hann window spreads a tone

_LOWEST_RATE, _HIGHEST_RATE = 6400, 16000
_LONGEST_SPAN = round(_SPAN_SECONDS * _HIGHEST_RATE)

# Waves are Q8 with a mean size under 0.7, over at most 176 samples, or 480 under a Hann window.
# So a sum stays below 2**15 * 2**8 * 170 < 2**31, and its power, less the Q8, below 2**46.
_WAVE_BITS = 8
_BIN_BITS = 8

# Ratios of power. The limits on speech's side were set on training speech.
_MOST_ROW_EXCESS = 9  # twist of 9.5 dB
_MOST_COLUMN_EXCESS = 6  # and of 7.8 dB
_GLANCE_TWIST = 20  # in so short a glance, each tone leaks into the other
_FADED = 5  # an echo of the tone is not the tone
# The tones over the rest of the spectrum, and over the strongest bin of that rest.
_PURE_REST = 200
_CLEAN_REST, _CLEAN_THIRD = 22, 250
_ROUGH_REST, _ROUGH_THIRD = 10, 20

_UNLIKE, _ROUGH, _CLEAN = range(3)

# The counters: the key last reported, its power, and for how long it has been missing; the key that
# may be next, how much of the span is known, and for how long the span has been roughly like it.
_HELD, _HELD_POWER, _MISSING, _CANDIDATE, _KNOWN, _ROUGH_FOR, _COUNTERS = range(7)


class KeypadTables(NamedTuple):
    """What all calls share. Lengths are in samples."""

    glance_waves: np.ndarray  # int16 Q8, interleaved: the 8 tones' cosines and sines
    span_waves: np.ndarray  # int16 Q8, interleaved: the same for each bin, under a Hann window
    tone_bins: np.ndarray  # int64 (8,), Q8: where each tone lies in the span's spectrum
    ends: np.ndarray  # int64 (glances + 1,): the bounds of the hops among a frame's new samples
    glance: int
    span: int
    pause: int
    rough_length: int
    least_power: int


class KeypadState(NamedTuple):
    """One call's detector."""

    counters: np.ndarray  # int64 (_COUNTERS,)
    recent: np.ndarray  # int16 (_LONGEST_SPAN,): the span, kept up only while there is a candidate
    sums: np.ndarray  # int32 (2 * _BINS,): scratch; a cosine's and a sine's sum for each bin


@functools.cache
def keypad_tables(sample_rate: float, window: int, shift: int) -> KeypadTables:
    """Build the tables for frames of `window` samples that start every `shift` samples."""
    if not _LOWEST_RATE <= sample_rate <= _HIGHEST_RATE:
        raise SettingsError(
            f"keypad tones cannot be detected at {sample_rate:g} Hz; "
            f"use a front end at {_LOWEST_RATE} to {_HIGHEST_RATE} Hz"
        )
    glance, span = (2 * round(s * sample_rate / 2) for s in (_GLANCE_SECONDS, _SPAN_SECONDS))
    hops = math.ceil(shift / round(_HOP_SECONDS * sample_rate))
    ends = window - shift + np.linspace(0, shift, hops + 1).astype(np.int64)
    if not 0 < shift <= window or ends[1] < glance:
        raise SettingsError(
            f"keypad tones cannot be detected in frames of {window} samples every {shift}; "
            "use a longer window"
        )
    cycles = np.array(_TONES_HZ) / sample_rate
    hann = np.sin(np.pi * (np.arange(span) + 0.5) / span) ** 2
    quietest = _PEAK_AT_0_DBM0 * 10 ** (_QUIETEST_DBM0 / 20)
    return KeypadTables(
        glance_waves=_waves(cycles, np.ones(glance)),
        span_waves=_waves(np.arange(_BINS) / span, hann),
        tone_bins=np.rint(cycles * span * 2**_BIN_BITS).astype(np.int64),
        ends=ends,
        glance=glance,
        span=span,
        pause=round(_PAUSE_SECONDS * sample_rate),
        rough_length=round(_ROUGH_SECONDS * sample_rate),
        least_power=round((quietest * glance / 2) ** 2),
    )


def _waves(cycles_per_sample: np.ndarray, taper: np.ndarray) -> np.ndarray:
    """A cosine and a sine for each frequency, with no mean, so that an offset does not count."""
    phases = 2 * np.pi * np.outer(cycles_per_sample, np.arange(len(taper)))
    waves = np.stack([np.cos(phases), np.sin(phases)], axis=1).reshape(-1, len(taper)) * taper
    waves -= np.outer(waves.sum(axis=1), taper / taper.sum())
    return aligned_copy(interleave(np.rint(waves * 2**_WAVE_BITS).astype(np.int16)))


@kernel
def new_keypad_state() -> KeypadState:
    """The detector of a call in which nothing has been heard."""
    counters = np.zeros(_COUNTERS, np.int64)
    counters[_HELD] = counters[_CANDIDATE] = NO_KEY
    return KeypadState(counters, np.zeros(_LONGEST_SPAN, np.int16), np.zeros(2 * _BINS, np.int32))


@inline_kernel
def tone_present(state: KeypadState) -> bool:
    """Whether the last key reported still sounds, or stopped less than a pause ago."""
    return state.counters[_HELD] != NO_KEY


@inline_kernel
def tone_suspected(state: KeypadState) -> bool:
    """Whether one of the next frames may report a key."""
    return state.counters[_CANDIDATE] != NO_KEY


@frame_kernel
def detect_key(tables: KeypadTables, state: KeypadState, frame: np.ndarray) -> int:
    """Take the next frame's int16 samples. Return an index into KEYS once for each press, or -1."""
    counters = state.counters
    pressed = NO_KEY
    for step in range(1, len(tables.ends)):
        end = tables.ends[step]
        hop = end - tables.ends[step - 1]
        key, power = _glance(tables, state.sums, frame[end - tables.glance : end])
        if tone_present(state):
            _follow_held_key(tables, counters, key, power, hop)
        if key == NO_KEY or key == counters[_HELD]:
            counters[_CANDIDATE] = NO_KEY
        elif _confirm(tables, state, key, frame[:end], hop):
            pressed = counters[_HELD] = key
            counters[_HELD_POWER] = power
            counters[_MISSING] = 0
    return pressed


@inline_kernel
def _power(sums: np.ndarray, index: int) -> int:
    cosine, sine = np.int64(sums[2 * index]), np.int64(sums[2 * index + 1])
    return (cosine * cosine + sine * sine) >> 2 * _WAVE_BITS  # type: ignore[return-value]


@inline_kernel
def _strongest(sums: np.ndarray, first: int, stop: int) -> tuple[int, int]:
    """The index and power of the strongest of these frequencies."""
    best = 0
    for index in range(first, stop):
        best = max(best, _power(sums, index) << 8 | index)
    return best & 255, best >> 8


@inline_kernel
def _spread(samples: np.ndarray) -> int:
    """The samples' variance times the square of their number."""
    total = squares = 0
    for index in range(len(samples)):
        sample = samples[index]
        total += sample
        squares += sample * sample
    return squares * len(samples) - total * total


@inline_kernel
def _glance(tables: KeypadTables, sums: np.ndarray, samples: np.ndarray) -> tuple[int, int]:
    """The key whose two tones hold most of the samples' energy, if any, and their power."""
    multiply(tables.glance_waves, samples, sums)
    row, row_power = _strongest(sums, 0, 4)
    column, column_power = _strongest(sums, 4, 8)
    weaker, power = min(row_power, column_power), row_power + column_power
    if weaker < max(tables.least_power, power // _GLANCE_TWIST):
        return NO_KEY, 0
    # Exact tones have a power of half the spread. Ask for three fifths of that.
    if 10 * power < 3 * _spread(samples):
        return NO_KEY, 0
    return 4 * row + column - 4, power


@inline_kernel
def _follow_held_key(
    tables: KeypadTables, counters: np.ndarray, key: int, power: int, hop: int
) -> None:
    """Release the key once it has been missing for a pause."""
    if key == counters[_HELD] and power * _FADED > counters[_HELD_POWER]:
        counters[_MISSING] = 0
        counters[_HELD_POWER] += (power - counters[_HELD_POWER]) // 8  # gain control moves it
    else:
        counters[_MISSING] += hop
        if counters[_MISSING] >= tables.pause:
            counters[_HELD] = NO_KEY


@frame_kernel
def _confirm(
    tables: KeypadTables, state: KeypadState, key: int, samples: np.ndarray, hop: int
) -> bool:
    """Follow a candidate for a hop. One clean span confirms it, as does a run of rough ones."""
    stay_apart()
    counters, span = state.counters, state.recent[: tables.span]
    _slide(span, samples, hop)
    if key != counters[_CANDIDATE]:
        counters[_CANDIDATE] = key
        counters[_KNOWN] = len(samples)
        counters[_ROUGH_FOR] = 0
    else:
        counters[_KNOWN] += hop
    if counters[_KNOWN] < len(span):
        return False
    verdict = _examine(tables, state.sums, key, span) if _is_steady(span) else _UNLIKE
    counters[_ROUGH_FOR] = counters[_ROUGH_FOR] + hop if verdict == _ROUGH else 0
    return verdict == _CLEAN or counters[_ROUGH_FOR] >= tables.rough_length


@inline_kernel
def _slide(span: np.ndarray, samples: np.ndarray, hop: int) -> None:
    """Move the span on by a hop, so that it ends as `samples` do."""
    fresh = min(len(samples), len(span))
    for index in range(len(span) - fresh):
        span[index] = span[index + hop]
    target, source = span[-fresh:], samples[-fresh:]
    for index in range(fresh):
        target[index] = source[index]


@inline_kernel
def _is_steady(span: np.ndarray) -> bool:
    """Whether the level holds through the span, but for the beating of two tones."""
    length = len(span) // _ENVELOPE_PARTS
    least = most = _spread(span[:length])
    for part in range(1, _ENVELOPE_PARTS):
        spread = _spread(span[part * length : (part + 1) * length])
        least, most = min(least, spread), max(most, spread)
    return most < 2 * least


@frame_kernel
def _examine(tables: KeypadTables, sums: np.ndarray, key: int, span: np.ndarray) -> int:
    """Judge how like the key the span's spectrum is."""
    multiply(tables.span_waves, span, sums)
    row_power, row_error = _take_tone(sums, tables.tone_bins[key // 4])
    column_power, column_error = _take_tone(sums, tables.tone_bins[4 + key % 4])
    skew = abs(row_error - column_error)
    if (
        max(abs(row_error), abs(column_error)) > _MOST_ERROR
        or skew > _MOST_SKEW
        or row_power > _MOST_ROW_EXCESS * column_power
        or column_power > _MOST_COLUMN_EXCESS * row_power
    ):
        return _UNLIKE
    # Noise spreads what is left over all bins. A voice puts it in a third harmonic.
    rest = third = 0
    for index in range(_FIRST_BIN, _BINS):
        rest += _power(sums, index)
        third = max(third, _power(sums, index))
    power = row_power + column_power
    if power > _PURE_REST * rest:
        return _CLEAN
    if skew <= _USUAL_SKEW and power > max(_CLEAN_REST * rest, _CLEAN_THIRD * third):
        return _CLEAN
    return _ROUGH if power > max(_ROUGH_REST * rest, _ROUGH_THIRD * third) else _UNLIKE


@inline_kernel
def _take_tone(sums: np.ndarray, tone_bin: int) -> tuple[int, int]:
    """Remove a tone from the spectrum. Return its power and its error of frequency."""
    below = tone_bin >> _BIN_BITS
    peak, _ = _strongest(sums, below - 1, below + 3)
    power, moment = 1, 0
    for index in range(peak - _LOBE, peak + _LOBE + 1):
        power += _power(sums, index)
        moment += _power(sums, index) * index << _BIN_BITS
        sums[2 * index] = sums[2 * index + 1] = 0
    # Under a Hann window, a tone's frequency is the centre of gravity of its power.
    return power, (1000 * (moment // power - tone_bin) + tone_bin // 2) // tone_bin
