"""The lexicon that a model carries."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np

from offhook.errors import LexiconError, ModelError
from offhook.lexicon.dictionary import Alias, Dictionary, Pronunciation, headword, typewritten
from offhook.lexicon.english import EnglishReader
from offhook.lexicon.mandarin import MandarinReader
from offhook.lexicon.reader import Reader, Variants, joined
from offhook.lexicon.storage import damaged, stored, unpack_lines

if TYPE_CHECKING:
    from offhook.lexicon.letter_to_sound import LetterToSound

FORMAT = 1
LONGEST_WORD = 100  # characters; only a word's own entry can pronounce a longer one
_READERS = {"en": EnglishReader, "zh": MandarinReader}


def _without_region(language: str) -> str:
    return language.lower().replace("_", "-").partition("-")[0]


def is_english(language: str) -> bool:
    return _without_region(language) == "en"


@dataclass(frozen=True)
class Pronunciations:
    """Each word's distinct pronunciations, and the words that needed letter-to-sound."""

    by_word: dict[str, tuple[Pronunciation, ...]]
    guessed: tuple[str, ...]


class Lexicon:
    """Turns words into phones. Immutable, thread-safe, and wholly described by `arrays`.

    Construction checks the index. The compressed parts are checked when first opened, so any
    method may raise ModelError.
    """

    def __init__(self, arrays: Mapping[str, np.ndarray]) -> None:
        self._arrays = MappingProxyType({name: _frozen(array) for name, array in arrays.items()})
        if stored(self._arrays, "format", np.int32).tolist() != [FORMAT]:
            raise ModelError("the model's lexicon has an unknown format; upgrade Offhook")
        self._phones = tuple(unpack_lines(self._arrays, "phones"))
        self._phone_set = frozenset(self._phones)
        if not self._phones or len(self._phone_set) < len(self._phones):
            raise damaged("phones")
        self._language = "".join(unpack_lines(self._arrays, "language"))
        self._dictionary = Dictionary(self._arrays, self._phones)

    def __reduce__(self) -> tuple[type["Lexicon"], tuple[dict[str, np.ndarray]]]:
        """Let training send a lexicon to its worker processes."""
        return Lexicon, (self.arrays,)

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        return dict(self._arrays)

    @property
    def phones(self) -> tuple[str, ...]:
        return self._phones

    @property
    def language(self) -> str:
        return self._language

    def __contains__(self, word: object) -> bool:
        """Say whether a word can be pronounced without guessing."""
        return isinstance(word, str) and bool(_read(self._reader({}, _no_guess), word))

    def entries(self) -> dict[str, Variants]:
        """Return the whole dictionary."""
        return {word: self._dictionary.look_up(word) for word in self._dictionary.words()}

    def pronounce(
        self,
        words: Iterable[str],
        *,
        extra: Mapping[str, Sequence[Sequence[str]]] | None = None,
        guess: bool = True,
        strict: bool = True,
    ) -> Pronunciations:
        """Pronounce words, or raise one LexiconError that lists all those that cannot be.

        `extra` replaces the dictionary's entries for its words, ignoring case. Without `strict`,
        a word that cannot be pronounced gets no pronunciations.
        """
        own = self._own_entries(extra or {})
        sure, guessing = self._reader(own, _no_guess), self._reader(own, self._guess)
        by_word, guessed, missing = {}, [], []
        for word in dict.fromkeys(words):
            variants = _read(sure, word)
            if guess and not variants:
                variants = _read(guessing, word)
                guessed.append(word)
            if not variants:
                missing.append(word)
            by_word[word] = variants
        if missing and strict:
            names = ", ".join(repr(word[:LONGEST_WORD]) for word in missing)
            raise LexiconError(
                f"no pronunciation for {names}; respell each, or give its phones in a lexicon"
            )
        return Pronunciations(by_word, tuple(guessed))

    def _reader(self, own: Mapping[str, Variants], guess: Callable[[str], Variants]) -> Reader:
        kind = _READERS.get(_without_region(self._language), Reader)
        return kind(self._dictionary, self._phone_set, own, guess)

    @cached_property
    def _letter_to_sound(self) -> "LetterToSound | None":
        if not any(name.startswith("letter_to_sound.") for name in self._arrays):
            return None
        from offhook.lexicon.letter_to_sound import LetterToSound  # imports numba

        return LetterToSound(self._arrays, self._phones)

    def _guess(self, word: str) -> Variants:
        return self._letter_to_sound.guess(word) if self._letter_to_sound else []

    def _own_entries(self, extra: Mapping[str, Sequence[Sequence[str]]]) -> dict[str, Variants]:
        own: dict[str, Variants] = {}
        aliases: list[tuple[str, Alias]] = []
        unknown: dict[str, str] = {}
        for word, variants in extra.items():
            if not variants or any(isinstance(phones, str) or not phones for phones in variants):
                raise LexiconError(
                    f"the entry for {word!r} is not a list of pronunciations; "
                    f"give each as a list of phones, as in [{list(self._phones[:2])}]"
                )
            for phones in variants:
                if isinstance(phones, Alias):
                    aliases.append((headword(word), phones))
                    continue
                named = tuple(map(self._phone_name, phones))
                unknown |= {phone: word for phone in named if phone not in self._phone_set}
                own.setdefault(headword(word), []).append(named)
        if unknown:
            names = ", ".join(f"{phone!r} in {word!r}" for phone, word in unknown.items())
            raise LexiconError(f"unknown phone {names}; use these: {' '.join(self._phones)}")
        return self._with_aliases(own, aliases)

    def _with_aliases(
        self, own: dict[str, Variants], aliases: list[tuple[str, Alias]]
    ) -> dict[str, Variants]:
        """An alias may use words that have phones of their own, but not other aliases."""
        guessing, plain = self._reader(own, self._guess), self._reader({}, _no_guess)
        found = dict(own)
        for word, alias in aliases:
            reader = plain if list(map(headword, alias)) == [word] else guessing
            said = joined(list(_read(reader, token)) for token in alias)
            found[word] = [*found.get(word, []), *said]
        return found

    def _phone_name(self, phone: str) -> str:
        """Forgive stress digits and lower case, unless the phone set has a use for them."""
        text = str(phone)
        bare = text[:-1] if text.endswith(("0", "1", "2")) else text
        return next((name for name in (text, bare, bare.upper()) if name in self._phone_set), text)


def _frozen(array: np.ndarray) -> np.ndarray:
    view = np.asarray(array).view()
    view.flags.writeable = False
    return view


def _no_guess(word: str) -> Variants:
    return []


def _read(reader: Reader, word: str) -> tuple[Pronunciation, ...]:
    token = typewritten(word)
    variants = reader.read(token) if len(token) <= LONGEST_WORD else reader.listed(token)
    return tuple(dict.fromkeys(variant for variant in variants if variant))
