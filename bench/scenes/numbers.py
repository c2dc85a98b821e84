"""Numbers, joined from one speaker's digits at -30 to -18 dB."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from bench.scenes.scene import TRIALS, Scene, at_level, coded, hiss
from bench.tasks import RATE, Task
from offhook_tools.corpus.sounds import draw_bump

_NAMES = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_DIGITS = {name: str(digit) for digit, name in enumerate(_NAMES)} | {"oh": "0"}
_GAPS_IN_A_GROUP = (0.02, 0.15)
BETWEEN_GROUPS = (0.3, 0.8)
_ASIDE_SECONDS = (1.2, 2.8)
_EARLY_SECONDS = (0, 1.5)
_BUMP_DB = (-5, 15)  # over the caller
_LEAD_SECONDS, _BYSTANDER_LEAD_SECONDS, _TAIL_SECONDS = 0.5, 2.5, 3.2

Take = tuple[str, np.ndarray]


class Numbers:
    def __init__(self, takes: dict[str, list[Take]], sentences: Task) -> None:
        """`takes` are each speaker's single digits."""
        self._speakers, self._talk = list(takes.values()), sentences.audio

    @classmethod
    def of(cls, digits: Task, sentences: Task) -> "Numbers":
        takes: dict[str, list[Take]] = {}
        for utterance, samples in zip(digits.utterances, digits.audio, strict=True):
            [word] = utterance.words or ()
            takes.setdefault(utterance.speaker, []).append((_DIGITS[word], samples))
        return cls(takes, sentences)

    def read(
        self, groups: Sequence[int], pauses: tuple[float, float], fade_db: float = 0
    ) -> Iterator[Scene]:
        """The voice falls evenly by `fade_db`, as when the caller turns to look at a card."""
        for trial in range(TRIALS):
            rng = np.random.default_rng([trial, *groups])
            said, spoken = self._spoken(trial, groups, pauses, rng)
            spoken = spoken * np.logspace(0, -fade_db / 20, len(spoken))
            heard = np.pad(
                at_level(spoken, rng.uniform(-30, -18)), _samples(_LEAD_SECONDS, _TAIL_SECONDS)
            )
            yield Scene(coded(heard + hiss(len(heard), rng)), said)

    def beside_a_talker(self, under_db: float) -> Iterator[Scene]:
        """Four digits, with read sentences in the room from the start to the end."""
        for trial in range(TRIALS):
            rng, talk = np.random.default_rng(trial), np.zeros(0)
            said, spoken = self._spoken(trial, [4], BETWEEN_GROUPS, rng)
            level = rng.uniform(-30, -18)
            heard = np.pad(
                at_level(spoken, level), _samples(_BYSTANDER_LEAD_SECONDS, _TAIL_SECONDS)
            )
            while len(talk) < len(heard):
                sentence = self._talk[rng.integers(len(self._talk))]
                talk = np.append(talk, at_level(sentence, level - under_db))
            yield Scene(coded(heard + talk[: len(heard)] + hiss(len(heard), rng)), said)

    def after_talk(self, under_db: float) -> Iterator[Scene]:
        """Four digits, after a read sentence that breaks off as the question begins."""
        for trial in range(TRIALS):
            rng = np.random.default_rng(trial)
            said, spoken = self._spoken(trial, [4], BETWEEN_GROUPS, rng)
            level, sentence = rng.uniform(-30, -18), self._talk[rng.integers(len(self._talk))]
            talk = at_level(sentence, level - under_db)[: round(_BYSTANDER_LEAD_SECONDS * RATE)]
            answer = np.pad(at_level(spoken, level), _samples(_LEAD_SECONDS, _TAIL_SECONDS))
            heard = np.append(talk, answer)
            yield Scene(coded(heard + hiss(len(heard), rng)), said, asked_at=len(talk))

    def begun_early(self) -> Iterator[Scene]:
        """Six digits, and a question that begins in their first 1.5 s."""
        for trial, scene in enumerate(self.read([3, 3], BETWEEN_GROUPS)):
            seconds = _LEAD_SECONDS + np.random.default_rng(trial).uniform(*_EARLY_SECONDS)
            yield scene._replace(asked_at=round(seconds * RATE))

    def after_an_aside(self, under_db: tuple[float, float]) -> Iterator[Scene]:
        """Six digits, straight after the start of a read sentence."""
        for trial in range(TRIALS):
            rng = np.random.default_rng(trial)
            said, spoken = self._spoken(trial, [3, 3], BETWEEN_GROUPS, rng)
            level, sentence = rng.uniform(-30, -18), self._talk[rng.integers(len(self._talk))]
            aside = at_level(sentence, level - rng.uniform(*under_db))
            aside = aside[: round(rng.uniform(*_ASIDE_SECONDS) * RATE)]
            heard = np.concatenate([aside, np.zeros(RATE // 5), at_level(spoken, level)])
            heard = np.pad(heard, _samples(_LEAD_SECONDS, _TAIL_SECONDS))
            yield Scene(coded(heard + hiss(len(heard), rng)), said)

    def beside_a_bump(self, noises: Sequence[np.ndarray]) -> Iterator[Scene]:
        """Six digits, with a brief sound before, between or after their two groups."""
        for trial in range(TRIALS):
            rng = np.random.default_rng(trial)
            (first, last), groups = zip(
                *(self._spoken(trial, [3], BETWEEN_GROUPS, rng) for _ in range(2)), strict=True
            )
            level = rng.uniform(-30, -24)
            parts = [at_level(group, level) for group in groups]
            bump = at_level(draw_bump(noises, rng), level + rng.uniform(*_BUMP_DB))
            parts.insert(rng.integers(3), bump)
            heard = np.concatenate([np.pad(part, (0, RATE // 10)) for part in parts])
            heard = np.pad(heard, _samples(_LEAD_SECONDS, _TAIL_SECONDS))
            yield Scene(coded(heard + hiss(len(heard), rng)), first + last)

    def _spoken(
        self, trial: int, groups: Sequence[int], pauses: tuple[float, float], rng: Generator
    ) -> tuple[str, np.ndarray]:
        takes, said, parts = self._speakers[trial % len(self._speakers)], "", []
        for size in groups:
            for place in range(1, size + 1):
                digit, samples = takes[rng.integers(len(takes))]
                gap = rng.uniform(*(pauses if place == size else _GAPS_IN_A_GROUP))
                said += digit
                parts += [samples, np.zeros(round(gap * RATE))]
        return said, np.concatenate(parts[:-1])


def _samples(before: float, after: float) -> tuple[int, int]:
    return round(before * RATE), round(after * RATE)
