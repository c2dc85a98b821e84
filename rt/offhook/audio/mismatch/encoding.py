"""Notice samples whose bytes make far more sense in another encoding.

Sound changes little from one sample to the next, and wrongly decoded bytes jump about. So the
right reading is the one under which the bytes are cheapest to describe as differences.
"""

from math import e, log2

import numpy as np

from offhook.audio.g711 import ALAW_LEVELS, MULAW_LEVELS, encode_alaw, encode_mulaw
from offhook.kernels.decorators import frame_kernel, kernel

_FRAME = 160  # samples
_MOST_FRAMES = 40
_MARGIN = 1.0  # bits a byte, by which another reading must win
_LAWS = {
    "mu-law": ("mulaw", MULAW_LEVELS, encode_mulaw),
    "A-law": ("alaw", ALAW_LEVELS, encode_alaw),
}


def _step_bits(levels: np.ndarray) -> np.ndarray:
    """The logarithm of each code's step, which is the same for its neighbour."""
    return np.log2(np.abs(levels - levels[np.arange(256) ^ 1].astype(np.float32)))


_LEVELS = np.stack([levels for _, levels, _ in _LAWS.values()])
_STEP_BITS = np.stack([_step_bits(levels) for levels in _LEVELS])
_PCM, _SWAPPED = "16-bit PCM", "swapped"


def wrong_encoding(samples: np.ndarray) -> str | None:
    """What these int16 samples look like, with the remedy, if it is not what they were read as."""
    samples = with_sound(samples)
    if len(samples) < 5 * _FRAME:
        return None
    law, data = _as_sent(samples)
    if law not in _LAWS and _is_widened(data):
        return None
    readings = (*_LAWS, _PCM) if law in _LAWS else (*_LAWS, _PCM, _SWAPPED)
    costs = dict(zip(readings, reading_costs(data), strict=False))
    best = min(costs, key=costs.__getitem__)
    if costs[best] > costs[law] - _MARGIN:
        return None
    if best == _SWAPPED:
        return "16-bit PCM with its bytes swapped; give it little-endian, from a whole sample on"
    encoding = _LAWS[best][0] if best in _LAWS else "pcm16"
    return f"{best} read as {law}; give its encoding as {encoding}"


def _as_sent(samples: np.ndarray) -> tuple[str, np.ndarray]:
    """G.711 that was decoded, here or before it came to us, still lies on its law's levels."""
    for law, (_, levels, encode) in _LAWS.items():
        if levels.take(codes := encode(samples)).tobytes() == samples.tobytes():
            return law, codes
    return _PCM, samples.view(np.uint8)


def _is_widened(data: np.ndarray) -> bool:
    """Eight-bit samples in sixteen bits are smooth however they are read."""
    low, high = data[::2], data[1::2]
    return not low.any() or np.array_equal(low & 127, high & 127)


@kernel
def with_sound(samples: np.ndarray) -> np.ndarray:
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
        for n in range(_FRAME):
            kept[frame * _FRAME + n] = samples[starts[frame * spacing] + n]
    return kept


@frame_kernel
def _sample(data: np.ndarray, reading: int, n: int) -> int:
    if reading < len(_LEVELS):
        return int(_LEVELS[reading, data[n]])
    high = 2 * n + (reading == len(_LEVELS))
    return int(np.int8(data[high])) * 256 + int(data[high ^ 1])


@frame_kernel
def _bits(data: np.ndarray, reading: int) -> float:
    """Of a byte, if the differences between samples are Laplacian, with a scale for each frame."""
    size = 1 if reading < len(_LEVELS) else 2
    frames, total = (len(data) // size - 1) // _FRAME, 0.0
    for start in range(0, frames * _FRAME, _FRAME):
        change, step_bits = 0, 0.0
        for n in range(start, start + _FRAME):
            change += abs(_sample(data, reading, n + 1) - _sample(data, reading, n))
            step_bits += _STEP_BITS[reading, data[n]] if size == 1 else 0.0
        total += max(0.0, log2(2 * e * change / _FRAME + 1) - step_bits / _FRAME)
    return total / frames / size


@kernel
def reading_costs(data: np.ndarray) -> tuple[float, float, float, float]:
    """The bits that a byte costs in each law, as PCM, and as swapped PCM."""
    return _bits(data, 0), _bits(data, 1), _bits(data, 2), _bits(data, 3)
