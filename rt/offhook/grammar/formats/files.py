"""Open grammar files and decode their text."""

import gzip
import io
import re
import zlib
from pathlib import Path

from offhook.errors import GrammarError, OffhookError
from offhook.grammar.limits import MAX_FILE_BYTES
from offhook.storage.textfiles import WINDOWS, decode_text, read_bytes

_DECLARED_ENCODING = re.compile(
    rb"""\s*(?:#(?:JSGF|ABNF) +(?:[Vv] )?\S+ +|<\?xml[^>]*encoding=["'])([\w-]+)"""
)
_LATIN_1 = re.compile(r"iso[-_]?8859[-_]1|latin-?1|utf.*|(?:us-)?ascii", re.IGNORECASE)


def read_source(path: Path) -> str:
    data = read_bytes(path, GrammarError, MAX_FILE_BYTES + 1)
    if data.startswith(b"\x1f\x8b") and len(data) <= MAX_FILE_BYTES:
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise GrammarError(f"{path}: damaged gzip data; copy the file again") from None
    if len(data) > MAX_FILE_BYTES:
        raise GrammarError(f"{path}: larger than {MAX_FILE_BYTES >> 20} MB; make it smaller")
    try:
        return decode_text(data, _legacy_encoding(data))
    except OffhookError as cause:
        raise GrammarError(f"{path}: {cause}") from None


def _legacy_encoding(data: bytes) -> str:
    """What to decode with if the file is not Unicode. Editors leave stale headers behind."""
    declared = _DECLARED_ENCODING.match(data[:200])
    if declared is None or _LATIN_1.fullmatch(declared[1].decode()):
        return WINDOWS
    return declared[1].decode()


def is_inside(path: Path, root: Path | None) -> bool:
    """Whether a path, with its links followed, stays in the folder."""
    try:
        return root is None or path.resolve().is_relative_to(root.resolve())
    except (OSError, RuntimeError, ValueError):
        return False
