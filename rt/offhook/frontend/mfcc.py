"""One window of samples to its log energy and mel cepstra, in fixed point.

The Fourier transform is two matrix products, on the window's even and odd halves. At this size
that beats an FFT, and it suits any window length.
"""

from typing import NamedTuple

import numpy as np

from offhook.frontend.settings import FrontEndSettings
from offhook.kernels import frame_kernel, inline_kernel, kernel, read_only
from offhook.vector import LANES, bit_length, interleave, multiply

CEPSTRUM_ONE = 128  # energies and cepstra are natural logarithms in Q7
_EMPHASIS_BITS = 7
_FOLDED_BITS = 13
_WEIGHT_BITS = 8
_DCT_BITS = 14
_MANTISSA_BITS = 8
_LOG_ONE = 1 << 16
_LOG_2 = round(np.log(2) * _LOG_ONE)
_LOG_MANTISSAS = np.rint(
    np.log1p((np.arange(1 << _MANTISSA_BITS) + 0.5) / (1 << _MANTISSA_BITS)) * _LOG_ONE
).astype(np.int32)
FLOOR = 3 * CEPSTRUM_ONE  # about what rounding to 16 bits leaves in a filter


class MfccTables(NamedTuple):
    emphasis: int  # Q7
    log_gain: int  # Q16: what the tables' scales add to a log energy
    cosines: np.ndarray  # int16, interleaved (bins, window / 2), with the Hamming window in them
    sines: np.ndarray  # a row's magnitudes add up to under 2**18, so 13-bit samples fit int32
    spans: np.ndarray  # int32 (filters, 2): a filter's first bin, and its number of bins
    weights: np.ndarray  # int32 (filters, widest), Q8
    dct: np.ndarray  # int16, interleaved (cepstra, filters), Q14


class MfccScratch(NamedTuple):
    emphasised: np.ndarray  # int32 (window,), Q7
    even: np.ndarray  # int16 (window / 2,), scaled to 13 bits
    odd: np.ndarray
    real: np.ndarray  # int32 (bins,)
    imaginary: np.ndarray
    power: np.ndarray  # int64 (bins,), under 2**47
    log_energies: np.ndarray  # int16 (filters,), Q7, under 32 * 128


def mel_filters(settings: FrontEndSettings) -> tuple[np.ndarray, np.ndarray]:
    """Return the frequencies of the bins inside the band, and (filters, bins) triangles."""
    size = 1 << (settings.window - 1).bit_length()
    hertz = np.arange(size // 2 + 1) * settings.sample_rate / size
    hertz = hertz[(hertz > settings.low_hz) & (hertz < settings.high_hz)]
    low, high = np.log1p(np.array([settings.low_hz, settings.high_hz]) / 700)
    places = (np.log1p(hertz / 700) - low) / (high - low) * (settings.filters + 1)
    centres = np.arange(1, settings.filters + 1)
    return hertz, np.maximum(0, 1 - np.abs(places - centres[:, None]))


def mfcc_tables(settings: FrontEndSettings) -> MfccTables:
    hertz, triangles = mel_filters(settings)
    half = settings.window // 2
    taper = np.hamming(settings.window)[half:]
    scale = 2.0 ** np.floor(np.log2((2 ** (31 - _FOLDED_BITS) - half) / taper.sum()))
    angles = 2 * np.pi * np.outer(hertz / settings.sample_rate, np.arange(half) + 0.5)
    spans = np.stack([(triangles > 0).argmax(axis=1), (triangles > 0).sum(axis=1)], axis=1)
    weights = np.stack(
        [np.roll(row, -first) for row, (first, _) in zip(triangles, spans, strict=True)]
    )
    orders = np.outer(np.arange(settings.cepstra), np.arange(settings.filters) + 0.5)
    dct = np.sqrt(2 / settings.filters) * np.cos(np.pi * orders / settings.filters)

    def matrix(values: np.ndarray) -> np.ndarray:
        return read_only(interleave(np.rint(values)), np.int16)

    # Power is shifted down by 16 bits, so that the filters' sums fit int64.
    gain = (scale * 2**_EMPHASIS_BITS) ** 2 * 2.0 ** (_WEIGHT_BITS - 16)
    return MfccTables(
        emphasis=round(settings.preemphasis * 2**_EMPHASIS_BITS),
        log_gain=round(np.log(gain) * _LOG_ONE),
        cosines=matrix(scale * taper * np.cos(angles)),
        sines=matrix(scale * taper * np.sin(angles)),
        spans=read_only(spans, np.int32),
        weights=read_only(np.rint(weights[:, : spans[:, 1].max()] * 2**_WEIGHT_BITS), np.int32),
        dct=matrix(dct * 2**_DCT_BITS),
    )


@kernel
def new_mfcc_scratch(tables: MfccTables, window: int) -> MfccScratch:
    bins, folded = len(tables.cosines) * LANES, 2 * tables.cosines.shape[1]
    return MfccScratch(
        np.zeros(window, np.int32),
        np.zeros(folded, np.int16),
        np.zeros(folded, np.int16),
        np.zeros(bins, np.int32),
        np.zeros(bins, np.int32),
        np.zeros(bins, np.int64),
        np.zeros(2 * tables.dct.shape[1], np.int16),
    )


@inline_kernel
def _fold(tables: MfccTables, scratch: MfccScratch, samples: np.ndarray) -> int:
    """Emphasise, split into even and odd halves, and return the bits dropped to fit 13."""
    emphasised = scratch.emphasised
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
        scratch.even[n] = (late + early) >> dropped
        scratch.odd[n] = (late - early) >> dropped
    return dropped


@inline_kernel
def _floored_log(energy: int, offset: int) -> int:
    if energy <= 0:
        return FLOOR
    exponent = bit_length(energy) - 1
    mantissa = (energy << (62 - exponent) >> (62 - _MANTISSA_BITS)) - (1 << _MANTISSA_BITS)
    logarithm = exponent * _LOG_2 + _LOG_MANTISSAS[mantissa] + offset
    return max(FLOOR, (logarithm * CEPSTRUM_ONE + _LOG_ONE // 2) >> 16)


@frame_kernel
def compute_cepstra(
    tables: MfccTables, scratch: MfccScratch, samples: np.ndarray, cepstra: np.ndarray
) -> None:
    """Fill `cepstra`: int32, Q7, padded to whole blocks, with the log energy first."""
    offset = 2 * _fold(tables, scratch, samples) * _LOG_2 - tables.log_gain
    multiply(tables.cosines, scratch.even, scratch.real)
    multiply(tables.sines, scratch.odd, scratch.imaginary)
    for k in range(len(scratch.power)):
        real, imaginary = np.int64(scratch.real[k]), np.int64(scratch.imaginary[k])
        scratch.power[k] = (real * real + imaginary * imaginary) >> 16
    total = 0
    for band in range(len(tables.spans)):
        first, energy = tables.spans[band, 0], 0
        for k in range(tables.spans[band, 1]):
            energy += scratch.power[np.uint64(first + k)] * tables.weights[band, k]
        scratch.log_energies[band] = _floored_log(energy, offset)
        total += energy
    multiply(tables.dct, scratch.log_energies, cepstra)
    for k in range(len(cepstra)):
        cepstra[k] = (cepstra[k] + (1 << _DCT_BITS - 1)) >> _DCT_BITS
    cepstra[0] = _floored_log(total, offset)
