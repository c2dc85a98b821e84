"""One trial, and the arithmetic of levels."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from offhook_tools.corpus import effects

TRIALS = 100


class Scene(NamedTuple):
    heard: np.ndarray
    said: str = ""  # the value, or the words
    played: np.ndarray | None = None
    asked_at: int = 0  # samples that pass before the question


def at_level(samples: np.ndarray, level_db: float) -> np.ndarray:
    power = effects.active_power(samples.astype(np.float32))
    return samples * (32768 * 10 ** (level_db / 20) / power**0.5)


def rounded(signal: np.ndarray) -> np.ndarray:
    return signal.round().clip(-32768, 32767).astype(np.int16)


def hiss(length: int, rng: Generator) -> np.ndarray:
    return rng.normal(0, 32768 * 10 ** (rng.uniform(-72, -58) / 20), length)


def coded(signal: np.ndarray) -> np.ndarray:
    return effects.through_g711(rounded(signal), "mulaw")
