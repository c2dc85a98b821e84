"""Tell the formats apart, and hand text to its reader."""

import re
from enum import Enum
from pathlib import Path

from offhook.errors import GrammarError
from offhook.grammar.formats.arpa import read_arpa
from offhook.grammar.formats.foreign import refuse_code, refuse_foreign
from offhook.grammar.formats.keywords import is_keyword_list, read_keywords
from offhook.grammar.formats.lists import is_one_expansion, read_list
from offhook.grammar.formats.tables import is_table, read_table
from offhook.grammar.kinds.grammar import Grammar
from offhook.grammar.limits import MAX_RULE_TEXT, Allowance
from offhook.grammar.rules.written import Document, Mistake


class Format(Enum):
    JSGF = "JSGF"
    ABNF = "SRGS ABNF"
    XML = "SRGS XML or VoiceXML"
    FSG = "a Sphinx FSG"
    FST = "a Sphinx-4 FST"
    RHASSPY = "Rhasspy's sentences"
    RHASSPY_SLOT = "a Rhasspy slot"
    ARPA = "an ARPA model"
    KEYWORDS = "a PocketSphinx keyword list"
    TABLE = "a table of phrases"
    LIST = "a list of phrases"


_COMMENTS = r"\A(?:\s|//.*|/\*(?s:.*?)\*/)*+"
_BY_CONTENT = (
    (Format.JSGF, _COMMENTS + r"(?i:#[ \t]*JSGF|JSGF[ \t]+V)"),
    (Format.ABNF, _COMMENTS + r"(?i:#[ \t]*ABNF|ABNF[ \t]+1)"),
    (Format.XML, r"\A\s*<(?:[?!]|[\w:-]+\s+[\w:-]+\s*=)"),
    (Format.XML, r"\A\s*<(?i:grammar|vxml|form|field|menu|one-of|option|html)>(?!\s*=)(?s:.*)</"),
    (Format.ARPA, r"^[ \t]*\\data\\[ \t]*$"),
    (Format.FSG, r"\A(?:\s|#.*)*+FSG_BEGIN\b"),
    (Format.FST, r"\A\s*I \d+\s+[FT] \d+ \d"),
    (Format.JSGF, r"^[ \t]*(?:grammar[ \t]+[\w.-]+;[ \t]*)?(?:public[ \t]+)?<[^<>\s]+>\s*="),
    (Format.ABNF, r"\A(?!(?s:.*)SENT-START)(?s:.*)(?:^|;)[ \t]*(?:p\w+ +)?\$[\w.-]+\s*=[^;]*;"),
    (Format.RHASSPY, r"\A(?:\s|[#;].*)*+\[(?!unk\])[\w.:-]+\][ \t]*\n(?!\s*exten)\s*\S"),
)
_BY_SUFFIX = {
    **dict.fromkeys([".jsgf", ".jsg"], Format.JSGF),
    **dict.fromkeys([".gram", ".abnf"], Format.ABNF),
    **dict.fromkeys([".grxml", ".xml", ".srgs"], Format.XML),
    **dict.fromkeys([".arpa", ".lm"], Format.ARPA),
    **dict.fromkeys([".txt", ".grm"], Format.LIST),
    ".vxml": Format.XML,
    **dict.fromkeys([".csv", ".tsv"], Format.TABLE),
    ".fsg": Format.FSG,
    ".ini": Format.RHASSPY,
}
# Of the files that may be grammars, in the order in which a name without one tries them.
SUFFIXES = tuple(_BY_SUFFIX)


def format_of(text: str, name: str, spot: bool = False) -> Format:
    """Go by the content, and by the suffix only where the content does not say.

    Raises GrammarError for a format that has no reader, and for a keyword list without `spot`.
    """
    head = text[:20_000]
    for form, pattern in _BY_CONTENT:
        if re.search(pattern, head, re.MULTILINE):
            return form
    suffix = Path(name.lower().removesuffix(".gz")).suffix
    form = _BY_SUFFIX.get(suffix, Format.LIST)
    may_be_bare = form in (Format.JSGF, Format.ABNF, Format.LIST) and suffix != ".txt"
    if may_be_bare and "|" in head and "::=" not in head and is_one_expansion(head):
        return Format.ABNF if re.search(r"(?<!\S)\$[^\W\d]", head) else Format.JSGF
    refuse_foreign(head, name)
    if is_keyword_list(head):
        if spot:
            return Format.KEYWORDS
        raise GrammarError(
            f"{name}: this is {Format.KEYWORDS.value}, for spotting words in any speech; give "
            "--spot or spot=True, or remove the /thresholds/ to hear each phrase as a whole answer"
        )
    if form is Format.LIST:
        if is_table(head):
            return Format.TABLE
        refuse_code(head, name)
    return form


def read_text(text: str, name: str, form: Format, symbols: Allowance) -> Document | Grammar:
    """Rules that are still to be linked, or a grammar that has none."""
    try:
        if form is Format.ARPA:
            return read_arpa(text, name)
        if form is Format.KEYWORDS:
            return read_keywords(text, name)
        if form in (Format.LIST, Format.TABLE):
            return (read_list if form is Format.LIST else read_table)(text, name)
        return _read_rules(text, name, form, symbols)
    except Mistake as mistake:
        raise mistake.in_file(name) from None


def _read_rules(text: str, name: str, form: Format, symbols: Allowance) -> Document:
    """The parsers are imported here because they are slow to import."""
    if len(text) > MAX_RULE_TEXT:
        raise GrammarError(f"{name}: larger than {MAX_RULE_TEXT >> 20} MB; use a list of phrases")
    if form is Format.JSGF:
        from offhook.grammar.formats.jsgf import read_jsgf as read
    elif form is Format.ABNF:
        from offhook.grammar.formats.abnf import read_abnf as read
    elif form is Format.XML:
        from offhook.grammar.formats.voicexml import read_markup as read
    elif form is Format.FSG:
        from offhook.grammar.formats.fsg import read_fsg as read
    elif form is Format.FST:
        from offhook.grammar.formats.fsg import read_fst as read
    elif form is Format.RHASSPY:
        from offhook.grammar.formats.rhasspy import read_sentences as read
    else:
        from offhook.grammar.formats.rhasspy import read_slot as read
    return read(text, name, symbols)
