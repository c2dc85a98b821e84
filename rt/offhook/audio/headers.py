"""Parse the headers of WAV and NIST SPHERE, and say what headerless audio holds.

libsndfile would pass over truncation in silence, and cannot read every depth or every stream.
"""

import dataclasses
import struct

from offhook.audio.layout import Coding, Layout
from offhook.audio.reader import ByteReader
from offhook.audio.source import UndecodableError, damaged, unsupported
from offhook.errors import SettingsError

WAV_MAGIC = (b"RIFF", b"RIFX", b"RF64", b"BW64")
SPHERE_MAGIC = b"NIST_1A\n"

G722_RATE = 16000  # whatever is declared: SDP, for one, calls it 8000

_LONGEST_HEADER = 1 << 20
_EXTENSIBLE = 0xFFFE
_WAV_CODINGS: dict[int, Coding] = {1: "signed", 3: "float", 6: "alaw", 7: "mulaw"}
_WAV_CODECS = {0x02: "Microsoft ADPCM", 0x11: "IMA ADPCM", 0x31: "GSM"}
_WAV_BARE_CODECS = {0x10: "vox", 0x17: "vox", 0x65: "g722", 0x28F: "g722"}
_WIDTHS = {"signed": range(1, 9), "float": (4, 8), "mulaw": (1,), "alaw": (1,)}
_SPHERE_CODINGS: dict[str, Coding] = {
    "pcm": "signed",
    "ulaw": "mulaw",
    "mu-law": "mulaw",
    "alaw": "alaw",
}


def headerless_layout(encoding: str, rate: float) -> Layout:
    """One channel in one of the telephone's encodings."""
    match encoding:
        case "pcm16":
            return Layout(rate, 1, "signed", 2)
        case "mulaw" | "alaw":
            return Layout(rate, 1, encoding, 1)
        case "gsm":
            return Layout(rate, 1, "codec", 33, codec_frames=160, bare_codec="GSM610")
        case "vox":
            return Layout(rate, 1, "codec", 1, codec_frames=2, bare_codec="VOX_ADPCM")
        case "g722":
            return Layout(G722_RATE, 1, "g722", 1)
    raise SettingsError(
        f"{encoding!r} is not an encoding; use pcm16, mulaw, alaw, gsm, g722 or vox"
    )


def read_wav_header(reader: ByteReader) -> Layout:
    """Read up to the first sample of a WAV file."""
    magic, _, form = struct.unpack("4s4s4s", reader.take(12))
    if form != b"WAVE":
        raise unsupported(reader.name, "a RIFF file that is not WAV")
    order = ">" if magic == b"RIFX" else "<"
    chunks = {}
    while True:
        kind, size = struct.unpack(f"{order}4sI", reader.take(8))
        if kind == b"data":
            break
        if not kind.isascii() or not kind.decode().isprintable():
            raise damaged(reader.name, "a chunk of its header has no name")
        if kind in (b"fmt ", b"ds64") and size <= _LONGEST_HEADER:
            chunks[kind] = reader.take(size)
        else:
            reader.skip(size)
        # A chunk of odd size should be padded, but not every writer does it.
        if size % 2 and not reader.peek(1).isalpha():
            reader.skip(1)
    length = None if _is_placeholder(size) else size
    if size == 0xFFFFFFFF and len(chunks.get(b"ds64", b"")) >= 16:
        length = int.from_bytes(chunks[b"ds64"][8:16], "little", signed=True)
    # Some streams give a length of zero. So does an empty recording, but only notes follow that.
    if length is not None and length <= 0:
        length = 0 if reader.peek(4).lower() in (b"list", b"id3 ", b"cue ") else None
    layout = _wav_layout(reader.name, chunks.get(b"fmt ", b""), order, length)
    return dataclasses.replace(layout, may_be_cut_off=True)


def _is_placeholder(size: int) -> bool:
    """A writer that cannot go back to the header puts about 2 or 4 GiB there."""
    return abs(size - 2**31) <= 2**17 or size >= 2**32 - 2**17


def _wav_layout(name: str, form: bytes, order: str, length: int | None) -> Layout:
    if len(form) < 16:
        raise damaged(name, "no format chunk comes before the audio")
    tag, channels, rate, _, block_size, bits = struct.unpack_from(f"{order}HHIIHH", form)
    if tag == _EXTENSIBLE and len(form) >= 28:
        (tag,) = struct.unpack_from(f"{order}I", form, 24)
    if not channels or not block_size:
        raise damaged(name, "its header gives no channels or no sample size")
    if tag in _WAV_BARE_CODECS and channels == 1:
        return dataclasses.replace(headerless_layout(_WAV_BARE_CODECS[tag], rate), length=length)
    if tag in _WAV_CODECS:
        frames = struct.unpack_from(f"{order}H", form, 18)[0] if len(form) >= 20 else 0
        if not frames:
            raise damaged(name, f"its header gives no block length for {_WAV_CODECS[tag]}")
        header = _bare_wav_header(form, order)
        return Layout(rate, channels, "codec", block_size, False, length, frames, header)
    if tag not in _WAV_CODINGS:
        raise UndecodableError(f"WAV of codec {tag:#06x}", _bare_wav_header(form, order, length))
    coding, width = _WAV_CODINGS[tag], block_size // channels
    if block_size % channels or width not in _WIDTHS[coding] or bits > 8 * width:
        raise damaged(
            name, f"its header puts {channels} samples of {bits} bits in {block_size} bytes"
        )
    if coding == "signed" and width == 1:
        coding = "unsigned"
    return Layout(rate, channels, coding, block_size, order == ">", length)


def _bare_wav_header(form: bytes, order: str, length: int | None = None) -> bytes:
    """A header with this format chunk and no other."""
    magic = b"RIFX" if order == ">" else b"RIFF"
    start = struct.pack(f"{order}4sI8sI", magic, 0xFFFFFFFF, b"WAVEfmt ", len(form))
    data = struct.pack(f"{order}4sI", b"data", min(length or 0xFFFFFFFF, 0xFFFFFFFF))
    return start + form + bytes(len(form) % 2) + data


def read_sphere_header(reader: ByteReader) -> Layout:
    """Read up to the first sample of a NIST SPHERE file."""
    try:
        size = int((start := reader.take(16))[8:])
        if not 16 < size <= _LONGEST_HEADER:
            raise ValueError
        header = start + reader.take(size - 16)
        text = header[16:].decode("latin-1").partition("end_head")[0]
        lines = (line.split(None, 2) for line in text.splitlines())
        fields = {line[0]: line[2].strip() for line in lines if len(line) == 3}
        return _sphere_layout(reader.name, fields, header)
    except (KeyError, ValueError):
        raise damaged(reader.name, "its SPHERE header lacks a field or has a bad one") from None


def _sphere_layout(name: str, fields: dict[str, str], header: bytes) -> Layout:
    coding_name = fields.get("sample_coding", "pcm").lower()
    byte_format = fields.get("sample_byte_format", "01")
    if "shorten" in coding_name or "shortpack" in byte_format:
        raise UndecodableError("SPHERE compressed with shorten", header)
    if coding_name not in _SPHERE_CODINGS:
        raise unsupported(name, f"the SPHERE coding {coding_name!r}")
    coding = _SPHERE_CODINGS[coding_name]
    rate = float(fields["sample_rate"])
    channels = int(fields.get("channel_count", 1))
    width = int(fields.get("sample_n_bytes", 2 if coding == "signed" else 1))
    count = int(fields.get("sample_count", 0))
    if width not in _WIDTHS[coding] or not 0 < channels < 2**16 or count < 0:
        raise ValueError
    return Layout(
        rate=int(rate) if rate.is_integer() else rate,
        channels=channels,
        coding=coding,
        block_size=width * channels,
        big_endian=not byte_format.startswith("0"),
        length=count * width * channels or None,
    )
