"""Fitting confidence, on trials made from speakers that training never heard.

A trial is a few words on a simulated line, against a grammar that may or may not hold them.
"""

import dataclasses
import functools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from offhook.answers.hypotheses import Hypothesis
from offhook.grammar import Grammar, load_grammar, word_loop
from offhook.model import Model, load_model
from offhook.network.compiler import compile_grammar
from offhook.network.network import Network
from offhook.recognizer import Recognizer
from offhook.results import Result
from offhook.search.confidence import RESULT_CUES, WORD_CUES, Calibration, Evidence
from offhook_tools.corpus.line import Line
from offhook_tools.corpus.scoring import count_errors, words_right
from offhook_tools.train.data.alignment import load_segments
from offhook_tools.train.data.examples import cut_pieces
from offhook_tools.train.data.shards import RATE, Shard
from offhook_tools.train.recipes.recipe import Recipe
from offhook_tools.train.work.workspace import Workspace

_IN_GRAMMAR = 0.55  # the share of trials whose words the grammar holds
_LOOP = 0.15  # of those, the share against a free loop of words
_UNFINISHED = 0.1  # of the others, the share in which the grammar wants a further word
_ALONE = 0.4  # the share drawn from recordings of one word, if there are any: most answers are so
_GRAMMAR_SIZES = (2, 60)
_RIDGE = 1.0

Words = tuple[str, ...]
Trial = tuple[Evidence, float, list[bool]]  # the cues, the share that is right, and which words are


class _Probe(Recognizer):
    """Keeps each hypothesis that it judges."""

    def __init__(self, model: Model, network: Network, whole: bool) -> None:
        super().__init__(model, network, RATE, whole=whole, threshold=0)
        self.judged: list[Hypothesis] = []

    def _judge(self, hypotheses: list[Hypothesis], start: float) -> Result:
        self.judged.append(hypotheses[0])
        return super()._judge(hypotheses, start)


def calibrate(
    model: Path, alignments: Path, shards: list[Shard], recipe: Recipe, work: Workspace
) -> Calibration:
    job = functools.partial(
        _run_trials, model, alignments, recipe, -(-recipe.confidence.trials // len(shards))
    )
    trials = [trial for part in work.map("fitting confidence", job, shards) for trial in part]
    work.say(f"confidence fitted on {len(trials):,} trials")
    results = np.array([evidence.result for evidence, _, _ in trials]).reshape(-1, RESULT_CUES)
    words = np.array([cues for evidence, _, _ in trials for cues in evidence.words]).reshape(
        -1, WORD_CUES
    )
    return Calibration(
        fit_logistic(results, np.array([share for _, share, _ in trials])),
        fit_logistic(words, np.array([right for *_, rights in trials for right in rights], float)),
        recipe.confidence.threshold,
    )


def fit_logistic(cues: np.ndarray, targets: np.ndarray) -> tuple[float, ...]:
    """Newton's method, with a ridge that keeps a small or separable sample finite."""
    weights = np.zeros(cues.shape[1])
    for _ in range(30):
        chances = expit(cues @ weights)
        gradient = cues.T @ (chances - targets) + _RIDGE * weights
        curvature = (cues.T * chances * (1 - chances)) @ cues + _RIDGE * np.eye(len(weights))
        weights -= np.linalg.solve(curvature, gradient)
    return tuple(weights.round(5).tolist())


def _run_trials(
    model_path: Path, alignments: Path, recipe: Recipe, count: int, shard: Shard
) -> list[Trial]:
    model, rng = load_model(model_path), np.random.default_rng([recipe.seed, shard.number])
    answers = list(_answers(model, alignments, recipe, shard, rng))
    alone = [answer for answer in answers if answer[2]] or answers
    by_length: dict[int, list[Words]] = {}
    for words in sorted({words for _, words, _ in answers if words}):
        by_length.setdefault(len(words), []).append(words)
    trials = []
    for _ in range(count if by_length else 0):
        pool = alone if rng.random() < _ALONE else answers
        samples, words, _ = pool[rng.integers(len(pool))]
        grammar = _draw_grammar(words, by_length, rng)
        call = _Probe(model, compile_grammar(grammar, model), whole=rng.random() < 0.5)
        call.feed(Line.draw(recipe.line, rng, shard.noises, shard.voices).transmit(samples, rng))
        call.finish()
        trials += [
            (
                heard.evidence,
                _share_right(model, words, heard.labels),
                words_right(words, heard.labels),
            )
            for heard in call.judged
        ]
    return trials


def _answers(
    model: Model, alignments: Path, recipe: Recipe, shard: Shard, rng: Generator
) -> Iterator[tuple[np.ndarray, Words, bool]]:
    """Yield pieces of the recordings, their words, and whether they are a word said alone."""
    calls = dataclasses.replace(recipe.calls, cut_at_pause=0.9, cut_between_words=0.08)
    for recording, segments in zip(shard.recordings, load_segments(alignments, shard), strict=True):
        if len(segments):
            for piece in cut_pieces(
                recording.samples(), segments, model.front_end.frame_seconds, calls, rng
            ):
                yield piece.samples, recording.words[piece.words], len(recording.words) == 1
    for index in rng.permutation(len(shard.noises))[: len(shard.recordings) // 10]:
        yield shard.noises[index][: 2 * RATE], (), False


def _draw_grammar(words: Words, by_length: dict[int, list[Words]], rng: Generator) -> Grammar:
    lengths = np.array(list(by_length))
    is_held = bool(words) and rng.random() < _IN_GRAMMAR
    like = len(words) if rng.random() < (0.8 if is_held else 0.4) else rng.choice([1, 1, 2, 3])
    nearby = lengths[np.argsort(abs(lengths - like), kind="stable")[: rng.integers(1, 3)]]
    pool = [phrase for length in nearby for phrase in by_length[length]]
    size = round(np.exp(rng.uniform(*np.log(_GRAMMAR_SIZES))))
    phrases = [pool[index] for index in rng.permutation(len(pool))[:size]]
    if is_held:
        if rng.random() < _LOOP:
            others = sorted({word for phrase in phrases for word in phrase})
            return word_loop([*dict.fromkeys([*words, *rng.permutation(others)[:size].tolist()])])
        phrases.append(words)
    elif words and rng.random() < _UNFINISHED:
        phrases.append((*words, phrases[0][0]))
    return load_grammar([" ".join(phrase) for phrase in phrases])


def _share_right(model: Model, said: Words, heard: list[str]) -> float:
    """Each error counts double, so an answer with half its words wrong is worth nothing."""

    def sounds(words: Words | list[str]) -> list[str]:  # no recogniser can tell homophones apart
        found = model.lexicon.pronounce(words).by_word
        return ["-".join(found[word][0]) for word in words]

    counts = count_errors(sounds(said), sounds(heard))
    errors = counts.substitutions + counts.deletions + counts.insertions
    return max(0.0, 1 - 2 * errors / max(len(said), len(heard)))
