"""The audio formats that lines carry."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from G722 import G722 as _G722

from offhook.audio.g711 import encode_alaw, encode_mulaw

_G722_BITS_A_SECOND = 64000


class Codec(NamedTuple):
    name: str  # as SDP spells it
    clock: int  # of its timestamps
    rate: int  # of its samples
    encoding: str  # of what its decoder gives

    def duration(self, payload: bytes) -> int:
        """In units of the clock."""
        return len(payload) // 2 if self.name == "L16" else len(payload)

    def new_decoder(self, byte_order: str = ">") -> Callable[[bytes], bytes]:
        """Linear samples are big-endian in RTP, and little-endian everywhere else."""
        if self.name == "L16" and byte_order == ">":
            return lambda data: np.frombuffer(data, ">i2", len(data) // 2).astype("<i2").tobytes()
        if self.name == "G722":
            state = _G722(self.rate, _G722_BITS_A_SECOND)
            return lambda data: np.asarray(state.decode(data), "<i2").tobytes() if data else b""
        return bytes

    def new_encoder(self, byte_order: str = ">") -> Callable[[np.ndarray], bytes]:
        if self.name == "L16":
            return lambda samples: samples.astype(f"{byte_order}i2").tobytes()
        if self.name == "G722":
            return _G722(self.rate, _G722_BITS_A_SECOND).encode
        compress = encode_mulaw if self.encoding == "mulaw" else encode_alaw
        return lambda samples: compress(samples).tobytes()


MULAW = Codec("PCMU", 8000, 8000, "mulaw")
ALAW = Codec("PCMA", 8000, 8000, "alaw")
G722 = Codec("G722", 8000, 16000, "pcm16")  # RFC 3551 keeps an early mistake in its clock
LINEAR = Codec("L16", 8000, 8000, "pcm16")
WIDE_LINEAR = Codec("L16", 16000, 16000, "pcm16")
CODECS = (MULAW, ALAW, G722, LINEAR, WIDE_LINEAR)

ASTERISK_FORMATS = {
    "ulaw": MULAW,
    "alaw": ALAW,
    "g722": G722,
    "slin": LINEAR,
    **{f"slin{n}": Codec("L16", 1000 * n, 1000 * n, "pcm16") for n in (12, 16, 24, 32, 48)},
}
