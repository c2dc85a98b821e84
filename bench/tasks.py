"""The sets that the benchmarks run, and how each is scored."""

import dataclasses
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from offhook.grammar import Grammar, load_grammar, word_loop
from offhook_tools.corpus.manifest import normalise_words, read_corpus
from offhook_tools.corpus.scoring import ErrorCounts, count_errors
from offhook_tools.corpus.store import iter_audio
from offhook_tools.corpus.utterance import Utterance
from offhook_tools.train.recipes.recipe import read_recipe

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
SPEECH = SHARED / "speech"
RECIPE = ROOT / "models" / "recipes" / "en-us-gmm.toml"
CALLS_RECIPE = RECIPE.with_name("en-us-large.toml")
TEST_SETS = ("digits", "commands", "spelling", "orders", "sentences")
RATE = 8000
CHUNK = 160  # samples: 20 ms


@dataclass(frozen=True)
class Task:
    folder: Path
    utterances: list[Utterance]
    audio: list[np.ndarray]

    @classmethod
    def load(cls, folder: Path) -> "Task":
        utterances = read_corpus(folder)
        return cls(folder, utterances, [samples for _, samples in iter_audio(utterances)])

    @property
    def grammar(self) -> Path:
        return next(self.folder.glob("grammar.*"))

    @property
    def seconds(self) -> float:
        return sum(map(len, self.audio)) / RATE

    def with_audio(self, audio: list[np.ndarray]) -> "Task":
        return dataclasses.replace(self, audio=audio)

    def sample(self, most: int) -> "Task":
        step = -(-len(self.audio) // most)
        return Task(self.folder, self.utterances[::step], self.audio[::step])

    def chunks(self) -> list[list[bytes]]:
        return [chunked(samples) for samples in self.audio]

    def error(self, texts: Sequence[str]) -> float:
        """Word error; or, for a set with slots, the share of utterances with any slot wrong."""
        if self._has_slots:
            return 1 - sum(self.rights(texts)) / len(texts)
        return sum(self._counts(texts), ErrorCounts()).word_error

    def rights(self, texts: Sequence[str]) -> list[bool]:
        """Tell which texts have every word right; or, for a set with slots, every slot."""
        if not self._has_slots:
            return [not counts.errors for counts in self._counts(texts)]
        truth = json.loads((self.folder / "slots.json").read_text())
        names = {name for slots in truth.values() for name in slots}
        grammar, rights = load_grammar(self.grammar), []
        for utterance, text in zip(self.utterances, texts, strict=True):
            meaning = grammar.interpret(text.split())
            rules = meaning.rules if meaning else {}
            rights.append(
                {n: said for n, said in rules.items() if n in names} == truth[utterance.id]
            )
        return rights

    @property
    def _has_slots(self) -> bool:
        return (self.folder / "slots.json").exists()

    def _counts(self, texts: Sequence[str]) -> list[ErrorCounts]:
        pairs = zip(self.utterances, texts, strict=True)
        return [count_errors(u.words or (), normalise_words(text)) for u, text in pairs]


def chunked(samples: np.ndarray) -> list[bytes]:
    return [samples[start : start + CHUNK].tobytes() for start in range(0, len(samples), CHUNK)]


def syllable_loop() -> Grammar:
    """Any of the syllables in the Mandarin transcripts, each as likely as the next."""
    corpora = (read_corpus(SPEECH / part / "mandarin") for part in ("train", "test"))
    return word_loop(sorted({word for corpus in corpora for u in corpus for word in u.words or ()}))


def new_noises() -> list[np.ndarray]:
    """Return the recordings of the kinds of noise that the shipped models never trained on."""
    kinds = {kind for corpus in read_recipe(RECIPE).corpus for kind in corpus.leave_out}
    utterances = [u for u in read_corpus(SPEECH / "train" / "noise") if u.speaker in kinds]
    return [samples for _, samples in iter_audio(utterances)]
