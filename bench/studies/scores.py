"""Error rates, and paired comparisons between them, with intervals from resampling."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

import offhook
from bench.studies.speech import Speech
from offhook_tools.corpus.scoring import ErrorCounts
from offhook_tools.corpus.utterance import Utterance
from offhook_tools.evaluate.errors import hear_all

_RESAMPLES = 2000
_ENOUGH_SPEAKERS = 20  # with fewer, resampling them gives intervals that are too narrow


class Score(NamedTuple):
    speaker: str
    counts: ErrorCounts


Scores = dict[str, Score]  # by utterance


def scored(model: offhook.Model, grammar: Any, speech: Speech, **settings: Any) -> Scores:
    is_compiled = isinstance(grammar, offhook.Network)
    network = grammar if is_compiled else offhook.compile_grammar(grammar, model, warn=False)
    return {
        heard.utterance.id: Score(heard.utterance.speaker, heard.errors)
        for heard in hear_all(speech, model, network, whole=True, threshold=0, **settings)
    }


def marked(utterances: Sequence[Utterance], rights: Sequence[bool]) -> Scores:
    """Count each utterance as one word, right or wrong."""
    return {
        u.id: Score(u.speaker, ErrorCounts(substitutions=int(not right), words=1))
        for u, right in zip(utterances, rights, strict=True)
    }


def by_sentence(scores: Scores) -> Scores:
    return {
        name: Score(speaker, ErrorCounts(substitutions=counts.wrong_sentences, words=1))
        for name, (speaker, counts) in scores.items()
    }


def total(scores: Scores) -> ErrorCounts:
    return sum((score.counts for score in scores.values()), ErrorCounts())


def sample_size(scores: Scores) -> str:
    speakers = {score.speaker for score in scores.values()}
    return f"{len(speakers)} speakers, {len(scores):,} utterances, {total(scores).words:,} words"


def _interval(scores: Scores, parts: Sequence[int]) -> tuple[float, float, float]:
    """Return the parts as a percentage of the words, and the ends of its 95% interval."""
    speakers = np.unique([score.speaker for score in scores.values()], return_inverse=True)[1]
    groups = speakers if speakers.max() + 1 >= _ENOUGH_SPEAKERS else np.arange(len(scores))
    part = 100 * np.bincount(groups, parts)
    whole = np.bincount(groups, [score.counts.words for score in scores.values()])
    drawn = np.random.default_rng(0).integers(len(part), size=(_RESAMPLES, len(part)))
    low, high = np.percentile(part[drawn].sum(axis=1) / whole[drawn].sum(axis=1), [2.5, 97.5])
    return part.sum() / whole.sum(), low, high


def _share(scores: Scores, parts: Sequence[int]) -> str:
    share, low, high = _interval(scores, parts)
    return f"{share:.1f} ± {(high - low) / 2:.1f}"


def word_error(scores: Scores) -> str:
    return _share(scores, [counts.errors for _, counts in scores.values()])


def accuracy(scores: Scores) -> str:
    return _share(scores, [counts.words - counts.errors for _, counts in scores.values()])


def gain(scores: Scores, over: Scores | None) -> str:
    """Give the points of error saved on the same utterances, in bold if chance is unlikely."""
    if over is None or over is scores:
        return ""
    if scores.keys() != over.keys():
        raise ValueError("a paired comparison needs the same utterances on both sides")
    saved = [over[name].counts.errors - score.counts.errors for name, score in scores.items()]
    points, low, high = _interval(scores, saved)
    text = f"{points:+.1f} ± {(high - low) / 2:.1f}"
    return f"**{text}**" if low > 0 or high < 0 else text
