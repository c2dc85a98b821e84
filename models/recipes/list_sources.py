"""Write the manifests of the further corpora on which the English networks train.

    python models/recipes/list_sources.py FOLDER

FOLDER holds a copy of each repository that `SOURCES` names, as OWNER/NAME. The manifests, and some
synthetic sounds that are not speech, are written beside them.
"""

import argparse
import csv
import gzip
import hashlib
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from offhook.audio.files import read_audio
from offhook_tools.corpus.filters import RATE
from offhook_tools.corpus.sounds import SOUND_KINDS, draw_sound

MODEL_LABELS = Path(__file__).with_name("model-labelled.csv.gz")  # `label.py` writes it
_SOUNDS_OF_A_KIND = 40
_MUSIC_STARTS = range(0, 120, 20)
_MUSIC_SECONDS = 20
_COMMANDS_HELD_OUT = 0.2  # its validation and test parts
_DIGITS = re.compile(r"((ZERO|ONE|TWO|THREE|FOUR|FIVE|SIX|SEVEN|EIGHT|NINE) ?)+")


class Row(NamedTuple):
    path: Path
    text: str
    speaker: str
    start: int | None = None
    end: int | None = None


def _pairs(path: Path) -> dict[str, str]:
    return dict(line.split(maxsplit=1) for line in path.read_text("utf-8").splitlines())


def read_table(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        if path.suffix == ".csv":
            return list(csv.DictReader(file))
        return list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))


def speechocean(root: Path) -> Iterator[Row]:
    for part in ("train", "test"):
        paths, speakers = _pairs(root / part / "wav.scp"), _pairs(root / part / "utt2spk")
        for name, text in _pairs(root / part / "text").items():
            yield Row(root / paths[name], text, f"so{speakers[name]}")


def arctic(root: Path) -> Iterator[Row]:
    listing = root.parents[1] / "rhasspy" / "dataset-voice-kathleen" / "cmuarctic.data"
    prompts = dict(re.findall(r'\( (\S+) "(.*)" \)', listing.read_text("utf-8")))
    for path in sorted(root.glob("datasets/arctic/*/*.wav")):
        yield Row(path, prompts[path.stem], path.parent.name)


def kathleen(root: Path) -> Iterator[Row]:
    for path in sorted(root.glob("data/*.wav")):
        yield Row(path, path.with_suffix(".txt").read_text("utf-8").strip(), "kathleen")


def librispeech(root: Path) -> Iterator[Row]:
    for listing in sorted(root.glob("audio/*/train-clean-100/*/*/[0-9]*.trans.txt")):
        for name, text in _pairs(listing).items():
            yield Row(listing.with_name(f"{name}.flac"), text, name.split("-")[0])


def common_voice_speaker(row: dict[str, str]) -> str:
    """Speakers get the names that they have in `voices`, so that the same ones are set aside."""
    return f"cv{row['client_id'][:16]}"


def common_voice(table: str, clips: str) -> Callable[[Path], Iterator[Row]]:
    def rows(root: Path) -> Iterator[Row]:
        for row in read_table(next(root.glob(table))):
            yield Row(root / clips / row["path"], row["sentence"], common_voice_speaker(row))

    return rows


def first_common_voice(root: Path) -> Iterator[Row]:
    for row in read_table(root / "asr/data/cv-valid-dev.csv"):
        path = root / "asr/data/cv-valid-dev" / row["filename"]
        yield Row(path, row["text"], path.stem.replace("sample", "cv1-dev"))


def model_labelled(root: Path) -> Iterator[Row]:
    with gzip.open(MODEL_LABELS, "rt", encoding="utf-8", newline="") as file:
        for clip, text, speaker in csv.reader(file):
            yield Row(root / "dataset/clips" / clip, text, speaker)


def speech_commands(root: Path) -> Iterator[Row]:
    """Take each speaker's first take of a word, from the corpus's own training part."""
    for path in sorted(root.glob("data/speech_commands_v0.01/*/*_nohash_0.wav")):
        speaker = path.stem.partition("_")[0]
        share = int(hashlib.sha1(speaker.encode()).hexdigest(), 16) % 2**27 / (2**27 - 1)
        if share >= _COMMANDS_HELD_OUT:
            yield Row(path, path.parent.name, speaker)


def music(root: Path) -> Iterator[Row]:
    for path in sorted(root.rglob("*.mp3")):
        seconds = len(read_audio(path, target_rate=RATE)[0]) / RATE  # an MP3 header only guesses
        for start in _MUSIC_STARTS:
            if start + _MUSIC_SECONDS < seconds:
                yield Row(path, "", "music", start, start + _MUSIC_SECONDS)


def sounds(folder: Path) -> Iterator[Row]:
    folder.mkdir(exist_ok=True)
    rng = np.random.default_rng(0)
    for kind in SOUND_KINDS:
        for number in range(_SOUNDS_OF_A_KIND):
            path = folder / f"{kind}-{number}.wav"
            soundfile.write(path, draw_sound(kind, 4, rng), RATE)
            yield Row(path, "", kind)


_DELTA_18 = "cv-corpus-18.0-delta-2024-06-14/en"
SOURCES: dict[str, dict[str, Callable[[Path], Iterator[Row]]]] = {
    "learners": {"jimbozhang/speechocean762": speechocean},
    "readers": {
        "andabi/deep-voice-conversion": arctic,
        "rhasspy/dataset-voice-kathleen": kathleen,
        "Walleclipse/Deep_Speaker-speaker_recognition_system": librispeech,
    },
    "volunteers": {
        "korliu/whisper": common_voice("dataset/validated.tsv", "dataset/clips"),
        "shubhra-cv/18": common_voice(f"{_DELTA_18}/validated.tsv", f"{_DELTA_18}/validated_clips"),
        "rigved/rit-engl-682-spring-2021-project": common_voice("**/validated.csv", "data"),
        "leeyide96/transcription-generator": first_common_voice,
    },
    "model-labelled": {"korliu/whisper": model_labelled},
    "directions": {"NikaCelan/MobileSensingProject": speech_commands},
    "music": {"tannerhelland/free-music": music, "effacestudios/Royalty-Free-Music-Pack": music},
}


def write_manifest(path: Path, rows: Iterable[Row]) -> None:
    """Leave out recordings that a copy lacks, and numerals, whose reading nobody wrote down."""
    kept = [row for row in rows if row.path.exists() and not re.search(r"\d", row.text)]
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file)
        table.writerow(Row._fields)
        table.writerows(row._replace(path=row.path.relative_to(path.parent)) for row in kept)
    print(f"{path}: {len(kept):,} recordings")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    if missing := [
        name for own in SOURCES.values() for name in own if not (folder / name).is_dir()
    ]:
        parser.error(f"{folder} lacks these repositories: {', '.join(missing)}")
    for name, readers in SOURCES.items():
        rows = (row for source, read in readers.items() for row in read(folder / source))
        write_manifest(folder / f"{name}.csv", rows)
    learners = speechocean(folder / "jimbozhang/speechocean762")
    write_manifest(folder / "strings.csv", (r for r in learners if _DIGITS.fullmatch(r.text)))
    write_manifest(folder / "sounds.csv", sounds(folder / "sounds"))


if __name__ == "__main__":
    main()
