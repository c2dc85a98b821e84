"""Decode audio stored as equal blocks of bytes: PCM, floats, G.711, G.722, GSM and ADPCM."""

import dataclasses
import logging
from collections.abc import Iterator
from typing import Literal

import numpy as np

from offhook.audio.codecs import decode_blocks
from offhook.audio.g711 import decode_alaw, decode_mulaw
from offhook.audio.reader import ByteReader
from offhook.audio.source import no_audio, truncated

log = logging.getLogger("offhook.audio")

Coding = Literal["signed", "unsigned", "float", "mulaw", "alaw", "g722", "codec"]


@dataclasses.dataclass(frozen=True)
class Layout:
    """How the bytes after a header hold samples."""

    rate: float
    channels: int
    coding: Coding
    block_size: int  # bytes; unless the coding is "codec", a block is a sample of each channel
    big_endian: bool = False
    length: int | None = None  # bytes; None if the audio runs to the end of the input
    codec_frames: int = 0  # what one block of a codec decodes to
    codec_header: bytes = b""  # a WAV header that describes the codec
    bare_codec: str = ""  # or else libsndfile's name for it
    may_be_cut_off: bool = False  # as a recording is when its recorder dies


def read_blocks(reader: ByteReader, layout: Layout) -> Iterator[np.ndarray]:
    """Iterate over arrays of (frames, channels). A file's length is checked now, a pipe's later."""
    if reader.size is not None and not layout.may_be_cut_off:
        _check_length(reader, layout, reader.size - reader.position)
    if layout.length == 0 or not reader.peek(1):
        _check_length(reader, layout, 0)
        raise no_audio(reader.name)
    pieces = _whole_blocks(reader, layout)
    if layout.coding == "codec":
        codec = layout.codec_header or layout.bare_codec
        return decode_blocks(reader.name, pieces, codec, layout.block_size, layout.codec_frames)
    if layout.coding == "g722":
        return _decode_g722(pieces)
    return (_decode(piece, layout).reshape(-1, layout.channels) for piece in pieces)


def _check_length(reader: ByteReader, layout: Layout, available: int) -> None:
    if layout.length is None or available >= layout.length:
        return
    detail = f"its header promises {layout.length} bytes of audio, not {available}"
    if not layout.may_be_cut_off or available < layout.block_size:
        raise truncated(reader.name, detail)
    log.warning("%s: it is truncated (%s), and was read as far as it goes", reader.name, detail)


def _whole_blocks(reader: ByteReader, layout: Layout) -> Iterator[bytes]:
    start, partial = reader.position, b""
    for piece in reader.pieces(layout.length):
        data = partial + piece
        whole = len(data) - len(data) % layout.block_size
        partial = data[whole:]
        if whole:
            yield data[:whole]
    _check_length(reader, layout, reader.position - start)


def _decode_g722(pieces: Iterator[bytes]) -> Iterator[np.ndarray]:
    from G722 import G722

    decoder = G722(16000, 64000)
    return (np.asarray(decoder.decode(piece), np.int16).reshape(-1, 1) for piece in pieces)


def _decode(data: bytes, layout: Layout) -> np.ndarray:
    """Return int16 samples, or floats of full scale 1 for what is finer than 16 bits."""
    width = layout.block_size // layout.channels
    order = ">" if layout.big_endian else "<"
    if layout.coding == "mulaw":
        return decode_mulaw(data)
    if layout.coding == "alaw":
        return decode_alaw(data)
    if layout.coding == "float":
        return np.frombuffer(data, f"{order}f{width}")
    if layout.coding == "unsigned":
        return (np.frombuffer(data, np.uint8).astype(np.int16) - 128) << 8
    if width == 1:
        return np.frombuffer(data, np.int8).astype(np.int16) << 8
    if width == 2:
        return np.frombuffer(data, f"{order}i2")
    # Samples of any depth fill their bytes from the top, and three bytes are enough to round by.
    octets = np.frombuffer(data, np.uint8).reshape(-1, width)
    words = np.zeros((len(octets), 4), np.uint8)
    words[:, :3] = (octets if layout.big_endian else octets[:, ::-1])[:, :3]
    return words.view(">i4").astype(np.float32) / 2**31
