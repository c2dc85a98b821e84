"""Read a part of LibriSpeech, such as dev-clean, in its published layout."""

from pathlib import Path

from offhook_tools.corpus.kaldi import keyed_lines
from offhook_tools.corpus.utterance import Utterance, normalise_words


def read_librispeech(folder: Path) -> list[Utterance]:
    """Each reader has a folder of chapters, and each chapter a transcript beside its audio."""
    return [
        Utterance(key, chapter.parent / f"{key}.flac", normalise_words(text), key.partition("-")[0])
        for chapter in sorted(folder.resolve().glob("*/*/*.trans.txt"))
        for key, text, _ in keyed_lines(chapter)
    ]
