"""A power spectrum to its log energy and liftered LPC cepstra.

The autocorrelations come from the bins inside the band, which does the band-pass filter's work.
"""

from typing import NamedTuple

import numpy as np

from offhook.frontend.settings import FrontEndSettings
from offhook.frontend.spectrum import CEPSTRUM_ONE, WEIGHT_BITS, bin_frequencies, floored_log
from offhook.kernels.decorators import frame_kernel, inline_kernel, read_only
from offhook.kernels.vector import bit_length, stay_apart

WHITE_NOISE_BITS = 12  # 36 dB down: it keeps the poles off the band's empty edges
_BITS = 20  # of cosines, coefficients and cepstra
_POWER_BITS = 36
_CORRELATION_BITS = 28  # with coefficients under 2**14, which 16 stable poles give, sums fit int64


class Predictor(NamedTuple):
    cosines: np.ndarray  # int32 (poles + 1, bins), Q20; no rows in a front end of another kind
    lifter: np.ndarray  # int32 (cepstra,), Q7


def lifter(settings: FrontEndSettings) -> np.ndarray:
    """Return the raised sine, which weighs the middle cepstra most."""
    last = settings.cepstra - 1
    return 1 + last / 2 * np.sin(np.pi * np.arange(last + 1) / last)


def predictor(settings: FrontEndSettings) -> Predictor:
    lags = np.arange(settings.poles + 1 if settings.analysis == "lpc" else 0)
    turns = np.outer(lags, bin_frequencies(settings) / settings.sample_rate)
    return Predictor(
        read_only(np.rint(np.cos(2 * np.pi * turns) * 2**_BITS), np.int32),
        read_only(np.rint(lifter(settings) * CEPSTRUM_ONE), np.int32),
    )


@inline_kernel
def _autocorrelate(cosines: np.ndarray, power: np.ndarray, correlations: np.ndarray) -> int:
    """Fill in the correlations, on a scale of their own, and return the total power."""
    total = 0
    for k in range(cosines.shape[1]):
        total += power[k]
    dropped = max(0, bit_length(total) - _POWER_BITS)
    surplus = max(0, bit_length(total) - dropped + _BITS - _CORRELATION_BITS)
    for lag in range(len(cosines)):
        correlation = 0
        for k in range(cosines.shape[1]):
            correlation += (power[k] >> dropped) * cosines[lag, k]
        correlations[lag] = correlation >> surplus
    correlations[0] += (correlations[0] >> WHITE_NOISE_BITS) + 1
    return total


@inline_kernel
def _levinson(correlations: np.ndarray, poles: int, coefficients: np.ndarray) -> None:
    error, most = correlations[0], (1 << _BITS) - 1
    for order in range(1, poles + 1):
        residue = correlations[order] << _BITS
        for k in range(1, order):
            residue -= coefficients[k] * correlations[order - k]
        reflection = coefficients[order] = max(-most, min(most, residue // error))
        for k in range(1, order // 2 + 1):
            low, high = coefficients[k], coefficients[order - k]
            coefficients[k] = low - (reflection * high >> _BITS)
            coefficients[order - k] = high - (reflection * low >> _BITS)
        error = max(1, error - ((error * reflection >> _BITS) * reflection >> _BITS))


@frame_kernel
def lpc_cepstra(
    tables: Predictor, power: np.ndarray, offset: int, scratch: np.ndarray, cepstra: np.ndarray
) -> None:
    """`scratch` is int64 (3, more than the poles and the cepstra)."""
    stay_apart()
    correlations, coefficients, plain = scratch[0], scratch[1], scratch[2]
    poles = len(tables.cosines) - 1
    total = _autocorrelate(tables.cosines, power, correlations)
    _levinson(correlations, poles, coefficients)
    for order in range(1, len(tables.lifter)):
        earlier = 0
        for k in range(max(1, order - poles), order):
            earlier += k * (plain[k] * coefficients[order - k] >> _BITS)
        plain[order] = earlier // order + (coefficients[order] if order <= poles else 0)
        cepstra[order] = plain[order] * tables.lifter[order] + (1 << _BITS - 1) >> _BITS
    cepstra[0] = floored_log(total << WEIGHT_BITS, offset)
