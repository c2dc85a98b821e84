"""Pronounce English tokens as people write them: "Dr.", "Muñoz's", "B12", "$5", "AT&T"."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property

import offhook.lexicon.english_numbers as numbers
import offhook.lexicon.english_tables as tables
from offhook.lexicon.reader import Reader, Variants, either, is_punctuation, joined, trimmings

_LONGEST_INITIALISM = 3  # capitals up to this long can be spelled out, even if they make a word
_LONGEST_ACRONYM = 5  # unknown capitals up to this long are both guessed and spelled out

_SIBILANTS = frozenset({"S", "Z", "SH", "ZH", "CH", "JH"})
_VOICELESS = frozenset({"P", "T", "K", "F", "TH"})

_WHOLE = r"(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)"
_NUMBER = rf"(?:{_WHOLE}(?:\.\d+)?|(?<![\w.])\.\d+)"
_PIECE = re.compile(
    rf"""(?P<currency>[$£€])(?P<amount>{_NUMBER})
    | (?P<hours>[01]?\d|2[0-4]):(?P<minutes>[0-5]\d)(?!\d)
    | (?P<ordinal>{_WHOLE})(?:st|nd|rd|th)(?![a-z])
    | (?P<decade>\d+0)'?s(?![a-z])
    | (?P<number>{_NUMBER})
    | (?P<minus>^-(?=[\d$£€.]))
    | (?P<initials>(?:[a-z]\.)+[a-z](?![a-z'])|[ap]m(?<=\d..)(?![a-z]))
    | (?P<word>[a-z]+(?:'[a-z]+)*)
    | .""",
    re.VERBOSE | re.IGNORECASE | re.ASCII | re.DOTALL,
)
_SIGNED = re.compile(r"(-[$£€]?\.?|\.)\d")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_VOWEL = re.compile("[aeiouy]", re.IGNORECASE)


def unaccented(token: str) -> str:
    if token.isascii():
        return token
    decomposed = unicodedata.normalize("NFKD", token.replace("™", ""))
    return "".join(
        tables.PLAIN_LETTERS.get(character.lower(), character)
        for character in decomposed
        if not unicodedata.combining(character)
    )


class EnglishReader(Reader):
    """Adds abbreviations, initials, numerals, symbols and possessives."""

    def read(self, token: str) -> Variants:
        plain = unaccented(token)
        if plain != token:
            return self._as_written(token) or self._without_accents.read(plain)
        if len(token) > 1 and token.isascii() and token.isalpha():
            return self._word(token)
        if token in tables.LONE_SYMBOLS:
            return self.listed(token) or self._say(tables.LONE_SYMBOLS[token].split("|"))
        if token.lower() == "'s":  # after a rule, whose last sound is not known here
            return self._users(token) or self._endings()
        forms = trimmings(token)
        # The user's entry for "dr" comes before the dictionary's for "dr.".
        for find in (self._users, self._known):
            for form in forms:
                if variants := find(form):
                    return variants
        # A sign or a point before a digit is part of the number.
        text = next(filter(_SIGNED.match, reversed(forms)), forms[-1])
        if text.lower().endswith("'s") and (variants := self._with_s(self.read(text[:-2]))):
            return variants
        return joined(self._piece(piece) for piece in _PIECE.finditer(text))

    def _as_written(self, token: str) -> Variants:
        return next(filter(None, map(self.listed, trimmings(token))), [])

    @cached_property
    def _without_accents(self) -> "EnglishReader":
        """Let the user's "Muñoz" serve in "Muñoz-Ruiz", but not their "résumé" for "resume"."""
        own = {**self.own, **{unaccented(word): variants for word, variants in self.own.items()}}
        return EnglishReader(self.dictionary, self.phones, own, self.guess)

    def _users(self, word: str) -> Variants:
        key = word.lower()
        if key in self.own or not key.endswith("'s"):
            return self.own.get(key, [])
        return self._with_s(self.own.get(key[:-2], []))

    def _known(self, word: str) -> Variants:
        """Return a word's entry, with what it may stand for."""
        if variants := self._users(word):
            return variants
        key = word.lower()
        stem = key.removesuffix(".")
        choices = [self.listed(key) or (self.listed(stem) if stem != key else [])]
        meaning = tables.ABBREVIATIONS.get(key) or tables.ABBREVIATIONS.get(stem)
        if meaning := meaning or tables.ROMAN_NUMERALS.get(word.removesuffix(".")):
            choices.append(self._say(meaning.split("|")))
        capitals = word.removesuffix(".").isupper() and len(stem) <= _LONGEST_INITIALISM
        if capitals or len(stem) == 1:
            choices.append(self._spell(stem))
        return choices[0] if len(choices) == 1 else either(choices)

    def _piece(self, piece: re.Match[str]) -> Variants:
        text = piece[0]
        match piece.lastgroup:
            case "word":
                return self._word(text)
            case "initials":
                return self._spell(text.replace(".", ""))
            case "number":
                return self.own.get(text) or self._say(numbers.number(text))
            case "ordinal":
                return self._say(numbers.ordinal(piece["ordinal"]))
            case "decade":
                return self._with_s(self._say(numbers.number(piece["decade"])))
            case "amount":
                return self._say(numbers.money(piece["currency"], piece["amount"]))
            case "minutes":
                return self._say(numbers.clock_time(piece["hours"], piece["minutes"]))
            case "minus":
                return self._say(["minus", "negative"])
        if text in tables.SYMBOLS:
            return self.own.get(text) or self._say(tables.SYMBOLS[text].split("|"))
        return [()] if is_punctuation(text) else []

    def _word(self, word: str) -> Variants:
        """Pronounce a run of letters and apostrophes."""
        if len(word) == 1 and word.isupper():
            return self._spell(word)
        if variants := self._known(word):
            return variants
        if word.lower().endswith("'s") and (variants := self._with_s(self._word(word[:-2]))):
            return variants
        if word.endswith("s") and word[:-1].isupper():
            return self._with_s(self._word(word[:-1]))
        humps = _HUMP.split(word)
        if len(humps) > 1 and (variants := self._humps(humps)):
            return variants
        if not _VOWEL.search(word) and (variants := self._spell(word)):
            return variants
        guesses = self.guess(word.lower())
        if guesses and word.isupper() and len(word) <= _LONGEST_ACRONYM:
            return either([guesses, self._spell(word)])
        return guesses

    def _humps(self, humps: list[str]) -> Variants:
        """Read "FastTrack" as two words. The short heads of "McVey" or "DeLuca" are not words."""
        if len(humps[0]) == 2 and humps[0].istitle():
            return []
        return joined(self._known(hump) for hump in humps)

    def _say(self, phrases: Iterable[str]) -> Variants:
        return either(
            joined(self.listed(word) or self.guess(word) for word in phrase.split())
            for phrase in phrases
        )

    def _spell(self, letters: str) -> Variants:
        return joined(self._letter_name(letter) for letter in letters.lower())

    def _letter_name(self, letter: str) -> Variants:
        if letter not in tables.LETTER_NAMES:
            return []
        name = tuple(tables.LETTER_NAMES[letter].split())
        if letter in self.own or not self.phones.issuperset(name):
            return self.listed(letter)
        return [name]

    def _endings(self) -> Variants:
        endings = dict.fromkeys(map(_s_ending, ("N", "T", "S")))
        return [ending for ending in endings if self.phones.issuperset(ending)]

    def _with_s(self, stems: Variants) -> Variants:
        """Add the ending of a plural or possessive, if the lexicon has ARPAbet's phones for it."""
        variants = [stem + _s_ending(stem[-1]) for stem in stems if stem]
        return [variant for variant in variants if self.phones.issuperset(variant)]


def _s_ending(last_phone: str) -> tuple[str, ...]:
    if last_phone in _SIBILANTS:
        return ("IH", "Z")
    return ("S",) if last_phone in _VOICELESS else ("Z",)
