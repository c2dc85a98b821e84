"""Read lexicon files in the style of CMUdict and Kaldi, or in PLS."""

import os
import re

from offhook.errors import LexiconError
from offhook.storage import textfiles

# A comment's "#" must not swallow the word "#(1)", nor Kaldi's "#0".
_COMMENT = re.compile(r"^\s*(;;|##|//|#[^\W\d]).*|(^|\s)#(\s.*|$)|\s#\D.*")
_XML = re.compile(r"\s*<(?:\?xml|!|(?:\w+:)?(?:lexicon|grammar)[\s>])")
_VARIANT_NUMBER = re.compile(r"(?<=.)\(\d+\)$")
_QUOTED_CELL = re.compile(r'(?<![^\t])"([^"\t]+)"(?![^\t])')  # as spreadsheets save them
_DELIMITED = re.compile(r"\S*[^\s\d,;][,;]|[\d.]+[,;]\D")
_PROBABILITY = re.compile(r"\d*\.\d+(e-?\d+)?|\d+e-\d+|1")


def read_lexicon(path: str | os.PathLike[str]) -> dict[str, list[tuple[str, ...]]]:
    """Read PLS, or lines of a word and its phones, which are returned as the file spells them."""
    text = textfiles.read_text(path, LexiconError)
    if _XML.match(text):
        from offhook.lexicon.pls import parse_pls  # slow to import

        return parse_pls(text, path)
    return parse_lexicon(text, path)


def parse_lexicon(text: str, path: object) -> dict[str, list[tuple[str, ...]]]:
    if _XML.match(text):
        raise LexiconError(
            f"{path}: XML will not do here; write a word and its phones on each line"
        )
    entries: dict[str, list[tuple[str, ...]]] = {}
    for number, written in enumerate(text.split("\n"), 1):
        line = _COMMENT.sub("", _QUOTED_CELL.sub(r"\1", written)).strip()
        if not line:
            continue
        if fault := _fault(line):
            raise LexiconError(
                f"{path}:{number}: {line[:60]!r} {fault}; "
                "write one word and then its phones, with only spaces between them"
            )
        word, *phones = line.split()
        while len(phones) > 1 and _PROBABILITY.fullmatch(phones[0]):
            del phones[0]
        variants = entries.setdefault(_VARIANT_NUMBER.sub("", word), [])
        if tuple(phones) not in variants:
            variants.append(tuple(phones))
    return entries


def _fault(line: str) -> str | None:
    """Say what is wrong with a line that would otherwise be misread."""
    if _DELIMITED.match(line):
        return "has a comma or semicolon after the word"
    if len(line.split()) == 1:
        return "has no phones"
    if "\t" in line and len(line.partition("\t")[0].split()) > 1:
        return "has several words before the tab"
    return None
