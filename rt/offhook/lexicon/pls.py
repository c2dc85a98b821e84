"""Read W3C's Pronunciation Lexicon Specification."""

import logging
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, fromstring

from offhook.errors import LexiconError
from offhook.lexicon.alphabets import phones_of
from offhook.lexicon.dictionary import Alias

log = logging.getLogger("offhook.lexicon")

_Said = tuple[str, ...]


def parse_pls(text: str, path: object) -> dict[str, list[_Said]]:
    top = _tree(text, path)
    entries: dict[str, list[_Said]] = {}
    unsplit, faults = [], []
    for lexeme in top.iterfind("{*}lexeme"):
        spellings = [words for each in lexeme.iterfind("{*}grapheme") if (words := _words(each))]
        try:
            ways = list(_ways(lexeme, top.get("alphabet", "ipa")))
            if not spellings or not ways:
                raise ValueError(
                    "it is incomplete; give it a <grapheme>, and a <phoneme> or <alias>"
                )
        except ValueError as error:
            which = repr(" ".join(spellings[0])) if spellings else "no word"
            faults.append(f"in the lexeme for {which}, {error}")
            continue
        for words in spellings:
            for parts in ways:
                whole = type(parts[0])(name for part in parts for name in part)
                entries.setdefault("_".join(words), []).append(whole)
                if len(words) > 1 and len(words) == len(parts):
                    # Elsewhere these words are still said as the dictionary has them.
                    for word, part in zip(words, parts, strict=True):
                        entries.setdefault(word, []).extend([part, Alias([word])])
                elif len(words) > 1:
                    unsplit.append(" ".join(words))
    if faults and not entries:
        raise LexiconError(f"{path}: {faults[0]}")
    if faults:  # most are of words that the grammar never uses
        count = f"{len(faults)} of its lexemes"
        log.warning("%s: %s cannot be used: %s", path, count, ". And ".join(faults[:5]))
    if unsplit:
        log.warning(
            "%s: pronunciations are of single words, so those of %s apply only to the words "
            "joined with '_'; put a space between each word's sounds",
            *(path, ", ".join(map(repr, unsplit[:5]))),
        )
    return {word: list(dict.fromkeys(ways)) for word, ways in entries.items()}


def _tree(text: str, path: object) -> Element:
    try:
        # The text is decoded already, and blank lines may precede the declaration.
        top = fromstring(re.sub(r"<\?xml[^>\n]*>", "", text, count=1))
    except ParseError as error:
        place = f"{path}:{error.position[0]}"
        raise LexiconError(f"{place}: bad XML ({ErrorString(error.code)}); mend it") from None
    except DefusedXmlException:
        raise LexiconError(f"{path}: entities are not allowed; write the text out") from None
    if top.tag.rpartition("}")[2] != "lexicon":
        raise LexiconError(f"{path}: this XML is not a PLS lexicon; begin it with <lexicon>")
    return top


def _ways(lexeme: Element, alphabet: str) -> Iterator[list[_Said]]:
    """Each way to say it, the preferred first, in parts that may be its words."""
    for way in sorted(lexeme, key=lambda way: way.get("prefer") != "true"):
        kind, own_alphabet = way.tag.rpartition("}")[2], way.get("alphabet", alphabet)
        parts: list[_Said] = []
        if kind == "alias":
            parts = [Alias([word]) for word in _words(way)]
        elif kind == "phoneme" and re.search("ipa|sampa", own_alphabet.lower()):
            parts = [phones_of(piece, own_alphabet) for piece in _sound_groups(_words(way))]
        elif kind == "phoneme":
            parts = [phones_of(" ".join(_words(way)), own_alphabet)]
        if any(parts):
            yield [part for part in parts if part]


def _sound_groups(pieces: list[str]) -> list[str]:
    """Spaces part the words, unless they part every sound."""
    return ["".join(pieces)] if all(len(piece) <= 3 for piece in pieces) and pieces[2:] else pieces


def _words(element: Element) -> list[str]:
    return "".join(element.itertext()).split()
