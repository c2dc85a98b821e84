"""An utterance of a corpus, and the rules for its fields that all manifest formats share."""

import math
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from offhook.errors import CorpusError

_APOSTROPHES = str.maketrans("\u2018\u2019\u02bc", "'''")
_SEPARATORS = re.compile(r"\s+|--+|\.\.+|[\u2013\u2014\u2026;!?]|(?<!\d),|,(?!\d)")
_PUNCTUATION = "'\".:()-\u201c\u201d\u201e\u00ab\u00bb\u00bf\u00a1\u3002\u3001\uff0c\uff01\uff1f"
_GENDERS = {"f": "f", "female": "f", "woman": "f", "m": "m", "male": "m", "man": "m"}


@dataclass(frozen=True)
class Utterance:
    """A recording, or its part from `start` to `end` seconds.

    `words` is None with no transcript, and empty if nothing is said. `gender` is "f", "m" or None.
    """

    id: str
    path: Path
    words: tuple[str, ...] | None
    speaker: str
    start: float | None = None
    end: float | None = None
    gender: str | None = None


def normalise_words(text: str) -> tuple[str, ...]:
    """Split into lower-case words without sentence punctuation. "don't" and "x-ray" stay whole."""
    text = unicodedata.normalize("NFC", text).lower().translate(_APOSTROPHES)
    words = (piece.strip(_PUNCTUATION) for piece in _SEPARATORS.split(text))
    return tuple(word for word in words if word)


def parse_gender(text: str) -> str | None:
    """Common Voice's "female_feminine" counts by its first word."""
    return _GENDERS.get(text.lower().partition("_")[0])


def parse_times(start: str, end: str, place: str) -> tuple[float | None, float | None]:
    """Read a span in seconds. A blank, or Kaldi's -1 for the end, leaves that side open."""
    try:
        first, last = (float(time.replace(",", ".")) if time else None for time in (start, end))
    except ValueError:
        raise CorpusError(
            f"{place}: {start!r} and {end!r} are not times; give the start and end in seconds"
        ) from None
    if last == -1:
        last = None
    if not 0 <= (first or 0) < (math.inf if last is None else last) or last == math.inf:
        raise CorpusError(
            f"{place}: the times {start} to {end} hold no audio; start at 0 or later, and end after"
            " the start"
        )
    return first, last
