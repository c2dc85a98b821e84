"""A trial: a few words or a noise, on a simulated line, against a random grammar."""

import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from offhook.answers import judge
from offhook.answers.hypotheses import INCOMPLETE, TOO_LONG
from offhook.engine.frame_loop import Utterance
from offhook.grammar.graph import GARBAGE
from offhook.model import Model, load_model
from offhook.network.network import Network
from offhook.recognizer import Recognizer
from offhook_tools.corpus.line import Line
from offhook_tools.corpus.noise import draw_sources, stretch
from offhook_tools.corpus.scoring import words_right
from offhook_tools.corpus.sounds import SOUND_KINDS, draw_sound
from offhook_tools.train.confidence.grammars import Question, TrialGrammars, Words
from offhook_tools.train.data.alignment import load_segments
from offhook_tools.train.data.examples import cut_pieces
from offhook_tools.train.data.shards import RATE, Shard
from offhook_tools.train.recipes.recipe import Recipe

_KINDS = {"answer": 0.58, "noise": 0.12, "number": 0.1, "spot": 0.2}
_ALONE = 0.4  # of the answers, the share from recordings of one word: most answers are so
_TALKED_OVER = 0.25  # of the trials that are streams: a talker goes on before and after the answer
_TALK_SECONDS = (0.3, 2.5)
_NOISE_SECONDS = (0.5, 4)
_NUMBER_LENGTHS, _NUMBER_PEAK = (4, 17), 10_000


class Trial(NamedTuple):
    cues: np.ndarray  # see `gather_evidence`
    is_right: bool  # in every word that bears on the meaning
    words_right: list[bool]
    is_spotted: bool = False


class _Answer(NamedTuple):
    samples: np.ndarray
    words: Words
    is_alone: bool  # a word that was said by itself


class _Probe(Recognizer):
    """Keeps the words and the cues of each verdict."""

    _watches_format = False

    def __init__(self, model: Model, network: Network, whole: bool) -> None:
        super().__init__(model, network, RATE, whole=whole, threshold=0.01)
        self.verdicts: list[tuple[list[str], np.ndarray]] = []

    def _judge(
        self, question: judge.Question, utterance: Utterance, found: np.ndarray
    ) -> judge.Verdict:
        verdict = super()._judge(question, utterance, found)
        place = int(verdict.rows[0, judge.PLACE])
        if (reading := self._readings[place]).fault not in (INCOMPLETE, TOO_LONG):
            cues = judge.cues_of(judge.standards_of(self.model), question, utterance, found, place)
            self.verdicts.append(([word for word in reading.words if word != GARBAGE], cues))
        return verdict


def run_trials(
    model_path: Path, alignments: Path, recipe: Recipe, count: int, shard: Shard
) -> list[Trial]:
    model, rng = load_model(model_path), np.random.default_rng([recipe.seed, shard.number])
    answers = [a for a in _answers(model, alignments, recipe, shard, rng) if a.words]
    alone = [answer for answer in answers if answer.is_alone] or answers
    grammars, trials = TrialGrammars(model, (answer.words for answer in answers), rng), []
    for _ in range(count if answers else 0):
        pool = alone if rng.random() < _ALONE else answers
        kind = rng.choice(list(_KINDS), p=list(_KINDS.values()))
        samples, words, _ = _noise(shard, rng) if kind == "noise" else pool[rng.integers(len(pool))]
        said = grammars.tokens(words)
        if kind == "number":
            samples, said, question = _number(alone, grammars, rng)
        else:
            question = Question(grammars.spotting(said)) if kind == "spot" else grammars.draw(said)
        call, lines = _Probe(model, question.network, whole=rng.random() < 0.5), recipe.line
        if said and lines.bystander and not call.whole and rng.random() < _TALKED_OVER:
            samples = np.pad(samples, (RATE * rng.uniform(*_TALK_SECONDS, 2)).astype(int))
            lines = dataclasses.replace(lines, clean=0, bystander=1)
        call.feed(Line.draw(lines, rng, shard.noises, shard.voices).transmit(samples, rng))
        call.finish()
        for heard, cues in call.verdicts:
            if kind == "spot":
                is_said = f" {' '.join(heard)} " in f" {' '.join(said)} "
                trials.append(Trial(cues, is_said, [], is_spotted=True))
            else:
                is_right = question.meaning(heard) == question.meaning(said)
                trials.append(Trial(cues, is_right, words_right(said, heard)))
    return trials


def _number(
    alone: Sequence[_Answer], grammars: TrialGrammars, rng: Generator
) -> tuple[np.ndarray, Words, Question]:
    """A long string of single words, as a caller reads from a card. It may be one off in length."""
    parts, said = [], list[str]()
    for index in rng.integers(len(alone), size=rng.integers(*_NUMBER_LENGTHS)):
        samples, words, _ = alone[index]
        parts.append(samples * (_NUMBER_PEAK / max(1, np.abs(samples, dtype=float).max())))
        said += grammars.tokens(words)
    length = len(said) + rng.choice([-1, 0, 1], p=[0.1, 0.8, 0.1])
    network = grammars.number(length, tuple(dict.fromkeys(said)))
    return np.concatenate(parts).astype(np.int16), tuple(said), Question(network)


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
