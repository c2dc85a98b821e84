"""The recordings on which the studies train and test, and the lines that they pass through."""

import functools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from bench.tasks import SPEECH, Task, new_noises
from bench.tuning_sets import PLAIN, UNLEVELLED
from offhook_tools.corpus.line import Line, LineSettings
from offhook_tools.corpus.manifest import is_set_aside, read_corpus
from offhook_tools.corpus.store import iter_audio
from offhook_tools.corpus.utterance import Utterance

Speech = list[tuple[Utterance, np.ndarray]]
_SET_ASIDE = 0.07  # as for the shipped models, so that `bench.tuning_sets` serves the studies too


def training_set(name: str) -> list[Utterance]:
    return sorted(read_corpus(SPEECH / "train" / name), key=lambda u: (u.path, u.start or 0))


def kept_speakers(name: str) -> list[Utterance]:
    """Leave out those on whom the recipes' settings are chosen."""
    return [u for u in training_set(name) if not is_set_aside(u.speaker, _SET_ASIDE)]


def spelling_by_speaker(wanted: Callable[[Utterance], bool] = bool) -> tuple[Speech, Speech]:
    """Return AN4 to train on and to test. Its test set is small, so a third of the rest joins."""
    others = as_tested(list(filter(wanted, kept_speakers("spelling"))))
    tested = [token for token in test_set("spelling") if wanted(token[0])]
    return (
        [token for token in others if not is_set_aside(token[0].speaker, 0.33)],
        tested + [token for token in others if is_set_aside(token[0].speaker, 0.33)],
    )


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


def on_plain_lines(
    utterances: Sequence[Utterance], line: LineSettings = PLAIN
) -> Iterator[tuple[Utterance, np.ndarray]]:
    """Give training speech the band and the codec of the test sets."""
    rng = np.random.default_rng(0)
    for utterance, samples in iter_audio(utterances):
        yield utterance, Line.draw(line, rng).transmit(samples, rng)


def as_tested(utterances: Sequence[Utterance]) -> Speech:
    """Keep their levels, so that a speaker's utterances can make one call."""
    return list(on_plain_lines(utterances, UNLEVELLED))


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
