"""Notice samples whose bytes make far more sense in another encoding.

Sound changes little from one sample to the next, and wrongly decoded bytes jump about. So the
right reading is the one under which the bytes are cheapest to describe as differences.
"""

import functools
from collections.abc import Callable
from math import e, log2

import numpy as np

from offhook.audio.g711 import ALAW_LEVELS, MULAW_LEVELS, code_tables
from offhook.audio.samples import NO_SAMPLES
from offhook.kernels.decorators import entry_point, frame_kernel, kernel

_FRAME = 160  # samples
_FEWEST_FRAMES, _MOST_FRAMES = 5, 40
_MARGIN = 1.0  # bits a byte, by which another reading must win
_SILENT = 200  # from the lowest sample to the highest

_PCM, _SWAPPED = 2, 3  # as readings, after the two laws
_NAMES = ("mu-law", "A-law", "16-bit PCM")
_ENCODINGS = ("mulaw", "alaw", "pcm16")


def _step_bits(levels: np.ndarray) -> np.ndarray:
    """The logarithm of each code's step, which is the same for its neighbour."""
    return np.log2(np.abs(levels - levels[np.arange(256) ^ 1])).astype(np.uint8)


_LEVELS = np.stack([MULAW_LEVELS, ALAW_LEVELS])
_STEP_BITS = np.stack([_step_bits(levels) for levels in _LEVELS])


def check_encoding(samples: np.ndarray) -> tuple[bool, str | None]:
    """Return whether these int16 samples hold any sound, and what they look like if misread."""
    has_sound, taken, best = compiled_check()(samples, *code_tables())
    if best == taken:
        return has_sound, None
    if best == _SWAPPED:
        return True, (
            "16-bit PCM with its bytes swapped; give it little-endian, from a whole sample on"
        )
    return True, f"{_NAMES[best]} read as {_NAMES[taken]}; give its encoding as {_ENCODINGS[best]}"


@functools.cache
def compiled_check() -> Callable[..., tuple[bool, int, int]]:
    return entry_point(_readings, NO_SAMPLES, *code_tables())


@kernel
def _readings(samples: np.ndarray, mulaw: np.ndarray, alaw: np.ndarray) -> tuple[bool, int, int]:
    """Return whether there is sound, the reading that gave the samples, and the right one."""
    lowest, highest = np.int16(32767), np.int16(-32768)
    for n in range(len(samples)):
        lowest, highest = min(lowest, samples[n]), max(highest, samples[n])
    if highest - lowest <= _SILENT:
        return False, _PCM, _PCM
    kept = _with_sound(samples)
    if len(kept) < _FEWEST_FRAMES * _FRAME:
        return True, _PCM, _PCM
    taken, data = 0, np.empty(len(kept), np.uint8)
    while taken < _PCM and not _encode_exactly(kept, alaw if taken else mulaw, taken, data):
        taken += 1
    if taken == _PCM:
        data = kept.view(np.uint8)
        if _is_widened(data):
            return True, _PCM, _PCM
    best, least = taken, _bits(data, taken) - _MARGIN
    for reading in range(_SWAPPED + (taken == _PCM)):
        bits = least if reading == taken else _bits(data, reading)
        if bits < least:
            best, least = reading, bits
    return True, taken, best


@frame_kernel
def _encode_exactly(samples: np.ndarray, codes: np.ndarray, law: int, data: np.ndarray) -> bool:
    """G.711 that was decoded, here or before it came to us, still lies on its law's levels."""
    for n in range(len(samples)):
        data[n] = codes[np.uint16(samples[n])]
        if _LEVELS[law, data[n]] != samples[n]:
            return False
    return True


@frame_kernel
def _is_widened(data: np.ndarray) -> bool:
    """Eight-bit samples in sixteen bits are smooth however they are read."""
    lows = differences = 0
    for n in range(0, len(data), 2):
        lows, differences = lows | data[n], differences | (data[n] ^ data[n + 1]) & 127
    return lows == 0 or differences == 0


@kernel
def _with_sound(samples: np.ndarray) -> np.ndarray:
    """Return frames from all through it. Digital silence reads as well one way as another."""
    starts, count = np.empty(len(samples) // _FRAME, np.int64), 0
    for start in range(0, len(starts) * _FRAME, _FRAME):
        starts[count], varies = start, False
        for n in range(start, start + _FRAME, 8):
            varies |= samples[n] != samples[start]
        count += varies
    spacing = count // _MOST_FRAMES + 1
    kept = np.empty((count + spacing - 1) // spacing * _FRAME, np.int16)
    for frame in range(len(kept) // _FRAME):
        source, target = samples[starts[frame * spacing] :], kept[frame * _FRAME :]
        for n in range(_FRAME):
            target[n] = source[n]
    return kept


@frame_kernel
def _sample(data: np.ndarray, reading: int, n: int) -> int:
    if reading < _PCM:
        return int(_LEVELS[reading, data[np.uint64(n)]])
    high = np.uint64(2 * n + (reading == _PCM))
    return int(np.int8(data[high])) * 256 + int(data[high ^ np.uint64(1)])


@frame_kernel
def _bits(data: np.ndarray, reading: int) -> float:
    """Of a byte, if the differences between samples are Laplacian, with a scale for each frame."""
    size = 1 if reading < _PCM else 2
    frames, total = (len(data) // size - 1) // _FRAME, 0.0
    for start in range(0, frames * _FRAME, _FRAME):
        change, step_bits = 0, 0
        for n in range(start, start + _FRAME):
            change += abs(_sample(data, reading, n + 1) - _sample(data, reading, n))
            step_bits += _STEP_BITS[reading, data[np.uint64(n)]] if size == 1 else 0
        total += max(0.0, log2(2 * e * change / _FRAME + 1) - step_bits / _FRAME)
    return total / frames / size
