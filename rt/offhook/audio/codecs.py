"""Compressed audio, through libsndfile: FLAC, Ogg, MP3, GSM, ADPCM and whatever else it knows."""

import contextlib
import functools
import io
import os
import re
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from offhook.audio.reader import ByteReader
from offhook.audio.source import (
    AudioSource,
    damaged,
    mono_source,
    truncated,
    unknown_format,
    unsupported,
)
from offhook.errors import AudioError

Fallback = Callable[[Iterator[bytes]], contextlib.AbstractContextManager[AudioSource]]

_FILE_BLOCK = 1 << 15  # frames
_PIPE_BLOCK_SECONDS = 0.02  # libsndfile waits until it has filled a block
_UNKNOWN_LENGTH = 1 << 48  # frames; libsndfile gives far more than this for a stream
_PUMP_THREAD = "offhook audio pipe"
_LONGEST_OGG_PAGE = 65307
_OGG_LAST_PAGE_FLAG = 4
# How libsndfile's log remarks that an AIFF, AU or Wave64 file is shorter than its header says.
_SHORTFALL = re.compile(r"(?:SSND|Data Size|riff) *: (\d+) \(should be (\d+)\)")


@functools.cache
def _sound_file_type() -> Any:
    import soundfile

    class ForwardSoundFile(soundfile.SoundFile):
        def seekable(self) -> bool:
            # Or else soundfile seeks after each read, which garbles MP3 and fails on FLAC streams.
            return False

    return ForwardSoundFile


@contextlib.contextmanager
def _muted(kind: str | None) -> Iterator[None]:
    """Discard what the MP3 decoder prints, unless another thread's messages could go with it."""
    threads = sum(thread.name != _PUMP_THREAD for thread in threading.enumerate())
    if kind != "MP3" or threads > 1 or sys.__stderr__ is None:
        yield
        return
    original = os.dup(2)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(original, 2)
        os.close(original)


@contextlib.contextmanager
def open_compressed(
    reader: ByteReader, kind: str | None, channel: int | None, fallback: Fallback
) -> Iterator[AudioSource]:
    """Decode the rest of the input, which begins like this kind of file, or like no other.

    `fallback` gets the bytes that libsndfile cannot open, if they can be read again.
    """
    live = reader.size is None and kind in ("Ogg", "MP3")
    with contextlib.ExitStack() as stack:
        # Given an MP3 file, libsndfile guesses its length and stops there. Given a pipe, it cannot.
        if live or kind == "MP3":
            sound = _open_sound(_pump(reader), kind)
            if sound is None:
                raise _not_valid(reader.name, kind)
        else:
            file = stack.enter_context(_seekable(reader))
            if kind == "Ogg":
                _check_ogg_ending(reader.name, file)
            file.seek(0)
            sound = _open_sound(os.dup(file.fileno()), kind)
            if sound is None:
                file.seek(0)
                yield stack.enter_context(fallback(iter(lambda: file.read(1 << 16), b"")))
                return
        stack.enter_context(sound)
        size = max(1, round(sound.samplerate * _PIPE_BLOCK_SECONDS)) if live else _FILE_BLOCK
        blocks = _read_sound(reader.name, sound, kind, size)
        yield mono_source(reader.name, sound.samplerate, sound.channels, blocks, channel)


def _open_sound(descriptor: int, kind: str | None) -> Any:
    """Hand a descriptor over to libsndfile, which closes it even if it fails. None if it does."""
    try:
        with _muted(kind):
            return _sound_file_type()(descriptor)
    except RuntimeError:
        return None


def _not_valid(name: str, kind: str | None) -> AudioError:
    # Headerless audio often starts as MP3 does.
    return unknown_format(name) if kind == "MP3" else damaged(name, f"not valid {kind}")


def _read_sound(name: str, sound: Any, kind: str | None, size: int) -> Iterator[np.ndarray]:
    for promised, found in _SHORTFALL.findall(sound.extra_info):
        if int(found) < int(promised) < 2**31 - 2**17:
            raise truncated(name, f"its header promises {promised} bytes, not {found}")
    count = 0
    while True:
        try:
            with _muted(kind):
                block = sound.read(size, "float32", always_2d=True)
        except RuntimeError as error:
            raise damaged(name, "its compressed audio is truncated or corrupt") from error
        if not len(block):
            break
        count += len(block)
        yield block
    if count < sound.frames < _UNKNOWN_LENGTH:
        raise truncated(name, f"its header promises {sound.frames} samples, not {count}")


@contextlib.contextmanager
def _seekable(reader: ByteReader) -> Iterator[BinaryIO]:
    """The file itself, or a temporary copy of what is left in a pipe or after a tag."""
    if reader.size is not None and reader.position == 0:
        yield reader.file
        return
    with tempfile.TemporaryFile() as copy:
        copy.writelines(reader.pieces())
        copy.flush()
        yield copy


def _pump(reader: ByteReader) -> int:
    """Return a pipe that gives the rest of the input, including what we have peeked at."""
    outlet, inlet = os.pipe()

    def copy() -> None:
        # The decoder may stop listening, and the input may be closed, at any time.
        with contextlib.suppress(OSError, ValueError, AudioError), os.fdopen(inlet, "wb") as pipe:
            for piece in reader.pieces():
                pipe.write(piece)
                pipe.flush()

    threading.Thread(target=copy, name=_PUMP_THREAD, daemon=True).start()
    return outlet


def _check_ogg_ending(name: str, file: BinaryIO) -> None:
    """Ogg states no length, but marks its last page."""
    file.seek(max(0, file.seek(0, os.SEEK_END) - 2 * _LONGEST_OGG_PAGE))
    tail = file.read()
    page = tail[tail.rfind(b"OggS\0") :]
    if len(page) >= 27 and page[5] & _OGG_LAST_PAGE_FLAG:
        segments = page[26]
        if len(page) >= 27 + segments + sum(page[27 : 27 + segments]):
            return
    raise truncated(name, "its last Ogg page is missing")


class _GrowingFile(io.BytesIO):
    """Looks like a long file, of which libsndfile is asked to decode only what has arrived."""

    _LENGTH = 1 << 29  # libsndfile counts ADPCM samples in 32 bits
    _dropped = 0

    def extend(self, data: bytes) -> None:
        """Append data, and forget what has been read."""
        self._dropped = self.tell()
        super().__init__(self.read() + data)

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        target = offset + (0, self.tell(), self._LENGTH)[whence]
        return super().seek(max(0, target - self._dropped)) + self._dropped

    def tell(self) -> int:
        return super().tell() + self._dropped


def decode_blocks(
    name: str, pieces: Iterator[bytes], codec: bytes | str, block_size: int, block_frames: int
) -> Iterator[np.ndarray]:
    """Decode pieces of whole blocks as they come. `codec` is a WAV header, or a codec's name."""
    piece = next(pieces, b"")
    if not piece:
        return
    if codec == "GSM610" and any(byte >> 4 != 0xD for byte in piece[::block_size]):
        raise damaged(name, "its frames are not GSM 06.10")
    wav_header = codec if isinstance(codec, bytes) else b""
    bare = {"format": "RAW", "subtype": codec, "samplerate": 8000, "channels": 1}
    file = _GrowingFile(wav_header + piece)
    try:
        with _sound_file_type()(file, **({} if wav_header else bare)) as sound:
            while piece:
                frames = len(piece) // block_size * block_frames
                block = sound.read(frames, "int16", always_2d=True)
                if len(block) < frames:
                    raise unsupported(name, "more than 512 MiB of GSM or ADPCM")
                yield block
                piece = next(pieces, b"")
                file.extend(piece)
    except RuntimeError as error:
        raise damaged(name, "its header does not fit its codec") from error
