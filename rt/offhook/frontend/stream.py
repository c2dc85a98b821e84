"""Samples to compensated feature frames, one frame at a time.

Frame t is centred on samples [t * shift, (t + 1) * shift), and n samples give n // shift frames.
"""

from typing import NamedTuple

import numpy as np

from offhook.channel.cms import ChannelState, ChannelTables, end_sentence, observe_frame
from offhook.frontend.mfcc import (
    MfccScratch,
    MfccTables,
    compute_cepstra,
    mfcc_tables,
    new_mfcc_scratch,
)
from offhook.frontend.settings import FrontEndSettings
from offhook.kernels import frame_kernel, inline_kernel, kernel
from offhook.vector import LANES

_HISTORY = 16  # frames kept: a power of two, and at least the nine that a second derivative spans


class FrontEnd(NamedTuple):
    window: int
    shift: int
    cepstra: int
    derivatives: int
    mfcc: MfccTables


_COUNTS = np.dtype([(name, "i8") for name in ("filled", "samples", "analysed", "emitted")])


class FrontEndState(NamedTuple):
    counts: np.ndarray
    samples: np.ndarray  # int16 (window,)
    history: np.ndarray  # int32 (_HISTORY, cepstra in whole blocks), Q7: a ring of raw cepstra
    features: np.ndarray  # int16 (dimensions, made even), Q7; derivatives in Q9 for each frame
    scratch: MfccScratch


def front_end(settings: FrontEndSettings) -> FrontEnd:
    return FrontEnd(
        settings.window,
        settings.shift,
        settings.cepstra,
        settings.derivatives,
        mfcc_tables(settings),
    )


@kernel
def new_front_end_state(front: FrontEnd) -> FrontEndState:
    dimensions = front.cepstra * (1 + front.derivatives)
    state = FrontEndState(
        np.zeros(1, _COUNTS),
        np.zeros(front.window, np.int16),
        np.zeros((_HISTORY, len(front.mfcc.dct) * LANES), np.int32),
        np.zeros(dimensions + dimensions % 2, np.int16),
        new_mfcc_scratch(front.mfcc, front.window),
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
    cepstra = state.history[counts.analysed % _HISTORY]
    compute_cepstra(front.mfcc, state.scratch, window, cepstra)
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
    return max(0, min(counts.emitted + offset, counts.analysed - 1)) % _HISTORY


@inline_kernel
def _saturate(value: int) -> int:
    return max(-32767, min(32767, value))


@frame_kernel
def emit_features(front: FrontEnd, state: FrontEndState, line: ChannelState, ended: bool) -> bool:
    """Fill `state.features` with the next frame, if enough later ones are known or none will be."""
    counts, history, features = state.counts[0], state.history, state.features
    if counts.emitted + (0 if ended else 2 * front.derivatives) >= counts.analysed:
        return False
    size, now = front.cepstra, history[_neighbour(state, 0)]
    for k in range(size):
        features[k] = _saturate(now[k] - line.means[k].bias)
    if front.derivatives:
        past1, next1 = history[_neighbour(state, -1)], history[_neighbour(state, 1)]
        past2, next2 = history[_neighbour(state, -2)], history[_neighbour(state, 2)]
        for k in range(size):  # the slope of a line through five frames; 26 / 64 is 4 / 10
            slope = next1[k] - past1[k] + 2 * (next2[k] - past2[k])
            features[size + k] = _saturate(slope * 26 >> 6)
        if front.derivatives == 2:
            past3, next3 = history[_neighbour(state, -3)], history[_neighbour(state, 3)]
            past4, next4 = history[_neighbour(state, -4)], history[_neighbour(state, 4)]
            for k in range(size):  # the slope of that slope; 41 / 1024 is 4 / 100
                outer = past4[k] + next4[k] + past3[k] + next3[k] - past1[k] - next1[k]
                curve = 4 * outer + past2[k] + next2[k] - 10 * now[k]
                features[2 * size + k] = _saturate(curve * 41 >> 10)
    counts.emitted += 1
    return True


@kernel
def sentence_features(
    front: FrontEnd, channel: ChannelTables, line: ChannelState, samples: np.ndarray
) -> np.ndarray:
    """Return int16 (frames, dimensions): what a call with this line's estimate would compute."""
    state = new_front_end_state(front)
    frames = np.empty(
        (len(samples) // front.shift, front.cepstra * (1 + front.derivatives)), np.int16
    )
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
