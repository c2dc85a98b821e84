"""Notice samples whose bytes make far more sense in another encoding.

Sound changes little from one sample to the next, and wrongly decoded bytes jump about. So the
right reading is the one under which the bytes are cheapest to describe as differences.
"""

from collections.abc import Iterator

import numpy as np

from offhook.audio.g711 import ALAW_LEVELS, MULAW_LEVELS, encode_alaw, encode_mulaw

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


_STEP_BITS = {law: _step_bits(levels) for law, (_, levels, _) in _LAWS.items()}


def wrong_encoding(samples: np.ndarray) -> str | None:
    """What these int16 samples look like, with the remedy, if it is not what they were read as."""
    frames = samples[: len(samples) // _FRAME * _FRAME].reshape(-1, _FRAME)
    # Digital silence reads as well one way as another.
    frames = frames[frames[:, ::8].max(1) > frames[:, ::8].min(1)]
    samples = frames[:: len(frames) // _MOST_FRAMES + 1].ravel()
    if len(samples) < 5 * _FRAME:
        return None
    law, data = _as_sent(samples)
    if law not in _LAWS and _is_widened(data):
        return None
    costs = dict(_readings(data, law))
    best = min(costs, key=costs.__getitem__)
    if costs[best] > costs[law] - _MARGIN:
        return None
    if best == "swapped":
        return "16-bit PCM with its bytes swapped; give it little-endian, from a whole sample on"
    encoding = _LAWS[best][0] if best in _LAWS else "pcm16"
    return f"{best} read as {law}; give its encoding as {encoding}"


def _as_sent(samples: np.ndarray) -> tuple[str, np.ndarray]:
    """G.711 that was decoded, here or before it came to us, still lies on its law's levels."""
    if not (samples[::16] & 3).any():
        for law, (_, levels, encode) in _LAWS.items():
            if np.array_equal(levels.take(codes := encode(samples)), samples):
                return law, codes
    return "16-bit PCM", samples.view(np.uint8)


def _is_widened(data: np.ndarray) -> bool:
    """Eight-bit samples in sixteen bits are smooth however they are read."""
    low, high = data[::2], data[1::2]
    return not low.any() or np.array_equal(low & 127, high & 127)


def _readings(data: np.ndarray, declared: str) -> Iterator[tuple[str, float]]:
    """The bits that a byte costs under each reading."""
    for law, (_, levels, _) in _LAWS.items():
        yield law, _bits(levels.take(data), _STEP_BITS[law].take(data))
    pairs = data[: len(data) // 2 * 2]
    yield "16-bit PCM", _bits(pairs.view("<i2")) / 2
    if declared not in _LAWS:
        yield "swapped", _bits(pairs.view(">i2")) / 2


def _bits(samples: np.ndarray, step_bits: np.ndarray | None = None) -> float:
    """Of a sample, if its difference from the last is Laplacian with a scale for each frame."""
    count = (len(samples) - 1) // _FRAME * _FRAME
    changes = np.abs(np.diff(samples[: count + 1].astype(np.float32))).reshape(-1, _FRAME).mean(1)
    steps = 0 if step_bits is None else step_bits[:count].reshape(-1, _FRAME).mean(1)
    return float(np.maximum(np.log2(2 * np.e * changes + 1) - steps, 0).mean())
