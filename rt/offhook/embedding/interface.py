"""offhook.h, as cffi reads it."""

import hashlib
import re
from pathlib import Path

HEADER = Path(__file__).with_name("offhook.h")

_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
_FOR_CPLUSPLUS = re.compile(r"#ifdef __cplusplus.*?#endif", re.DOTALL)
_DIRECTIVE = re.compile(r"^#(?:.*\\\n)*.*", re.MULTILINE)


def declarations(header: Path = HEADER) -> str:
    """Return the header's types and functions, without what needs a preprocessor."""
    text = header.read_text()
    for pattern in (_COMMENT, _FOR_CPLUSPLUS, _DIRECTIVE):
        text = pattern.sub("", text)
    return text


def fingerprint() -> str:
    """Identify the interface, so that a library can tell when an upgrade has changed it."""
    return hashlib.sha256("".join(declarations().split()).encode()).hexdigest()
