"""A power spectrum to its log energy and mel cepstra, by a filter bank or by warping."""

from typing import NamedTuple

import numpy as np

from offhook.frontend.settings import FrontEndSettings
from offhook.frontend.spectrum import WEIGHT_BITS, bin_frequencies, floored_log, interleaved_int16
from offhook.kernels.decorators import inline_kernel, read_only
from offhook.kernels.vector import multiply

_DCT_BITS = 14


class MelBank(NamedTuple):
    spans: np.ndarray  # int32 (filters, 2): a filter's first bin, and its number of bins
    weights: np.ndarray  # int32 (filters, widest), Q8
    dct: np.ndarray  # int16, interleaved (cepstra, filters), Q14


def _mel_places(settings: FrontEndSettings, hertz: np.ndarray) -> np.ndarray:
    """Map the band onto 0 to 1."""
    low, high = np.log1p(np.array([settings.low_hz, settings.high_hz]) / 700)
    return (np.log1p(hertz / 700) - low) / (high - low)


def mel_filters(settings: FrontEndSettings) -> np.ndarray:
    """Return (filters, bins) triangles."""
    places = _mel_places(settings, bin_frequencies(settings)) * (settings.filters + 1)
    return np.maximum(0, 1 - np.abs(places - np.arange(1, settings.filters + 1)[:, None]))


def mel_bank(settings: FrontEndSettings) -> MelBank:
    orders = np.arange(settings.cepstra)[:, None]
    if settings.analysis == "warped":  # each bin has its own logarithm, and its width in mels
        hertz = bin_frequencies(settings)
        edges = np.r_[0, _mel_places(settings, (hertz[1:] + hertz[:-1]) / 2), 1]
        filters = np.eye(len(hertz))
        dct = np.sqrt(2 * settings.filters) * np.diff(edges * np.sinc(orders * edges))
    else:
        filters, centres = mel_filters(settings), np.arange(settings.filters) + 0.5
        dct = np.sqrt(2 / settings.filters) * np.cos(np.pi * orders * centres / settings.filters)
    firsts, widths = (filters > 0).argmax(axis=1), (filters > 0).sum(axis=1)
    weights = np.stack([np.roll(row, -first) for row, first in zip(filters, firsts, strict=True)])
    return MelBank(
        spans=read_only(np.stack([firsts, widths], axis=1), np.int32),
        weights=read_only(np.rint(weights[:, : widths.max()] * 2**WEIGHT_BITS), np.int32),
        dct=interleaved_int16(dct * 2**_DCT_BITS),
    )


@inline_kernel
def mel_cepstra(
    bank: MelBank, power: np.ndarray, offset: int, logarithms: np.ndarray, cepstra: np.ndarray
) -> None:
    """`logarithms` is int16 room for each filter's, in Q7 and so under 32 * 128."""
    total = 0
    for band in range(len(bank.spans)):
        first, energy = bank.spans[band, 0], 0
        for k in range(bank.spans[band, 1]):
            energy += power[np.uint64(first + k)] * bank.weights[band, k]
        logarithms[band] = floored_log(energy, offset)
        total += energy
    multiply(bank.dct, logarithms, cepstra)
    for k in range(len(cepstra)):
        cepstra[k] = (cepstra[k] + (1 << _DCT_BITS - 1)) >> _DCT_BITS
    cepstra[0] = floored_log(total, offset)
