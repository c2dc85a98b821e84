"""Shen and others' three estimates of a line's bias, made causal.

Each is the mean of how frames differ from what clean speech would be. That is zero in cepstral mean
subtraction, the nearest codewords in signal bias removal, and the search's best state in stochastic
matching. The level, which is cepstrum 0, always comes from the first.
"""

from typing import Any

import numpy as np

from offhook.channel.state import (
    CODED,
    FRAME,
    MATCHED,
    SPEECH_MEAN,
    ChannelState,
    ChannelTables,
    add_sample,
)
from offhook.kernels.decorators import frame_kernel, inline_kernel
from offhook.kernels.vector import stay_apart

FAR = 1 << 50
_NEAREST_SHARE = 1 << 12


@inline_kernel
def update_mean(tables: ChannelTables, state: ChannelState, cepstra: np.ndarray) -> None:
    held = state.status[0].held != 0
    for k in range(len(state.bias)):
        add_sample(state.means[SPEECH_MEAN, k], cepstra[k], FRAME, tables.memory, held)


@inline_kernel
def measure_distances(codewords: np.ndarray, frame: np.ndarray, distances: np.ndarray) -> None:
    for index in range(len(codewords)):
        distance = 0
        for k in range(codewords.shape[1]):
            distance += (frame[k] - codewords[index, k]) ** 2
        distances[index] = distance


@inline_kernel
def take_nearest(distances: np.ndarray) -> tuple[int, int]:
    """Return the least distance's place and value, and strike it out."""
    best = 0
    for index in range(len(distances)):
        if distances[index] < distances[best]:
            best = index
    distance, distances[best] = distances[best], FAR
    return best, distance


@frame_kernel
def update_signal_bias(tables: ChannelTables, state: ChannelState, cepstra: np.ndarray) -> None:
    """In a hierarchy, each codebook encodes the frame less the bias that the one before found.

    In a survey's later passes each goes on from its own, so that a coarse one's error dies away.
    """
    stay_apart()
    books, size, held = tables.codebooks, len(state.bias), state.status[0].held != 0
    frame = state.sums[-size:]
    for level in range(len(books.spans)):
        codewords = books.codewords[books.spans[level, 0] : books.spans[level, 1]]
        row = CODED + (level if held else max(0, level - 1))
        for k in range(size):
            frame[k] = cepstra[k] - state.means[row if k else SPEECH_MEAN, k].used
        distances = state.sums[: len(codewords)]
        measure_distances(codewords, frame, distances)
        least = shares = 0
        for rank in range(min(books.nearest, len(codewords))):
            index, distance = take_nearest(distances)
            least = least if rank else distance
            share = (least + 1) * _NEAREST_SHARE // (distance + 1)
            shares += share
            for k in range(size):
                frame[k] = (frame[k] if rank else 0) + share * codewords[index, k]
        for k in range(size):
            clean = (frame[k] + shares // 2) // shares
            add_sample(
                state.means[CODED + level, k], cepstra[k] - clean, FRAME, tables.memory, held
            )


@inline_kernel
def update_matched_bias(
    tables: ChannelTables, state: ChannelState, cepstra: np.ndarray, best_state: int
) -> None:
    books, held = tables.codebooks, state.status[0].held != 0
    for k in range(len(state.bias)):
        offset = cepstra[k] - books.state_means[best_state, k]
        precision: Any = np.int64(books.state_precisions[best_state, k])
        add_sample(state.means[MATCHED, k], offset, precision, tables.memory, held)
