"""G.711 companding, by table look-up."""

import functools

import numpy as np

Codes = bytes | bytearray | memoryview | np.ndarray

_MULAW_BIAS = 132
_MULAW_MASK = 0xFF  # the bits that each law inverts on the line
_ALAW_MASK = 0xD5


def _fields(mask: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sign, segment and step of all 256 codes."""
    bits = np.arange(256) ^ mask
    return np.where(bits & 0x80, -1, 1), bits >> 4 & 7, bits & 15


def _mulaw_levels() -> np.ndarray:
    sign, segment, step = _fields(_MULAW_MASK)
    return (sign * (((8 * step + _MULAW_BIAS) << segment) - _MULAW_BIAS)).astype(np.int16)


def _alaw_levels() -> np.ndarray:
    sign, segment, step = _fields(_ALAW_MASK)
    magnitude = np.where(segment == 0, 16 * step + 8, (16 * step + 264) << segment >> 1)
    return (sign * magnitude).astype(np.int16)


MULAW_LEVELS = _mulaw_levels()
ALAW_LEVELS = _alaw_levels()


@functools.cache
def _codes(mask: int) -> np.ndarray:
    """The code of every sample, indexed by the sample's bits."""
    samples = np.arange(1 << 16, dtype=np.uint16).view(np.int16).astype(np.int32)
    magnitude = np.minimum(np.abs(samples) + (_MULAW_BIAS if mask == _MULAW_MASK else 0), 32767)
    segment = np.searchsorted(256 << np.arange(7), magnitude, side="right")
    # A-law's first two segments have the same step size.
    step_bits = np.maximum(segment + 3, 3 if mask == _MULAW_MASK else 4)
    step = magnitude >> step_bits & 15
    return (((samples < 0) << 7 | segment << 4 | step) ^ mask).astype(np.uint8)


def code_tables() -> tuple[np.ndarray, np.ndarray]:
    """Those of mu-law and of A-law, for kernels."""
    return _codes(_MULAW_MASK), _codes(_ALAW_MASK)


def _as_array(codes: Codes) -> np.ndarray:
    return codes if isinstance(codes, np.ndarray) else np.frombuffer(codes, np.uint8)


def decode_mulaw(codes: Codes) -> np.ndarray:
    """Expand mu-law bytes, or a uint8 array, to int16 samples."""
    return MULAW_LEVELS.take(_as_array(codes))


def decode_alaw(codes: Codes) -> np.ndarray:
    """Expand A-law bytes, or a uint8 array, to int16 samples."""
    return ALAW_LEVELS.take(_as_array(codes))


def encode_mulaw(samples: np.ndarray) -> np.ndarray:
    """Compress int16 samples to uint8 mu-law codes."""
    return _codes(_MULAW_MASK).take(samples)


def encode_alaw(samples: np.ndarray) -> np.ndarray:
    """Compress int16 samples to uint8 A-law codes."""
    return _codes(_ALAW_MASK).take(samples)
