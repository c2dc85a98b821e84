"""Scenes from a phone menu, with the default timers and threshold.

    python -m bench.conversation [--model M]... [--sets FOLDER]

The prompt is a read sentence at -20 dB. It comes back 12 to 35 dB down and 20 to 400 ms late,
through a filter, with a little hiss, and as G.711. The caller speaks at -32 to -20 dB, beginning
in its first 3 s. Each trial is a new call.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

import offhook
from bench.report import chosen_models, command_line, print_heading, print_row
from bench.tasks import CHUNK, RATE, SPEECH, Task
from offhook_tools.corpus import effects
from offhook_tools.corpus.line import Line, LineSettings

TRIALS = 100
_PROMPT_SECONDS = 4.5
_HYBRID = LineSettings.only(band=1, tilt=1, tilt_db=(-6, 6), resonance=1)


class Scene(NamedTuple):
    heard: np.ndarray
    played: np.ndarray
    said: str


def at_level(samples: np.ndarray, level_db: float) -> np.ndarray:
    powers = effects.frame_powers(samples.astype(np.float32))
    return samples * (32768 * 10 ** (level_db / 20) / effects.active_level(powers, powers) ** 0.5)


def _rounded(signal: np.ndarray) -> np.ndarray:
    return signal.round().clip(-32768, 32767).astype(np.int16)


class Scenes:
    def __init__(self, sentences: Task, commands: Task) -> None:
        size = round(_PROMPT_SECONDS * RATE)
        self._prompts = [samples[:size] for samples in sentences.audio if len(samples) >= size]
        pairs = zip(commands.utterances, commands.audio, strict=True)
        self._answers = [(u.words[0], x) for u, x in pairs if u.words in (("yes",), ("no",))]

    def draw(self, talks: bool, path: str) -> Iterator[Scene]:
        """`path` is "none", "line", "mobile" (through GSM) or "moving" (the delay jumps once)."""
        for trial in range(TRIALS):
            rng = np.random.default_rng(trial)
            prompt = _rounded(at_level(self._prompts[trial % len(self._prompts)], -20))
            played = np.pad(prompt, (0, 2 * RATE))
            heard = self._echo(played, path, rng) * (path != "none")
            heard += rng.normal(0, 32768 * 10 ** (rng.uniform(-72, -58) / 20), len(heard))
            said, samples = self._answers[trial % len(self._answers)]
            if talks:
                start = rng.integers(3 * RATE)
                heard[start : start + len(samples)] += at_level(samples, rng.uniform(-32, -20))
            yield Scene(effects.through_g711(_rounded(heard), "mulaw"), played, said * talks)

    def _echo(self, played: np.ndarray, path: str, rng: Generator) -> np.ndarray:
        echo = Line.draw(_HYBRID, rng).transmit(played // 2, rng)
        echo = effects.through_gsm(echo) if path == "mobile" else echo
        late = np.pad(echo, (round(rng.uniform(0.02, 0.4) * RATE), 0))
        if path == "moving":
            late = np.insert(late, 2 * RATE, late[2 * RATE - CHUNK : 2 * RATE])
        return at_level(late[: len(played)], -20 - rng.uniform(12, 35))


def converse(call: offhook.Recognizer, scene: Scene, cancels: bool) -> tuple[bool, str]:
    """Return whether the caller ever seemed to speak, and the first answer."""
    has_spoken = False
    for start in range(0, len(scene.heard), CHUNK):
        own = slice(start, start + CHUNK)
        results = call.feed(scene.heard[own], scene.played[own] if cancels else None)
        has_spoken = has_spoken or call.speaking
        if results:
            return True, results[0].text
    return has_spoken, "".join(result.text for result in call.finish())


def main() -> None:
    parser = command_line(__doc__, "en-us")
    parser.add_argument("--sets", type=Path, help="use these of bench.tuning_sets, not the tests'")
    arguments = parser.parse_args()
    folder, sentences = (
        (arguments.sets, "books") if arguments.sets else (SPEECH / "test", "sentences")
    )
    scenes = Scenes(Task.load(folder / sentences), Task.load(folder / "commands"))
    rows = {
        "echo, caller silent: taken for the caller": (False, "line"),
        "the same, through GSM": (False, "mobile"),
        "the same, with a delay that jumps by 20 ms": (False, "moving"),
        '"yes" or "no" over the echo: right': (True, "line"),
        "the same, over echo through GSM": (True, "mobile"),
        "the same, on a line with no echo": (True, "none"),
    }
    for model in chosen_models(arguments) if arguments.model else [offhook.load_model()]:
        network = offhook.compile_grammar(["yes", "no"], model)
        print_heading(f"of {TRIALS} trials, {model.name}", ["without `played`", "with"])
        for name, (talks, path) in rows.items():
            counts = [0, 0]
            for scene in scenes.draw(talks, path):
                for cancels in (False, True):
                    call = offhook.Recognizer(model, network, timers=offhook.Timers(no_input=None))
                    has_spoken, text = converse(call, scene, cancels)
                    counts[cancels] += text == scene.said if talks else has_spoken
            print_row(name, *counts)


if __name__ == "__main__":
    main()
