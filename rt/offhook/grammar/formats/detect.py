"""Tell the formats apart, and hand text to its reader."""

import re
from enum import Enum
from pathlib import Path

from offhook.errors import GrammarError
from offhook.grammar.limits import MAX_RULE_TEXT, Allowance
from offhook.grammar.rules.written import Document, Mistake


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
        from offhook.grammar.formats.jsgf import read_jsgf as read
    elif form is Format.ABNF:
        from offhook.grammar.formats.abnf import read_abnf as read
    else:
        from offhook.grammar.formats.srgs_xml import read_xml as read
    try:
        return read(text, name, symbols)
    except Mistake as mistake:
        raise mistake.in_file(name) from None
