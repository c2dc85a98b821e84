"""CDCN and ISDCN, which correct for added noise as well as for a bias, made causal.

Both hold that a frame is clean speech + the bias + a correction that grows as the frame sinks into
the noise. They judge a frame by the whole correction, but take off only enough to lower the noise
by REDUCTION: what lies further under it is lost, and guesses at it sound like other words. They
change the frame in place, and the front end takes off the bias.
"""

import numpy as np

from offhook.channel.activity import BACKGROUND, DECIBEL, SPEECH
from offhook.channel.bias import FAR, measure_distances, take_nearest
from offhook.channel.settings import CODEBOOK_SIZES
from offhook.channel.state import (
    BASIS_BITS,
    CODED,
    FRAME,
    NOISE_MEAN,
    NOISE_OFFSET,
    PAUSE_CODEWORD,
    ChannelState,
    ChannelTables,
    Codebooks,
    add_sample,
)
from offhook.frontend.spectrum import CEPSTRUM_ONE
from offhook.kernels.decorators import frame_kernel, inline_kernel

CODEWORDS = CODEBOOK_SIZES[-1] + 1  # the largest codebook, and the pause that follows it
_FIRST = PAUSE_CODEWORD + 1 - CODEWORDS
_NOISE_MEMORY = 100 * FRAME
_REFRESHED = 13  # corrections for each frame; the bias and the noise change slowly
REDUCTION = round(8 * DECIBEL)
_LEVEL_WEIGHT = 4  # in a distance: the level tells best how much of a frame is noise
_WIDENING = 2  # of a codeword's variance; `spread` is a mean, and the first cepstra vary more
_NATS = np.arange(8 * CEPSTRUM_ONE) / CEPSTRUM_ONE
_LOG_ONE_PLUS = np.rint(np.log1p(np.exp(-_NATS)) * CEPSTRUM_ONE).astype(np.int16)
_CHANCES = np.rint(np.exp(-_NATS) * 1024).astype(np.int16)
# ISDCN's sigmoid of the frame's height over the noise, which falls to a half at 5 dB. A steeper
# one would magnify the noise's own ripple until it passed for speech.
NOISE_SHARES = np.rint(2 * FRAME / (1 + np.exp(_NATS))).astype(np.int16)


@inline_kernel
def _look_up(table: np.ndarray, nats: int) -> int:
    return table[max(0, min(nats, len(table) - 1))]


@inline_kernel
def _masking(noise: int, speech: int) -> int:
    """Return how much noise raises a log energy."""
    return max(0, noise - speech) + _look_up(_LOG_ONE_PLUS, abs(noise - speech))


@inline_kernel
def _entry(matrix: np.ndarray, row: int, column: int) -> int:
    return matrix[row >> 4, column >> 1, (row & 15) * 2 + (column & 1)]


@frame_kernel
def _log_spectrum(books: Codebooks, cepstra: np.ndarray, bands: np.ndarray) -> None:
    """The cepstra give the shape, and the bands must add up to the energy."""
    total = -(1 << 20)
    for band in range(len(bands)):
        value = 0
        for k in range(len(cepstra)):
            value += _entry(books.to_spectrum, band, k) * cepstra[k]
        bands[band] = value >> BASIS_BITS
        total += _masking(bands[band], total)
    for band in range(len(bands)):
        bands[band] += cepstra[0] - total


@frame_kernel
def _noise_effect(
    books: Codebooks, noise: np.ndarray, speech: np.ndarray, lowered: int, effect: np.ndarray
) -> None:
    """Find what a `lowered` noise adds to the cepstra of speech, from their log spectra."""
    for k in range(len(effect)):
        effect[k] = 0
    for band in range(len(noise)):
        raised = _masking(noise[band] - lowered, speech[band])
        for k in range(len(effect)):
            effect[k] += _entry(books.to_cepstra, k, band) * raised
    for k in range(len(effect)):
        effect[k] >>= BASIS_BITS


@inline_kernel
def _refresh_corrections(books: Codebooks, state: ChannelState) -> None:
    size, count = len(state.bias), 2 * books.to_cepstra.shape[1]
    frame, noise, speech = state.sums[-size:], state.sums[:count], state.sums[count : 2 * count]
    for k in range(size):
        frame[k] = state.means[NOISE_MEAN, k].used
    _log_spectrum(books, frame, noise)
    for turn in range(_REFRESHED):
        index = (state.status[0].frames * _REFRESHED + turn) % CODEWORDS
        for k in range(size):
            frame[k] = books.codewords[_FIRST + index, k] + state.bias[k]
        _log_spectrum(books, frame, speech)
        for part in range(2):
            effect, lowered = state.corrections[part * CODEWORDS + index], part * REDUCTION
            _noise_effect(books, noise, speech, lowered, effect)
            effect[0] = _masking(state.means[NOISE_MEAN, 0].used - lowered, frame[0])


@inline_kernel
def update_noise(state: ChannelState, cepstra: np.ndarray, kind: int) -> None:
    held = state.status[0].held != 0
    for k in range(len(state.bias) if kind == BACKGROUND else 0):
        add_sample(state.means[NOISE_MEAN, k], cepstra[k], FRAME, _NOISE_MEMORY, held)


@frame_kernel
def apply_cdcn(tables: ChannelTables, state: ChannelState, cepstra: np.ndarray, kind: int) -> None:
    """Take off the correction of each codeword, by the chance that the frame is that codeword."""
    books, size, held = tables.codebooks, len(state.bias), state.status[0].held != 0
    _refresh_corrections(books, state)
    codewords, distances, least = books.codewords[_FIRST:], state.sums[:CODEWORDS], FAR
    for index in range(CODEWORDS):
        distance = 0
        for k in range(size):
            heard = codewords[index, k] + state.bias[k] + state.corrections[index, k]
            distance += (cepstra[k] - heard) ** 2 * (1 if k else _LEVEL_WEIGHT)
        distances[index], least = distance, min(least, distance)
    correction, unbiased = state.sums[-size:], state.sums[-2 * size : -size]
    for k in range(size):
        correction[k] = unbiased[k] = 0
    chances, variance = 0, _WIDENING * books.spread
    for index in range(CODEWORDS):  # noise makes many alike, so a few of the nearest will not do
        chance = _look_up(_CHANCES, (distances[index] - least) * CEPSTRUM_ONE // (2 * variance))
        chances += chance
        for k in range(size if chance else 0):
            whole, left = state.corrections[index, k], state.corrections[CODEWORDS + index, k]
            correction[k] += chance * (whole - left)
            unbiased[k] += chance * (codewords[index, k] + whole)
    for k in range(size):
        if kind == SPEECH:
            offset = cepstra[k] - unbiased[k] // chances
            add_sample(state.means[CODED, k], offset, FRAME, tables.memory, held)
        cepstra[k] -= correction[k] // chances


@frame_kernel
def apply_isdcn(tables: ChannelTables, state: ChannelState, cepstra: np.ndarray, kind: int) -> None:
    """Take off a share of one correction, which is learnt so as to make the distortion least."""
    size, held = len(state.bias), state.status[0].held != 0
    codewords = tables.codebooks.codewords[_FIRST : _FIRST + CODEWORDS]
    share = _look_up(NOISE_SHARES, cepstra[0] - state.means[NOISE_MEAN, 0].used)
    frame, distances = state.sums[-size:], state.sums[:CODEWORDS]
    for k in range(size):
        frame[k] = cepstra[k] - state.bias[k] - share * state.means[NOISE_OFFSET, k].used // FRAME
    measure_distances(codewords, frame, distances)
    for index in range(CODEWORDS):
        distances[index] += (_LEVEL_WEIGHT - 1) * (frame[0] - codewords[index, 0]) ** 2
    index = CODEWORDS - 1 if kind == BACKGROUND else take_nearest(distances)[0]
    for k in range(size):
        offset = cepstra[k] - codewords[index, k]
        if share >= FRAME // 4:
            wanted, weight = (offset - state.bias[k]) * FRAME // share, share * share // FRAME
            add_sample(state.means[NOISE_OFFSET, k], wanted, weight, _NOISE_MEMORY, held)
        if kind == SPEECH:
            correction = share * state.means[NOISE_OFFSET, k].used // FRAME
            add_sample(state.means[CODED, k], offset - correction, FRAME, tables.memory, held)
    excess = state.means[NOISE_OFFSET, 0].used  # of the noise over the model's pause
    if excess > 0:
        taken = share * min(excess, REDUCTION)
        for k in range(size):
            cepstra[k] -= taken * state.means[NOISE_OFFSET, k].used // (FRAME * excess)
