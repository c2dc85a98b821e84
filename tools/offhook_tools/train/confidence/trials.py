"""A trial: a few words or a noise, on a simulated line, against a random grammar."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from offhook.answers.hypotheses import Hypothesis
from offhook.model import Model, load_model
from offhook.network.network import Network
from offhook.recognizer import Recognizer
from offhook.results import Result
from offhook.search.confidence import Evidence
from offhook_tools.corpus.line import Line
from offhook_tools.corpus.noise import draw_sources, stretch
from offhook_tools.corpus.scoring import words_right
from offhook_tools.corpus.sounds import SOUND_KINDS, draw_sound
from offhook_tools.train.confidence.grammars import TrialGrammars, Words
from offhook_tools.train.data.alignment import load_segments
from offhook_tools.train.data.examples import cut_pieces
from offhook_tools.train.data.shards import RATE, Shard
from offhook_tools.train.recipes.recipe import Recipe

_NOISE = 0.15  # the share of trials in which nothing is said
_ALONE = 0.4  # of the others, the share from recordings of one word: most answers are so
_NOISE_SECONDS = (0.5, 4)


class Trial(NamedTuple):
    evidence: Evidence
    is_right: bool  # in every word that bears on the meaning
    words_right: list[bool]


class _Answer(NamedTuple):
    samples: np.ndarray
    words: Words
    is_alone: bool  # a word that was said by itself


class _Probe(Recognizer):
    """Keeps each hypothesis that it judges."""

    _watches_format = False

    def __init__(self, model: Model, network: Network, whole: bool) -> None:
        super().__init__(model, network, RATE, whole=whole, threshold=0)
        self.judged: list[Hypothesis] = []

    def _judge(self, hypotheses: list[Hypothesis], start: float) -> Result:
        self.judged.append(hypotheses[0])
        return super()._judge(hypotheses, start)


def run_trials(
    model_path: Path, alignments: Path, recipe: Recipe, count: int, shard: Shard
) -> list[Trial]:
    model, rng = load_model(model_path), np.random.default_rng([recipe.seed, shard.number])
    answers = [a for a in _answers(model, alignments, recipe, shard, rng) if a.words]
    alone = [answer for answer in answers if answer.is_alone] or answers
    grammars, trials = TrialGrammars(model, (answer.words for answer in answers), rng), []
    for _ in range(count if answers else 0):
        pool = alone if rng.random() < _ALONE else answers
        is_noise = rng.random() < _NOISE
        samples, words, _ = _noise(shard, rng) if is_noise else pool[rng.integers(len(pool))]
        said = grammars.tokens(words)
        question = grammars.draw(said)
        call = _Probe(model, question.network, whole=rng.random() < 0.5)
        call.feed(Line.draw(recipe.line, rng, shard.noises, shard.voices).transmit(samples, rng))
        call.finish()
        trials += [
            Trial(
                heard.evidence,
                question.meaning(heard.labels) == question.meaning(said),
                words_right(said, heard.labels),
            )
            for heard in call.judged
        ]
    return trials


def _answers(
    model: Model, alignments: Path, recipe: Recipe, shard: Shard, rng: Generator
) -> Iterator[_Answer]:
    calls = dataclasses.replace(recipe.calls, cut_at_pause=0.9, cut_between_words=0.04)
    seconds = model.front_end.frame_seconds
    for recording, segments in zip(shard.recordings, load_segments(alignments, shard), strict=True):
        if len(segments):
            for piece in cut_pieces(recording.samples(), segments, seconds, calls, rng):
                yield _Answer(
                    piece.samples, recording.words[piece.words], len(recording.words) == 1
                )


def _noise(shard: Shard, rng: Generator) -> _Answer:
    """A breath, a click, a hum or a tone; or a stretch of some steady noise, between silences."""
    seconds = rng.uniform(*_NOISE_SECONDS)
    if rng.random() < 0.5:
        return _Answer(draw_sound(str(rng.choice(SOUND_KINDS)), seconds / 2, rng), (), False)
    [source] = draw_sources(("recorded", "hum", "coloured"), rng, shard.noises, None)
    samples = stretch(source, round(seconds * RATE), rng).astype(np.int16)
    return _Answer(np.pad(samples, rng.integers(0, RATE // 2, 2)), (), False)
