"""Pronounce Mandarin tokens: pinyin with or without tones, characters, and digits."""

import re
import unicodedata

from offhook.errors import LexiconError
from offhook.lexicon.reader import Reader, Variants, either, is_punctuation, joined

_DIGITS = ("ling", "yi yao", "er", "san", "si", "wu", "liu", "qi", "ba", "jiu")
_CHARACTERS = "\u3007\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003134f"
_PIECE = re.compile(rf"(?P<characters>[{_CHARACTERS}]+)|(?P<letters>[a-z]+)[1-5]?|(?P<digit>\d)|.")
_TONE_MARKS = dict.fromkeys(map(ord, "\u0304\u0301\u030c\u0300"))
_LONGEST_SYLLABLE = 6


class MandarinReader(Reader):
    """The dictionary holds toneless syllables, with v for u with a diaeresis."""

    def read(self, token: str) -> Variants:
        if variants := self.listed(token):
            return variants
        plain = unicodedata.normalize("NFKD", token.lower()).translate(_TONE_MARKS)
        parts = []
        for piece in _PIECE.finditer(plain.replace("u\u0308", "v").replace("u:", "v")):
            if piece["characters"]:
                parts.append(self._characters(piece["characters"]))
            elif piece["letters"]:
                parts.append(self._syllables(piece["letters"]))
            elif piece["digit"]:
                parts.append(either(map(self.listed, _DIGITS[int(piece["digit"])].split())))
            elif not is_punctuation(piece[0]):
                return []
        return joined(parts)

    def _characters(self, text: str) -> Variants:
        if variants := self.listed(text):
            return variants
        try:
            from pypinyin import lazy_pinyin
        except ModuleNotFoundError:
            raise LexiconError(
                f"reading {text!r} needs the package pypinyin; install Offhook with its "
                "[mandarin] extra, or write pinyin"
            ) from None
        return joined(map(self.listed, lazy_pinyin(text)))

    def _syllables(self, letters: str) -> Variants:
        """Split as pinyin is written: a later syllable that starts on a vowel has an apostrophe."""
        tails: dict[int, Variants] = {len(letters): [()]}
        for start in reversed(range(len(letters))):
            tails[start] = []
            if start and letters[start] in "aeo":
                continue
            for end in range(min(len(letters), start + _LONGEST_SYLLABLE), start, -1):
                if tails[end] and (head := self.listed(letters[start:end])):
                    tails[start] = joined([head, tails[end]])
                    break
        return tails[0]
