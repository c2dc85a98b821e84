"""One window of samples to its power spectrum, in fixed point.

The Fourier transform is two matrix products, on the window's even and odd halves. At this size
that beats an FFT, and it suits any window length. The tables stop at a quarter of the sample rate,
so that they fit the first-level cache. A bin's mirror image above that has its sines for cosines,
with every second sign turned.
"""

from typing import NamedTuple

import numpy as np

from offhook.frontend.settings import FrontEndSettings
from offhook.kernels.decorators import inline_kernel, kernel
from offhook.kernels.lanes import LANES, aligned_copy, interleave
from offhook.kernels.vector import bit_length, load, multiply, store

CEPSTRUM_ONE = 128  # energies and cepstra are natural logarithms in Q7
FLOOR = 3 * CEPSTRUM_ONE  # about what rounding to 16 bits leaves in a filter
WEIGHT_BITS = 8  # of the weights with which powers add up to an energy
_EMPHASIS_BITS = 7
_FOLDED_BITS = 13
_MANTISSA_BITS = 8
_LOG_ONE = 1 << 16
_LOG_2 = round(np.log(2) * _LOG_ONE)
_LOG_MANTISSAS = np.rint(
    np.log1p((np.arange(1 << _MANTISSA_BITS) + 0.5) / (1 << _MANTISSA_BITS)) * _LOG_ONE
).astype(np.int32)
_SIGNS = np.resize(np.array([1, -1], np.int16), LANES)


class Fourier(NamedTuple):
    emphasis: int  # Q7
    log_gain: int  # Q16: what the tables' scales add to a log energy
    below: int  # rows of the tables that lie below the band, and serve only their mirror images
    middle: int  # the last row, which is its own
    cosines: np.ndarray  # int16, interleaved (rows, window / 2), with the Hamming window in them
    sines: np.ndarray  # a row's magnitudes add up to under 2**18, so 13-bit samples fit int32


class Spectrum(NamedTuple):
    emphasised: np.ndarray  # int32 (window,), Q7
    # int16 (4, window / 2): the even and the odd half in 13 bits; the odd and even, signs turned
    folded: np.ndarray
    parts: np.ndarray  # int32 (4, rows): real and imaginary, of the rows and their mirror images
    power: np.ndarray  # int64 (2 * rows,), under 2**47


def _all_frequencies(settings: FrontEndSettings) -> np.ndarray:
    # An autocorrelation wraps around unless zeros follow the window.
    length = settings.window + (settings.poles if settings.analysis == "lpc" else 0)
    size = 1 << (length - 1).bit_length()
    return np.arange(size // 2 + 1) * settings.sample_rate / size


def bin_frequencies(settings: FrontEndSettings) -> np.ndarray:
    """Return those inside the band."""
    hertz = _all_frequencies(settings)
    return hertz[(hertz > settings.low_hz) & (hertz < settings.high_hz)]


def interleaved_int16(matrix: np.ndarray) -> np.ndarray:
    return aligned_copy(interleave(np.rint(matrix).astype(np.int16)))


def fourier_tables(settings: FrontEndSettings) -> Fourier:
    half = settings.window // 2
    taper = np.hamming(settings.window)[half:]
    scale = 2.0 ** np.floor(np.log2((2 ** (31 - _FOLDED_BITS) - half) / taper.sum()))
    hertz = _all_frequencies(settings)
    lowest, highest = np.searchsorted(hertz, bin_frequencies(settings)[[0, -1]]).tolist()
    first = min(lowest, len(hertz) - 1 - highest)
    rows = hertz[first : len(hertz) // 2 + 1]
    turns = np.outer(rows / settings.sample_rate, np.arange(half) + 0.5)
    # Power is shifted down by 16 bits, so that weighted sums of it fit int64.
    gain = (scale * 2**_EMPHASIS_BITS) ** 2 * 2.0 ** (WEIGHT_BITS - 16)
    return Fourier(
        emphasis=round(settings.preemphasis * 2**_EMPHASIS_BITS),
        log_gain=round(np.log(gain) * _LOG_ONE),
        below=lowest - first,
        middle=len(rows) - 1,
        cosines=interleaved_int16(scale * taper * np.cos(2 * np.pi * turns)),
        sines=interleaved_int16(scale * taper * np.sin(2 * np.pi * turns)),
    )


@kernel
def new_spectrum(tables: Fourier, window: int) -> Spectrum:
    rows, folded = len(tables.cosines) * LANES, -(-window // (2 * LANES)) * LANES
    return Spectrum(
        np.zeros(window, np.int32),
        np.zeros((4, folded), np.int16),
        np.zeros((4, rows), np.int32),
        np.zeros(2 * rows, np.int64),
    )


@inline_kernel
def _fold(tables: Fourier, spectrum: Spectrum, samples: np.ndarray) -> int:
    """Emphasise, split into even and odd halves, and return the bits dropped to fit 13."""
    emphasised, even, odd = spectrum.emphasised, spectrum.folded[0], spectrum.folded[1]
    emphasised[0] = samples[0] * ((1 << _EMPHASIS_BITS) - tables.emphasis)
    peak = np.int32(abs(emphasised[0]))
    for n in range(len(samples) - 1):
        value = np.int32((samples[n + 1] << _EMPHASIS_BITS) - samples[n] * tables.emphasis)
        emphasised[n + 1] = value
        peak = np.int32(peak | abs(value))
    dropped = max(0, bit_length(peak) + 1 - _FOLDED_BITS)
    half = len(samples) // 2
    for n in range(half):
        # Unsigned indices need no test for wrapping, which would keep this loop scalar.
        late, early = emphasised[np.uint64(half + n)], emphasised[np.uint64(half - 1 - n)]
        even[n] = (late + early) >> dropped
        odd[n] = (late - early) >> dropped
    return dropped


@inline_kernel
def _power(parts: np.ndarray, side: int, row: int) -> int:
    real, imaginary = np.int64(parts[2 * side, row]), np.int64(parts[2 * side + 1, row])
    return (real * real + imaginary * imaginary) >> 16  # type: ignore[return-value]


@inline_kernel
def compute_power(tables: Fourier, spectrum: Spectrum, samples: np.ndarray) -> int:
    """Fill `spectrum.power`, and return the offset that `floored_log` needs for it."""
    offset = 2 * _fold(tables, spectrum, samples) * _LOG_2 - tables.log_gain
    _, folded, parts, power = spectrum
    for half in range(2):
        for n in range(0, folded.shape[1], LANES):
            store(folded[3 - half], n, load(folded[half], n) * load(_SIGNS, 0))
    for half in range(2):
        for part in range(half, 4, 2):
            multiply(tables.sines if half else tables.cosines, folded[part], parts[part])
    for row in range(parts.shape[1]):
        power[row] = _power(parts, 0, row)
    for row in range(tables.middle):
        power[np.uint64(2 * tables.middle - row)] = _power(parts, 1, row)
    return offset


@inline_kernel
def floored_log(energy: int, offset: int) -> int:
    if energy <= 0:
        return FLOOR
    exponent = bit_length(energy) - 1
    mantissa = (energy << (62 - exponent) >> (62 - _MANTISSA_BITS)) - (1 << _MANTISSA_BITS)
    logarithm = exponent * _LOG_2 + _LOG_MANTISSAS[mantissa] + offset
    return max(FLOOR, (logarithm * CEPSTRUM_ONE + _LOG_ONE // 2) >> 16)
