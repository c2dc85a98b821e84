"""Read text files as people have them: any usual encoding and line ending gives the same text."""

import codecs
import os
import re
import unicodedata
from pathlib import Path

from offhook.errors import OffhookError

WINDOWS = "windows-1252"

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SURROGATE = re.compile("[\ud800-\udfff]")
_CONTROLS = [chr(code) for code in (*range(0x00, 0x09), *range(0x0E, 0x1A))]


def read_text(path: str | os.PathLike[str], error: type[OffhookError]) -> str:
    """Read and decode a file, or raise `error` with a line that names it."""
    data = read_bytes(path, error)
    try:
        return decode_text(data)
    except OffhookError as cause:
        raise error(f"{path}: {cause}") from None


def read_bytes(path: str | os.PathLike[str], error: type[OffhookError], most: int = -1) -> bytes:
    """Read a file, or its first `most` bytes, or raise `error` with a line that names it."""
    try:
        with Path(path).open("rb") as file:
            return file.read(most)
    except FileNotFoundError:
        raise error(f"{path}: no such file; check the path") from None
    except IsADirectoryError:
        raise error(f"{path}: this is a folder; name a file") from None
    except (OSError, ValueError) as cause:
        reason = getattr(cause, "strerror", None) or cause
        raise error(f"{path}: cannot be read ({reason}); check the path and its rights") from None


def decode_text(data: bytes, fallback: str = WINDOWS) -> str:
    """Decode to NFC text with "\\n" line ends, or raise OffhookError if `data` is not text.

    `fallback` is the encoding of text that has no byte-order mark and is not UTF-8 or UTF-16.
    """
    evident = _evident_encoding(data)
    for encoding in [evident] if evident else ["utf-8", fallback]:
        try:
            text = data.decode(encoding)
        except (UnicodeError, LookupError):
            continue
        if any(control in text for control in _CONTROLS):
            break
        if encoding == WINDOWS:
            _refuse_damaged_utf8(data)
        return clean_text(text)
    raise OffhookError("not text in an encoding that Offhook knows; save it as plain UTF-8 text")


def clean_text(text: str) -> str:
    """Normalise line ends and accents, and drop byte-order marks and DOS's end-of-file mark."""
    # Files joined with `cat` have byte-order marks in the middle.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    text = without_surrogates(text)
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def without_surrogates(text: str) -> str:
    """JSON can hold half a surrogate pair, which nothing can encode."""
    return text if text.isascii() else _SURROGATE.sub("\ufffd", text)


def _refuse_damaged_utf8(data: bytes) -> None:
    """One stray byte in UTF-8 must not turn every accent in the file into other letters."""
    text = data.decode("utf-8", "replace")
    stray = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) >= 2 * stray:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise OffhookError(f"line {line} is not UTF-8 like the rest; retype its accented letters")


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows itself by the zero high byte of each ASCII character.
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) * 8 > len(head):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
