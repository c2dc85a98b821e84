"""Open grammar files, and tell their formats apart."""

import gzip
import io
import re
import zlib
from enum import Enum
from pathlib import Path

from offhook.errors import GrammarError, OffhookError
from offhook.grammar.document import Document, Mistake
from offhook.grammar.limits import MAX_FILE_BYTES, MAX_RULE_TEXT, Allowance
from offhook.storage.textfiles import WINDOWS, decode_text, read_bytes


class Format(Enum):
    JSGF = "JSGF"
    ABNF = "SRGS ABNF"
    XML = "SRGS XML"
    ARPA = "an ARPA model"
    LIST = "a list of phrases"


_BY_CONTENT = {
    Format.JSGF: re.compile(r"\A\s*#\s?JSGF", re.IGNORECASE),
    Format.ABNF: re.compile(r"\A\s*#\s?ABNF", re.IGNORECASE),
    Format.XML: re.compile(r"\A\s*<(?:[?!]|(?:\w+:)?grammar\s)"),
    Format.ARPA: re.compile(r"^[ \t]*\\data\\[ \t]*$", re.MULTILINE),
}
_JSGF_RULE = re.compile(r"^[ \t]*(?:public[ \t]+)?<[^<>\s]+>\s*=", re.MULTILINE)
_BY_SUFFIX = {
    **dict.fromkeys([".jsgf", ".jsg"], Format.JSGF),
    **dict.fromkeys([".gram", ".abnf"], Format.ABNF),
    **dict.fromkeys([".grxml", ".xml", ".srgs"], Format.XML),
    **dict.fromkeys([".arpa", ".lm"], Format.ARPA),
}
_DECLARED_ENCODING = re.compile(rb"""\s*(?:#(?:JSGF|ABNF) \S+ |<\?xml[^>]*encoding=["'])([\w-]+)""")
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


def format_of(text: str, name: str) -> Format:
    """Go by the content, and by the suffix only where the content does not say."""
    head = text[:20_000]
    for form, pattern in _BY_CONTENT.items():
        if pattern.search(head):
            return form
    if _JSGF_RULE.search(head):
        return Format.JSGF
    return _BY_SUFFIX.get(Path(name.lower().removesuffix(".gz")).suffix, Format.LIST)


def read_document(text: str, name: str, form: Format, symbols: Allowance) -> Document:
    """Parse JSGF or SRGS. The parsers are imported here because they are slow to import."""
    if len(text) > MAX_RULE_TEXT:
        raise GrammarError(f"{name}: larger than {MAX_RULE_TEXT >> 20} MB; use a list of phrases")
    if form is Format.JSGF:
        from offhook.grammar.jsgf import read_jsgf as read
    elif form is Format.ABNF:
        from offhook.grammar.abnf import read_abnf as read
    else:
        from offhook.grammar.srgs_xml import read_xml as read
    try:
        return read(text, name, symbols)
    except Mistake as mistake:
        raise mistake.in_file(name) from None


def is_inside(path: Path, root: Path | None) -> bool:
    """Whether a path, with its links followed, stays in the folder."""
    try:
        return root is None or path.resolve().is_relative_to(root.resolve())
    except (OSError, RuntimeError, ValueError):
        return False
