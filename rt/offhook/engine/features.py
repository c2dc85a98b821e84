"""Samples to compensated feature frames, one frame at a time.

Frame t is centred on samples [t * shift, (t + 1) * shift), and n samples give n // shift frames.
"""

from typing import NamedTuple

import numpy as np

from offhook.channel.compensation import end_sentence, observe_frame
from offhook.channel.state import ChannelState, ChannelTables
from offhook.frontend.lpc import Predictor, lpc_cepstra, predictor
from offhook.frontend.mfcc import MelBank, mel_bank, mel_cepstra
from offhook.frontend.settings import FrontEndSettings
from offhook.frontend.spectrum import Fourier, Spectrum, compute_power, fourier_tables, new_spectrum
from offhook.kernels.decorators import frame_kernel, inline_kernel, kernel, read_only
from offhook.kernels.lanes import LANES

_LEAST_HISTORY = 16  # frames: a second derivative spans nine


class FrontEnd(NamedTuple):
    window: int
    shift: int
    cepstra: int
    look_ahead: int  # frames
    lag: int  # frames by which the search trails the newest
    history: int  # frames kept: a power of two, and no fewer than the lag
    columns: np.ndarray  # uint8 (dimensions,): the features' places among all that are computed
    fourier: Fourier
    bank: MelBank
    predictor: Predictor


_COUNTS = np.dtype([(name, "i8") for name in ("filled", "samples", "analysed", "emitted")])


class FrontEndState(NamedTuple):
    counts: np.ndarray
    samples: np.ndarray  # int16 (window,)
    history: np.ndarray  # int32 (history, cepstra in whole blocks), Q7: a ring, with the bias in it
    features: np.ndarray  # int16 (3 * cepstra + 1,), Q7; derivatives in Q9 for each frame
    spectrum: Spectrum
    logarithms: np.ndarray  # for `mel_cepstra`
    scratch: np.ndarray  # for `lpc_cepstra`


def front_end(settings: FrontEndSettings, scorer_lag: int = 0) -> FrontEnd:
    lag = settings.look_ahead + scorer_lag
    columns = [order * settings.cepstra + k for order, k in settings.columns]
    return FrontEnd(
        settings.window,
        settings.shift,
        settings.cepstra,
        settings.look_ahead,
        lag,
        max(_LEAST_HISTORY, 1 << (lag - 1).bit_length()),
        read_only(np.array(columns), np.uint8),
        fourier_tables(settings),
        mel_bank(settings),
        predictor(settings),
    )


@kernel
def new_front_end_state(front: FrontEnd) -> FrontEndState:
    state = FrontEndState(
        np.zeros(1, _COUNTS),
        np.zeros(front.window, np.int16),
        np.zeros((front.history, len(front.bank.dct) * LANES), np.int32),
        np.zeros(3 * front.cepstra + 1, np.int16),
        new_spectrum(front.fourier, front.window),
        np.zeros(2 * front.bank.dct.shape[1], np.int16),
        np.zeros((3, front.cepstra + len(front.predictor.cosines)), np.int64),
    )
    state.counts[0].filled = (front.window - front.shift) // 2
    return state


@inline_kernel
def fill_window(
    front: FrontEnd, state: FrontEndState, samples: np.ndarray, position: int, ending: bool
) -> tuple[int, bool]:
    """Take samples from `position` on; return the new position, and whether the window is full.

    When the audio is `ending`, zeros complete the windows of its last frames.
    """
    counts, window = state.counts[0], state.samples
    filled = counts.filled
    taken = min(front.window - filled, len(samples) - position)
    for n in range(taken):
        window[np.uint64(filled + n)] = samples[np.uint64(position + n)]
    counts.filled += taken
    counts.samples += taken
    if ending and counts.analysed < counts.samples // front.shift:
        for n in range(counts.filled, front.window):
            window[n] = 0
        counts.filled = front.window
    return position + taken, counts.filled == front.window


@frame_kernel
def analyse_window(
    front: FrontEnd,
    state: FrontEndState,
    channel: ChannelTables,
    line: ChannelState,
    may_be_speech: bool,
) -> None:
    """Turn the full window into cepstra, show them to the line's estimate, and move on."""
    counts, window = state.counts[0], state.samples
    cepstra = state.history[counts.analysed & front.history - 1]
    offset = compute_power(front.fourier, state.spectrum, window)
    power = state.spectrum.power[front.fourier.below :]
    if len(front.predictor.cosines):
        lpc_cepstra(front.predictor, power, offset, state.scratch, cepstra)
    else:
        mel_cepstra(front.bank, power, offset, state.logarithms, cepstra)
    if may_be_speech:
        observe_frame(channel, line, cepstra)
    counts.analysed += 1
    counts.filled = front.window - front.shift
    for n in range(front.window - front.shift):
        window[n] = window[np.uint64(n + front.shift)]


@inline_kernel
def _neighbour(state: FrontEndState, offset: int) -> int:
    """Return the row of a frame near the one being emitted. The first and last frames repeat."""
    counts = state.counts[0]
    return max(0, min(counts.emitted + offset, counts.analysed - 1)) & len(state.history) - 1


@inline_kernel
def _saturate(value: int) -> int:
    return max(-32767, min(32767, value))


@frame_kernel
def emit_features(front: FrontEnd, state: FrontEndState, line: ChannelState, ended: bool) -> bool:
    """Fill `state.features` with the next frame, if enough later ones are known or none will be."""
    counts, history, features = state.counts[0], state.history, state.features
    if counts.emitted + (0 if ended else front.look_ahead) >= counts.analysed:
        return False
    size, now = front.cepstra, history[_neighbour(state, 0)]
    for k in range(size):
        features[k] = _saturate(now[k] - line.bias[k])
    if front.look_ahead:
        past1, next1 = history[_neighbour(state, -1)], history[_neighbour(state, 1)]
        past2, next2 = history[_neighbour(state, -2)], history[_neighbour(state, 2)]
        for k in range(size):  # the slope of a line through five frames; 26 / 64 is 4 / 10
            slope = next1[k] - past1[k] + 2 * (next2[k] - past2[k])
            features[size + k] = _saturate(slope * 26 >> 6)
        if front.look_ahead > 2:
            past3, next3 = history[_neighbour(state, -3)], history[_neighbour(state, 3)]
            past4, next4 = history[_neighbour(state, -4)], history[_neighbour(state, 4)]
            for k in range(size):  # the slope of that slope; 41 / 1024 is 4 / 100
                outer = past4[k] + next4[k] + past3[k] + next3[k] - past1[k] - next1[k]
                curve = 4 * outer + past2[k] + next2[k] - 10 * now[k]
                features[2 * size + k] = _saturate(curve * 41 >> 10)
    if front.columns[-1] != len(front.columns) - 1:  # some are left out
        for k in range(len(front.columns)):
            features[k] = features[front.columns[k]]
    counts.emitted += 1
    return True


@kernel
def sentence_features(
    front: FrontEnd, channel: ChannelTables, line: ChannelState, samples: np.ndarray
) -> np.ndarray:
    """Return int16 (frames, dimensions): what a call with this line's estimate would compute."""
    state = new_front_end_state(front)
    frames = np.empty((len(samples) // front.shift, len(front.columns)), np.int16)
    position, full, frame = 0, True, 0
    while frame < len(frames):
        position, full = fill_window(front, state, samples, position, True)
        if full:
            analyse_window(front, state, channel, line, True)
        if emit_features(front, state, line, not full):
            for k in range(frames.shape[1]):
                frames[frame, k] = state.features[k]
            frame += 1
    end_sentence(channel, line)
    return frames
