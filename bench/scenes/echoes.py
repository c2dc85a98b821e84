"""A prompt that comes back as echo.

It is a read sentence at -20 dB, and returns 12 to 35 dB down and 20 to 400 ms late, through a
filter. The caller speaks at -32 to -20 dB, beginning in its first 3 s.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.random import Generator

from bench.scenes.scene import TRIALS, Scene, at_level, coded, hiss, rounded
from bench.tasks import CHUNK, RATE, Task
from offhook_tools.corpus import effects
from offhook_tools.corpus.line import Line, LineSettings

_PROMPT_SECONDS = 4.5
_HYBRID = LineSettings.only(band=1, tilt=1, tilt_db=(-6, 6), resonance=1)


class Echoes:
    def __init__(self, sentences: Task, commands: Task) -> None:
        size = round(_PROMPT_SECONDS * RATE)
        self._prompts = [samples[:size] for samples in sentences.audio if len(samples) >= size]
        pairs = zip(commands.utterances, commands.audio, strict=True)
        self._answers = [(u.words[0], x) for u, x in pairs if u.words in (("yes",), ("no",))]

    def draw(self, talks: bool, path: str) -> Iterator[Scene]:
        """`path` is "none", "line", "mobile" (through GSM) or "moving" (the delay jumps once)."""
        for trial in range(TRIALS):
            rng = np.random.default_rng(trial)
            played = np.pad(self._prompt(trial), (0, 2 * RATE))
            heard = self._echo(played, path, rng) * (path != "none")
            heard += hiss(len(heard), rng)
            said, samples = self._answers[trial % len(self._answers)]
            if talks:
                start = rng.integers(3 * RATE)
                heard[start : start + len(samples)] += at_level(samples, rng.uniform(-32, -20))
            yield Scene(coded(heard), said * talks, played)

    def behind(self, scenes: Iterable[Scene]) -> Iterator[Scene]:
        """Start a prompt up to 2.5 s before each scene, and let it play on."""
        for trial, scene in enumerate(scenes):
            rng = np.random.default_rng(trial)
            heard = np.pad(scene.heard, (round(rng.uniform(0, 2.5) * RATE), 0))
            played = np.pad(self._prompt(trial), (0, len(heard)))[: len(heard)]
            heard = heard + self._echo(played, "line", rng) + hiss(len(heard), rng)
            yield Scene(coded(heard), scene.said, played)

    def _prompt(self, trial: int) -> np.ndarray:
        return rounded(at_level(self._prompts[trial % len(self._prompts)], -20))

    def _echo(self, played: np.ndarray, path: str, rng: Generator) -> np.ndarray:
        echo = Line.draw(_HYBRID, rng).transmit(played // 2, rng)
        echo = effects.through_gsm(echo) if path == "mobile" else echo
        late = np.pad(echo, (round(rng.uniform(0.02, 0.4) * RATE), 0))
        if path == "moving":
            late = np.insert(late, 2 * RATE, late[2 * RATE - CHUNK : 2 * RATE])
        return at_level(late[: len(played)], -20 - rng.uniform(12, 35))
