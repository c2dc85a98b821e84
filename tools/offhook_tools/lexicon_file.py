"""Adding entries to a user's lexicon file."""

from collections.abc import Sequence
from pathlib import Path

from offhook.errors import LexiconError
from offhook.lexicon.dictionary import Pronunciation
from offhook.lexicon.files import parse_lexicon
from offhook.storage.textfiles import read_text
from offhook_tools.outputs import written


def entry_lines(word: str, entries: Sequence[Pronunciation]) -> list[str]:
    """Refuse a word that would not be read back as it was written."""
    lines = [" ".join([word, *phones]) for phones in entries]
    try:
        is_kept = list(parse_lexicon("\n".join(lines), word)) == [word]
    except LexiconError:
        is_kept = False
    if not is_kept:
        raise LexiconError(
            f"{word!r} cannot be a lexicon's word; enroll each word by itself, or join them with _"
        )
    return lines


def add_entries(path: Path, word: str, entries: Sequence[Pronunciation]) -> None:
    """Keep all that the file holds, so that enrolling a word again adds ways to say it."""
    text = read_text(path, LexiconError) if path.exists() else ""
    known = parse_lexicon(text, path).get(word, [])
    lines = entry_lines(word, entries)
    added = "".join(
        f"{line}\n" for line, said in zip(lines, entries, strict=True) if said not in known
    )
    separator = "\n" if text and not text.endswith("\n") else ""
    with written(path) as temporary:
        temporary.write_text(text + separator + added, "utf-8")
