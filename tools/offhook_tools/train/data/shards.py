"""The corpus as shards: the jobs of every pass, each a cross-section of all the recordings."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from offhook.errors import CorpusError
from offhook_tools.corpus.manifest import listing, read_corpus
from offhook_tools.corpus.store import AudioStore
from offhook_tools.corpus.utterance import Utterance
from offhook_tools.train.recipes.recipe import Recipe
from offhook_tools.train.work.workspace import Workspace, fingerprint

RATE = 8000
GENDERS = ("f", "m")
_SHARD_SAMPLES = 30 * 60 * RATE
_FEWEST_SHARDS = 8


class Recording(NamedTuple):
    store: AudioStore
    position: int
    words: tuple[str, ...]  # none for noise
    copies: int
    gender: int  # an index into GENDERS, or -1

    def samples(self) -> np.ndarray:
        return self.store[self.position]


@dataclass(frozen=True)
class Samples:
    """Recordings as a sequence of their samples, which is how the line simulator takes them."""

    recordings: tuple[Recording, ...]

    def __len__(self) -> int:
        return len(self.recordings)

    def __getitem__(self, index: int) -> np.ndarray:
        return self.recordings[index].samples()

    def __iter__(self) -> Iterator[np.ndarray]:
        return (recording.samples() for recording in self.recordings)


@dataclass(frozen=True)
class Shard:
    number: int
    recordings: tuple[Recording, ...]
    noises: Samples

    @property
    def voices(self) -> Samples:
        return Samples(tuple(recording for recording in self.recordings if recording.words))

    def file_in(self, folder: Path) -> Path:
        return folder / f"{self.number:05}.npz"


class Corpus(NamedTuple):
    shards: list[Shard]
    set_aside: list[Shard]  # numbered on from the others
    key: str

    def share(self, share: float) -> list[Shard]:
        return self.shards[: max(1, round(share * len(self.shards)))]


def prepare_corpus(recipe: Recipe, work: Workspace) -> Corpus:
    """Read the manifests, and decode the audio into the workspace."""
    kept: list[Recording] = []
    aside: list[Recording] = []
    noises: list[Recording] = []
    facts = []
    folder = Path(recipe.corpus_folder)
    manifests = [read_corpus(folder / settings.path) for settings in recipe.corpus]
    for settings, utterances in zip(recipe.corpus, manifests, strict=True):
        if settings.role == "speech":
            _check_transcripts(folder / settings.path, utterances, work)
    for settings, utterances in zip(recipe.corpus, manifests, strict=True):
        path = folder / settings.path
        spread = functools.partial(work.map, f"decoding {path.name}")
        place = work.folder / "audio" / f"{path.name}-{fingerprint(settings.path)}"
        store = AudioStore.build(utterances, place, RATE, spread)
        for position, utterance in enumerate(utterances):
            if utterance.speaker in settings.leave_out or store.lengths[position] < RATE // 10:
                continue
            words = (utterance.words or ()) if settings.role == "speech" else ()
            gender = GENDERS.index(utterance.gender) if utterance.gender else -1
            recording = Recording(store, position, words, settings.copies, gender)
            if settings.role == "noise":
                noises.append(recording)
            is_aside = settings.sets_aside(utterance, recipe.set_aside)
            (aside if is_aside else kept).append(recording)
            facts.append(fingerprint(utterance.id, words, int(store.lengths[position]), is_aside))
    if not any(recording.words for recording in kept):
        raise CorpusError("no speech is left to train on; add recordings, or lower set_aside")
    shards = _deal(kept, Samples(tuple(noises)), 0, _FEWEST_SHARDS)
    return Corpus(shards, _deal(aside, Samples(tuple(noises)), len(shards), 1), fingerprint(facts))


def _check_transcripts(path: Path, utterances: list[Utterance], work: Workspace) -> None:
    if missing := [u.id for u in utterances if u.words is None]:
        raise CorpusError(f"{path}: no transcript for {listing(missing)}; add them")
    if empty := [u.id for u in utterances if u.words == ()]:
        work.say(f"{path}: empty transcripts, taken as noise: {listing(empty)}")


def _deal(recordings: list[Recording], noises: Samples, first: int, fewest: int) -> list[Shard]:
    samples = sum(int(store.lengths[position]) for store, position, *_ in recordings)
    count = min(len(recordings), max(fewest, samples // _SHARD_SAMPLES))
    return [Shard(first + n, tuple(recordings[n::count]), noises) for n in range(count)]
