"""What the studies share: a work folder with their corpora, and the trainer."""

import argparse
import contextlib
import csv
import dataclasses
import io
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from rich.console import Console
from rich.progress import Progress

import offhook
from bench.studies.speech import kept_speakers, on_plain_lines
from bench.tasks import RATE, ROOT
from offhook_tools.corpus.utterance import Utterance
from offhook_tools.train.recipes.recipe import Recipe, read_recipe
from offhook_tools.train.recipes.stage import Stage
from offhook_tools.train.trainer import Trainer
from offhook_tools.train.work.executors import open_executor
from offhook_tools.train.work.workspace import Workspace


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
        recipe = dataclasses.replace(
            recipe, corpus=(dataclasses.replace(recipe.corpus[0], path=str(corpus)),)
        )
        return Trainer(recipe, self._work, base).train()

    def aligned(self, recipe: Recipe) -> Recipe:
        """Keep the last stage alone, and let the model of `english.toml` align for it."""
        path = self.folder / "aligner.model"
        self.train(paper_recipe("english"), self.english()).save(path)
        return dataclasses.replace(recipe, aligner=str(path), stage=recipe.stage[-1:])

    def english(self) -> Path:
        """All the read sentences, which share few words with any task but `test/sentences`."""
        return self.corpus(
            "english", lambda: on_plain_lines(kept_speakers("books") + kept_speakers("voices"))
        )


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


def followed(recipe: Recipe, *stages: Stage) -> Recipe:
    return dataclasses.replace(recipe, stage=(*recipe.stage, *stages))


def changed(recipe: Recipe, **changes: Any) -> Recipe:
    """Change the last stage. A dictionary changes some of the settings in one of its tables."""
    stage = recipe.stage[-1]
    for name, value in changes.items():
        if isinstance(value, dict):
            changes[name] = dataclasses.replace(getattr(stage, name), **value)
    return dataclasses.replace(
        recipe, stage=(*recipe.stage[:-1], dataclasses.replace(stage, **changes))
    )
