"""Words and their pronunciations, sorted into compressed blocks that open on demand.

A block is UTF-8 text with a line for each word: the word, then a tab before each pronunciation.
A phone is one character, `chr(_FIRST_PHONE + index)`.
"""

import unicodedata
from bisect import bisect_right
from collections.abc import Mapping, Sequence

import numpy as np

from offhook.lexicon.storage import (
    Arrays,
    damaged,
    deflate,
    inflate,
    pack_lines,
    stored,
    unpack_lines,
)

Pronunciation = tuple[str, ...]

_FIRST_PHONE = 0x21
MOST_PHONES = 0xD800 - _FIRST_PHONE  # UTF-8 has no surrogates
_BLOCK_WORDS = 512
_MOST_BLOCK_BYTES = 1 << 26

_APOSTROPHES = dict.fromkeys(map(ord, "\u2018\u2019\u02bb\u02bc\u00b4`"), "'")
_HYPHENS = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2212"), "-")
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"), "")
_TYPOGRAPHY = _APOSTROPHES | _HYPHENS | _INVISIBLE


class Alias(tuple[str, ...]):
    """In place of a pronunciation's phones: the words that it sounds like."""


def typewritten(word: str) -> str:
    """Give a word plain apostrophes and hyphens, and composed accents."""
    return word if word.isascii() else unicodedata.normalize("NFC", word.translate(_TYPOGRAPHY))


def headword(word: str) -> str:
    """Return the spelling under which a word is filed."""
    return typewritten(word).lower()


def pack_dictionary(
    entries: Mapping[str, Sequence[Pronunciation]], phones: Sequence[str]
) -> dict[str, np.ndarray]:
    """Make the arrays of a `Dictionary` from pronunciations by headword."""
    codes = {phone: chr(_FIRST_PHONE + index) for index, phone in enumerate(phones)}

    def line(word: str) -> str:
        coded = ("".join(codes[phone] for phone in variant) for variant in entries[word])
        return "\t".join([word, *coded])

    words = sorted(entries)
    groups = [words[start : start + _BLOCK_WORDS] for start in range(0, len(words), _BLOCK_WORDS)]
    blocks = [deflate(pack_lines(map(line, group)).tobytes()) for group in groups]
    return {
        "dictionary.first_words": pack_lines(group[0] for group in groups),
        "dictionary.offsets": np.cumsum([0, *map(len, blocks)], dtype=np.int64),
        "dictionary.blocks": np.frombuffer(b"".join(blocks), np.uint8),
    }


class Dictionary:
    """Look-up by headword."""

    def __init__(self, arrays: Arrays, phones: Sequence[str]) -> None:
        if len(phones) > MOST_PHONES:
            raise damaged("phones")
        self._phones = {chr(_FIRST_PHONE + index): phone for index, phone in enumerate(phones)}
        self._first_words = unpack_lines(arrays, "dictionary.first_words")
        self._offsets = stored(arrays, "dictionary.offsets", np.int64)
        self._blocks = stored(arrays, "dictionary.blocks")
        # Threads that race to open a block store equal values, so this needs no lock.
        self._opened: dict[int, str] = {}
        if (
            self._first_words != sorted(self._first_words)
            or len(self._offsets) != len(self._first_words) + 1
            or (self._offsets[0], self._offsets[-1]) != (0, len(self._blocks))
            or (self._offsets[1:] <= self._offsets[:-1]).any()
        ):
            raise damaged("dictionary index")

    def look_up(self, word: str) -> list[Pronunciation]:
        index = bisect_right(self._first_words, word) - 1
        if index < 0 or "\t" in word:
            return []
        block = self._opened.get(index) or self._open(index)
        start = block.find(f"\n{word}\t")
        if start < 0:
            return []
        variants = block[start : block.index("\n", start + 1)].split("\t")[1:]
        if not all(variants) or not self._phones.keys() >= set("".join(variants)):
            raise damaged("dictionary.blocks")
        return [tuple(self._phones[code] for code in variant) for variant in variants]

    def words(self) -> list[str]:
        blocks = map(self._open, range(len(self._first_words)))
        return [line.partition("\t")[0] for block in blocks for line in block.split("\n") if line]

    def _open(self, index: int) -> str:
        packed = self._blocks[self._offsets[index] : self._offsets[index + 1]]
        data = inflate(packed, _MOST_BLOCK_BYTES, "dictionary.blocks")
        block = self._opened[index] = f"\n{data.decode(errors='replace')}\n"
        return block
