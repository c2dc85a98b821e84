"""Read lexicon files in the style of CMUdict and Kaldi."""

import os
import re

from offhook import textfiles
from offhook.errors import LexiconError

# A comment's "#" must not swallow the word "#(1)", nor Kaldi's "#0".
_COMMENT = re.compile(r"^\s*(;;|##|//|#[^\W\d]).*|(^|\s)#(\s.*|$)|\s#\D.*")
_VARIANT_NUMBER = re.compile(r"(?<=.)\(\d+\)$")
_PROBABILITY = re.compile(r"\d*\.\d+(e-?\d+)?|\d+e-\d+|1")


def read_lexicon(path: str | os.PathLike[str]) -> dict[str, list[tuple[str, ...]]]:
    """Read lines of a word and its phones. Both are returned as the file spells them."""
    entries: dict[str, list[tuple[str, ...]]] = {}
    for number, line in enumerate(textfiles.read_text(path, LexiconError).split("\n"), 1):
        fields = _COMMENT.sub("", line).split()
        if not fields:
            continue
        word, *phones = fields
        if len(phones) > 1 and _PROBABILITY.fullmatch(phones[0]):
            del phones[0]
        if not phones:
            raise LexiconError(
                f"{path}:{number}: {word[:60]!r} has no phones; "
                "write a word and then its phones, with spaces between them"
            )
        variants = entries.setdefault(_VARIANT_NUMBER.sub("", word), [])
        if tuple(phones) not in variants:
            variants.append(tuple(phones))
    return entries
