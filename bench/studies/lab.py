"""What the studies share: small corpora, the trainer, and error rates with their intervals."""

import argparse
import contextlib
import csv
import dataclasses
import functools
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from rich.console import Console
from rich.progress import Progress

import offhook
from bench.tasks import RATE, ROOT, SPEECH, Task, new_noises
from bench.tuning_sets import PLAIN
from offhook_tools.corpus.line import Line, LineSettings
from offhook_tools.corpus.manifest import read_corpus
from offhook_tools.corpus.scoring import ErrorCounts
from offhook_tools.corpus.store import iter_audio
from offhook_tools.corpus.utterance import Utterance
from offhook_tools.evaluate.errors import hear_all
from offhook_tools.train.recipes.recipe import CorpusSettings, Recipe, read_recipe
from offhook_tools.train.trainer import Trainer
from offhook_tools.train.work.executors import open_executor
from offhook_tools.train.work.workspace import Workspace

Speech = list[tuple[Utterance, np.ndarray]]
_RESAMPLES = 2000


class Lab:
    def __init__(self, work: Workspace) -> None:
        self.folder, self._work = work.folder, work

    def corpus(
        self, name: str, speech: Callable[[], Iterable[tuple[Utterance, np.ndarray]]]
    ) -> Path:
        """Write a corpus of one long recording, unless an earlier run did."""
        path = self.folder / f"{name}.csv"
        if not path.exists():
            rows, start = [("id", "path", "start", "end", "text", "speaker", "gender")], 0
            with soundfile.SoundFile(path.with_suffix(".wav"), "w", RATE, 1) as recording:
                for u, samples in speech():
                    recording.write(samples)
                    times = (f"{start / RATE:.6f}", f"{(start + len(samples)) / RATE:.6f}")
                    start += len(samples)
                    rows.append(
                        (
                            u.id,
                            f"{name}.wav",
                            *times,
                            " ".join(u.words or ()),
                            u.speaker,
                            u.gender or "",
                        )
                    )
            with path.open("w", newline="") as file:
                csv.writer(file).writerows(rows)
        return path

    def train(
        self, recipe: Recipe, corpus: Path, base: offhook.Model | None = None
    ) -> offhook.Model:
        recipe = dataclasses.replace(recipe, corpus=(CorpusSettings(str(corpus)),))
        return Trainer(recipe, self._work, base).train()

    def books(self) -> Path:
        """Three hours: a seventh of each speaker's sentences."""
        return self.corpus("books", lambda: on_plain_lines(training_set("books")[::7]))


@contextlib.contextmanager
def laboratory(description: str | None) -> Iterator[Lab]:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "--work", type=Path, default=Path("studies.work"), help="shared by all studies"
    )
    parser.add_argument("--workers", type=int, help="default: one a core")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    silent = Progress(console=Console(file=io.StringIO()), disable=True)
    with open_executor(arguments.workers) as (pool, workers):
        yield Lab(Workspace(arguments.work.absolute(), pool, workers, silent))


def paper_recipe(name: str) -> Recipe:
    return read_recipe(ROOT / "models" / "recipes" / "papers" / f"{name}.toml")


def changed(recipe: Recipe, **changes: Any) -> Recipe:
    """Change the last stage. A dictionary changes some of the settings in one of its tables."""
    stage = recipe.stage[-1]
    for name, value in changes.items():
        if isinstance(value, dict):
            changes[name] = dataclasses.replace(getattr(stage, name), **value)
    return dataclasses.replace(
        recipe, stage=(*recipe.stage[:-1], dataclasses.replace(stage, **changes))
    )


def training_set(name: str) -> list[Utterance]:
    return sorted(read_corpus(SPEECH / "train" / name), key=lambda u: (u.path, u.start or 0))


@functools.cache
def test_set(name: str) -> Speech:
    task = Task.load(SPEECH / "test" / name)
    return list(zip(task.utterances, task.audio, strict=True))


def vocabulary(speech: Speech) -> list[str]:
    return sorted({word for utterance, _ in speech for word in utterance.words or ()})


def digit_takes(speaker: str, takes: range) -> Speech:
    return [
        (u, x) for u, x in test_set("digits") if u.speaker == speaker and int(u.id[-2:]) in takes
    ]


def digit_speakers() -> list[str]:
    return sorted({utterance.speaker for utterance, _ in test_set("digits")})


def on_plain_lines(utterances: Sequence[Utterance]) -> Speech:
    """Give training speech the band and the codec of the test sets."""
    rng = np.random.default_rng(0)
    return [
        (u, Line.draw(PLAIN, rng).transmit(samples, rng)) for u, samples in iter_audio(utterances)
    ]


def on_own_lines(speech: Speech) -> Speech:
    """Give each speaker a line: a tilt, a resonance, and steady noise at 10 to 40 dB."""
    rng, speakers = np.random.default_rng(0), sorted({u.speaker for u, _ in speech})
    levels, noises = rng.permutation(np.linspace(10, 40, len(speakers))), new_noises()
    effects = {"tilt": 1, "tilt_db": (-18, 18), "resonance": 1, "noise": 1, "g711": 1}
    lines = {
        speaker: Line.draw(
            LineSettings.only(**effects, noise_kinds=("coloured", "recorded"), snr_db=level),
            rng,
            noises,
        )
        for speaker, level in zip(speakers, levels, strict=True)
    }
    return [(u, lines[u.speaker].transmit(samples, rng)) for u, samples in speech]


def errors(
    model: offhook.Model, grammar: Any, speech: Speech, **settings: Any
) -> list[ErrorCounts]:
    """Return each utterance's."""
    network = (
        grammar if isinstance(grammar, offhook.Network) else offhook.compile_grammar(grammar, model)
    )
    return [
        heard.errors
        for heard in hear_all(speech, model, network, whole=True, threshold=0, **settings)
    ]


def share(parts: Sequence[float], wholes: Sequence[float] | None = None) -> str:
    """Give a percentage, and half its 95% interval by resampling the utterances."""
    part = np.array(parts, float)
    whole = np.ones(len(part)) if wholes is None else np.array(wholes, float)
    drawn = np.random.default_rng(0).integers(len(part), size=(_RESAMPLES, len(part)))
    low, high = np.percentile(part[drawn].sum(axis=1) / whole[drawn].sum(axis=1), [2.5, 97.5])
    return f"{100 * part.sum() / whole.sum():.1f} ± {50 * (high - low):.1f}"


def word_error(counts: Sequence[ErrorCounts]) -> str:
    return share([each.errors for each in counts], [each.words for each in counts])


def accuracy(counts: Sequence[ErrorCounts]) -> str:
    return share([each.words - each.errors for each in counts], [each.words for each in counts])


def sentence_error(counts: Sequence[ErrorCounts]) -> str:
    return share([each.wrong_sentences for each in counts])


def sample_size(speech: Speech) -> str:
    words = sum(len(utterance.words or ()) for utterance, _ in speech)
    return f"{len(speech):,} utterances, {words:,} words"
