"""Read the list of a corpus's utterances, check it, and split it by speaker."""

import hashlib
import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from offhook.errors import CorpusError
from offhook_tools.corpus.kaldi import read_kaldi
from offhook_tools.corpus.librispeech import read_librispeech
from offhook_tools.corpus.spreadsheet import read_spreadsheet
from offhook_tools.corpus.utterance import Utterance, normalise_words

__all__ = ["Utterance", "is_set_aside", "normalise_words", "read_corpus"]

_MOST_LISTED = 20


def read_corpus(path: str | os.PathLike[str]) -> list[Utterance]:
    """Read a Kaldi data directory, a CSV or TSV file, or a part of LibriSpeech, in order."""
    utterances, faults = list_corpus(Path(path))
    if found := [f"{fault}: {listing(names)}" for fault, names in faults.items() if names]:
        raise CorpusError(f"{path}: {'; '.join(found)}; correct or remove these entries")
    return utterances


def list_corpus(path: Path) -> tuple[list[Utterance], dict[str, list[str]]]:
    """Return the utterances, and the entries that have each fault."""
    duplicates: list[str] = []
    if not path.is_dir():
        utterances = read_spreadsheet(path)
    elif (path / "wav.scp").exists():
        utterances, duplicates = read_kaldi(path)
    elif not (utterances := read_librispeech(path)):
        raise CorpusError(
            f"{path}: no wav.scp; name a Kaldi data directory, a CSV or TSV file, or a part of"
            " LibriSpeech"
        )
    if not utterances:
        raise CorpusError(f"{path}: no utterances; list at least one recording")

    duplicates += [key for key, count in Counter(u.id for u in utterances).items() if count > 1]
    recordings = dict.fromkeys(utterance.path for utterance in utterances)
    # Unlike Path.is_file, this survives a name too long for the file system.
    missing = [str(audio) for audio in recordings if not os.path.isfile(audio)]  # noqa: PTH113
    return utterances, {"duplicate ids": duplicates, "missing audio": missing}


def is_set_aside(speaker: str, share: float) -> bool:
    """Pick about `share` of all speakers, the same ones on any machine and in any corpus.

    A larger share keeps every speaker of a smaller one.
    """
    digest = hashlib.sha256(speaker.encode()).digest()
    return int.from_bytes(digest[:6], "big") < share * 2**48


def listing(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    shown = ", ".join(map(repr, distinct[:_MOST_LISTED]))
    rest = len(distinct) - _MOST_LISTED
    return f"{shown} and {rest} more" if rest > 0 else shown
