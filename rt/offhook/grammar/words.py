"""Words and keys: how text splits into them, and when two count as the same."""

import re
import unicodedata
from collections.abc import Iterable

GARBAGE = "[unk]"  # the word that matches any speech
POSSESSIVE = "'s"  # after a rule, it is a word of its own
KEYS = frozenset("0123456789*#ABCD")
DIGIT_NAMES = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")

# The key that stands for a spoken word.
_KEY_OF_WORD = {
    **{name: str(digit) for digit, name in enumerate(DIGIT_NAMES)},
    **{key: key for key in "0123456789*#"},
    **{"oh": "0", "star": "*", "pound": "#", "hash": "#"},
}
_SPEAKABLE = re.compile(r"[^\W_]|[&+@%#*]")
_CORE = re.compile(r"[\w&+@%#*](?:.*[\w&+@%#*])?")
_DOT_AFTER_LETTER = re.compile(r"(?<=[^\W\d])\.")


def split_words(text: str) -> list[str]:
    """Split on white space, leaving out what cannot be said, such as a dash."""
    return [word for word in text.replace("\u200b", "").split() if is_speakable(word)]


def is_word(word: object) -> bool:
    return isinstance(word, str) and word.split() == [word]


def is_speakable(word: str) -> bool:
    return word.isalnum() or _SPEAKABLE.search(word) is not None


def fold(word: str) -> str:
    """The word without case, surrounding punctuation or the dots of an abbreviation."""
    if word.isalnum() or word == GARBAGE:
        return word.casefold()
    core = _CORE.search(word)
    return _DOT_AFTER_LETTER.sub("", core[0] if core else word).replace("\u2019", "'").casefold()


def folded_words(words: Iterable[str]) -> list[str]:
    return [fold(word) for word in split_words(unicodedata.normalize("NFC", " ".join(words)))]


def possessives_apart(folded: Iterable[str]) -> list[str]:
    return folded_words(re.sub(f"{POSSESSIVE}$", f" {POSSESSIVE}", word) for word in folded)


def key_of(word: str) -> str | None:
    """The key that a caller may press in place of saying this word."""
    return _KEY_OF_WORD.get(fold(word))


def quote(text: str) -> str:
    """A user's text for a message: on one line, and short."""
    text = " ".join(text[:200].split())
    return repr(text if len(text) <= 60 else text[:57] + "...")
