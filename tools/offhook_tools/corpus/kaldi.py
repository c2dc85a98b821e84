"""Read a Kaldi data directory."""

from collections.abc import Iterator
from pathlib import Path

from offhook.errors import CorpusError
from offhook.storage.textfiles import read_text
from offhook_tools.corpus.utterance import Utterance, normalise_words, parse_gender, parse_times


def read_kaldi(folder: Path) -> tuple[list[Utterance], list[str]]:
    """Return the utterances, and the ids that any of the folder's files holds twice."""
    duplicates: list[str] = []

    def table(name: str) -> dict[str, tuple[str, str]]:
        entries = {}
        for key, value, place in keyed_lines(folder / name):
            if key in entries:
                duplicates.append(key)
            entries[key] = value, place
        return entries

    def values(name: str) -> dict[str, str]:
        return {key: value for key, (value, _) in table(name).items()}

    base = folder.resolve()
    recordings = {key: base / _audio_path(*entry) for key, entry in table("wav.scp").items()}
    spans: dict[str, tuple[Path, float | None, float | None]]
    if (folder / "segments").exists():
        spans = {key: _segment(*entry, recordings) for key, entry in table("segments").items()}
    else:
        spans = {key: (path, None, None) for key, path in recordings.items()}

    texts, speakers, genders = values("text"), values("utt2spk"), values("spk2gender")
    if texts and spans and texts.keys().isdisjoint(spans):
        raise CorpusError(
            f"{folder / 'text'}: no line starts with an utterance's id, such as"
            f" {next(iter(spans))!r}; put the id before each transcript"
        )
    utterances = []
    for key, (path, start, end) in spans.items():
        words = normalise_words(texts[key]) if key in texts else None
        speaker = speakers.get(key) or key
        gender = parse_gender(genders.get(speaker, ""))
        utterances.append(Utterance(key, path, words, speaker, start, end, gender))
    return utterances, duplicates


def keyed_lines(path: Path) -> Iterator[tuple[str, str, str]]:
    """Yield each line's key, the rest of it, and its place. An absent file has no lines."""
    if not path.exists():
        return
    for number, line in enumerate(read_text(path, CorpusError).split("\n"), 1):
        if fields := line.split(maxsplit=1):
            yield fields[0], "".join(fields[1:]).strip(), f"{path}:{number}"


def _audio_path(value: str, place: str) -> str:
    if not value:
        raise CorpusError(f"{place}: no audio file; write an id and then a path")
    if value.endswith("|") or value.startswith("|"):
        raise CorpusError(
            f"{place}: this is a command, and Offhook runs none; save its output and name that file"
        )
    return value


def _segment(
    value: str, place: str, recordings: dict[str, Path]
) -> tuple[Path, float | None, float | None]:
    fields = value.split()
    if len(fields) != 3:
        raise CorpusError(f"{place}: not a segment; write an id, a recording, a start and an end")
    recording, start, end = fields
    if recording not in recordings:
        raise CorpusError(f"{place}: the recording {recording!r} is unknown; add it to wav.scp")
    return recordings[recording], *parse_times(start, end, place)
