"""Read audio files and pipes as mono 16-bit samples."""

import contextlib
import functools
import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from offhook.audio.codecs import open_compressed
from offhook.audio.ffmpeg import is_aac, kind_for_ffmpeg, open_with_ffmpeg
from offhook.audio.headers import (
    SPHERE_MAGIC,
    WAV_MAGIC,
    headerless_layout,
    read_sphere_header,
    read_wav_header,
)
from offhook.audio.layout import Layout, read_blocks
from offhook.audio.mismatch.watch import MismatchWatch
from offhook.audio.reader import ByteReader, open_bytes
from offhook.audio.samples import check_rate
from offhook.audio.source import AudioSource, UndecodableError, mono_source, no_audio
from offhook.audio.stream import SampleStream

__all__ = ["AudioSource", "open_audio", "read_audio"]

_TELEPHONE = ("pcm16", 8000)
_HEADERLESS = {
    ".ulaw": ("mulaw", 8000),
    ".ul": ("mulaw", 8000),
    ".alaw": ("alaw", 8000),
    ".al": ("alaw", 8000),
    ".gsm": ("gsm", 8000),
    ".g722": ("g722", 16000),
    ".vox": ("vox", 8000),
    ".sln": _TELEPHONE,
    ".sln44": ("pcm16", 44100),
    **{f".sln{khz}": ("pcm16", 1000 * khz) for khz in (12, 16, 24, 32, 48, 96, 192)},
}
_CONTAINERS = {
    b"fLaC": "FLAC",
    b"OggS": "Ogg",
    b"FORM": "AIFF",
    b".snd": "AU",
    b"caff": "CAF",
    b"riff": "Wave64",
}
_ID3_MAGIC = (b"ID3\2", b"ID3\3", b"ID3\4")
_MP3_FRAME = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]")
_MP3_SEARCH = 8192


@contextlib.contextmanager
def open_audio(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    rate: float | None = None,
    channel: int | None = None,
) -> Iterator[AudioSource]:
    """Open a file, or standard input for "-", to read it in chunks.

    `encoding` (pcm16, mulaw, alaw, gsm, g722 or vox) and `rate` describe audio that has no
    header; a header overrules them. `channel` counts from 1, the left; without it, all channels
    are mixed.
    """
    suffix = Path(path).suffix.lower()
    assumed = _assumed_layout(suffix, encoding, rate)
    with open_bytes(path) as reader:
        if not reader.peek(1):
            raise no_audio(reader.name)
        with _open_source(reader, suffix, assumed, channel) as source:
            yield source


def _open_source(
    reader: ByteReader, suffix: str, assumed: Layout | None, channel: int | None
) -> contextlib.AbstractContextManager[AudioSource]:
    claims_mp3 = _skip_id3_tags(reader) or suffix == ".mp3"
    kind = _CONTAINERS.get(reader.peek(4))
    if foreign := kind_for_ffmpeg(reader):
        return open_with_ffmpeg(reader.name, foreign, channel, reader.pieces())
    try:
        if reader.peek(4) in WAV_MAGIC:
            return _plain_source(reader, read_wav_header(reader), channel)
        if reader.peek(8) == SPHERE_MAGIC:
            return _plain_source(reader, read_sphere_header(reader), channel)
    except UndecodableError as error:
        pieces = itertools.chain([error.header], reader.pieces())
        return open_with_ffmpeg(reader.name, error.what, channel, pieces)
    if assumed and not (kind or claims_mp3):
        return _plain_source(reader, assumed, channel)
    if is_aac(reader):
        return open_with_ffmpeg(reader.name, "AAC", channel, reader.pieces())
    if kind is None and _find_mp3_frame(reader, search=claims_mp3):
        kind = "MP3"
    fallback = functools.partial(open_with_ffmpeg, reader.name, kind, channel)
    return open_compressed(reader, kind, channel, fallback)


def read_audio(
    path: str | os.PathLike[str],
    *,
    target_rate: float | None = None,
    encoding: str | None = None,
    rate: float | None = None,
    channel: int | None = None,
) -> tuple[np.ndarray, float]:
    """Return all of a file's samples, as mono int16, and their rate: `target_rate` or its own."""
    with open_audio(path, encoding=encoding, rate=rate, channel=channel) as source:
        result_rate = source.sample_rate if target_rate is None else target_rate
        watch = MismatchWatch(os.fspath(path), source.sample_rate)
        stream = SampleStream(source.sample_rate, "pcm16", result_rate, watch)
        pieces = [stream.push(chunk) for chunk in source.chunks()]
    return np.concatenate([*pieces, stream.flush()]), result_rate


def _assumed_layout(suffix: str, encoding: str | None, rate: float | None) -> Layout | None:
    """What the caller or the file's name says that the bytes are, should they have no header."""
    if encoding is None and rate is None and suffix not in _HEADERLESS:
        return None
    usual_encoding, usual_rate = _HEADERLESS.get(suffix, _TELEPHONE)
    rate = usual_rate if rate is None else rate
    check_rate(rate)
    return headerless_layout(usual_encoding if encoding is None else encoding, rate)


def _plain_source(
    reader: ByteReader, layout: Layout, channel: int | None
) -> contextlib.AbstractContextManager[AudioSource]:
    blocks = read_blocks(reader, layout)
    source = mono_source(reader.name, layout.rate, layout.channels, blocks, channel)
    return contextlib.nullcontext(source)


def _skip_id3_tags(reader: ByteReader) -> bool:
    """Pass over titles and cover art, and say whether there were any."""
    while reader.peek(4) in _ID3_MAGIC:
        header = reader.take(10)
        size = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(header[:5:-1]))
        footer = 10 if header[5] & 0x10 else 0
        reader.skip(size + footer)
        while reader.peek(1) == b"\0":
            reader.skip(1)
    return reader.position > 0


def _find_mp3_frame(reader: ByteReader, search: bool) -> bool:
    """Whether a frame starts here or, with `search`, soon: a recorded stream begins anywhere."""
    if search and not _MP3_FRAME.match(reader.peek(2)):
        start = reader.peek(_MP3_SEARCH)
        # A file's frames all start with the same two bytes, which chance would not repeat.
        marks = _MP3_FRAME.findall(start)
        usual = max(marks, key=marks.count, default=None)
        if usual and marks.count(usual) >= 3:
            reader.skip(start.index(usual))
    return reader.peek(2) >= b"\xff\xe0"
