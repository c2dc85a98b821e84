"""Hand to ffmpeg, if it is installed, what Offhook cannot decode itself."""

import contextlib
import logging
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, BinaryIO, cast

import numpy as np

from offhook.audio.headers import read_wav_header
from offhook.audio.layout import read_blocks
from offhook.audio.reader import ByteReader
from offhook.audio.source import AudioSource, damaged, mono_source, unknown_format
from offhook.errors import AudioError

log = logging.getLogger("offhook.audio")

_SIGNATURE_BYTES = 12
_SIGNATURES = {
    "M4A or MP4": re.compile(rb"....(?:ftyp|moov|mdat)", re.DOTALL),
    "AMR": re.compile(rb"#!AMR"),
    "WebM or Matroska": re.compile(rb"\x1a\x45\xdf\xa3"),
    "WMA": re.compile(rb"\x30\x26\xb2\x75\x8e\x66"),
}
# Only formats that show plainly what they are, so that headerless audio is never guessed at, and
# none that names other files or addresses, as a playlist does.
_CONTAINERS = (
    "aiff,amr,ape,asf,au,caf,codec2,dss,flac,flv,ilbc,matroska,mov,mpegts,nistsphere,ogg,qcp,"
    "rm,tta,voc,w64,wav,wv"
)


def is_aac(reader: ByteReader) -> bool:
    """Its frames begin as mu-law's silence can, so a second must lie where the first says."""
    if reader.peek(2) not in (b"\xff\xf1", b"\xff\xf9"):
        return False
    size = int.from_bytes(reader.peek(6)[3:], "big") >> 5 & 0x1FFF
    return size > 6 and reader.peek(size + 3)[size:] == reader.peek(3)


def kind_for_ffmpeg(reader: ByteReader) -> str | None:
    start = reader.peek(_SIGNATURE_BYTES)
    return next((kind for kind, sign in _SIGNATURES.items() if sign.match(start)), None)


@contextlib.contextmanager
def open_with_ffmpeg(
    name: str, what: str | None, channel: int | None, pieces: Iterator[bytes]
) -> Iterator[AudioSource]:
    """Decode these bytes. `what` names their format, if that is known."""
    program = shutil.which("ffmpeg")
    if program is None:
        raise _failure(name, what, None)
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as messages:
        copy = Path(folder, "audio")  # some formats keep their index at the end
        with copy.open("wb") as file:
            file.writelines(pieces)
        formats = "aac" if what == "AAC" else _CONTAINERS
        source = ["-protocol_whitelist", "file", "-format_whitelist", formats, "-i", f"file:{copy}"]
        output = ["-map", "0:a:0", "-c:a", "pcm_s16le", "-f", "wav", "pipe:1"]
        command = [program, "-nostdin", "-loglevel", "error", *source, *output]
        try:
            process = subprocess.Popen(command, 0, stdout=subprocess.PIPE, stderr=messages)
        except OSError as error:
            raise _failure(name, what, f"it does not start: {error.strerror}") from None
        with process:
            try:
                reader = ByteReader(cast(BinaryIO, process.stdout), name, None)
                try:
                    layout = read_wav_header(reader)
                    blocks = read_blocks(reader, layout)
                except AudioError:
                    raise _failure(name, what, _complaint(messages) or "no audio") from None
                blocks = _checked(blocks, process, messages, name, what)
                yield mono_source(name, layout.rate, layout.channels, blocks, channel)
            finally:
                process.kill()


def _checked(
    blocks: Iterator[np.ndarray],
    process: subprocess.Popen[bytes],
    messages: IO[bytes],
    name: str,
    what: str | None,
) -> Iterator[np.ndarray]:
    yield from blocks
    if process.wait():
        raise _failure(name, what, _complaint(messages) or f"status {process.returncode}")
    if complaint := _complaint(messages):
        log.warning("%s: some of it may be missing (ffmpeg: %s)", name, complaint)


def _complaint(messages: IO[bytes]) -> str:
    messages.seek(0)
    line = messages.readline(200).decode(errors="replace")
    return re.sub(r"^\[.*?\] |^file:.*?: ", "", line).strip()


def _failure(name: str, what: str | None, complaint: str | None) -> AudioError:
    """No complaint means that there is no ffmpeg."""
    if what is None:
        absent = "" if complaint else ", and ffmpeg, which knows more, is not installed"
        return unknown_format(name, absent)
    if complaint is None:
        cause = f"it is {what} that cannot be decoded without ffmpeg, which is not installed"
        return AudioError(f"{name}: {cause}; install it, or export the audio as 16-bit WAV")
    return damaged(name, f"not valid {what}, or a kind that ffmpeg lacks: {complaint}")
