"""Short words said twice, as in "eight oh oh", which read speech hardly has.

A model that never hears them takes the two for one long word, and a number loses a digit.
"""

import numpy as np
from numpy.random import Generator

from offhook.acoustic.units import SILENCE
from offhook_tools.train.data.segments import PAUSE, spoken_words

_MOST_PHONES = 2
_FEWEST_FRAMES = 14  # a briefer word is unstressed, and nobody says it twice
_GAP_FRAMES = (0, 0, 0, 3, 4, 6, 9, 14)


def with_repeats(
    samples: np.ndarray, segments: np.ndarray, shift: float, chance: float, rng: Generator
) -> tuple[np.ndarray, np.ndarray]:
    """`shift` is the samples in a frame. A word of two phones has a quarter of the `chance`."""
    for span, phones in reversed(spoken_words(segments) if chance else []):
        is_short = len(phones) <= _MOST_PHONES and segments["frames"][span].sum() >= _FEWEST_FRAMES
        if is_short and rng.random() < chance / len(phones) ** 2:
            samples, segments = _said_again(samples, segments, shift, span, rng.choice(_GAP_FRAMES))
    return samples, segments


def _said_again(
    samples: np.ndarray, segments: np.ndarray, shift: float, span: slice, gap: int
) -> tuple[np.ndarray, np.ndarray]:
    start, end = (round(segments["frames"][:row].sum() * shift) for row in (span.start, span.stop))
    before, pause, after = segments[: span.stop].copy(), PAUSE.copy(), segments[span.start :].copy()
    last, first = before[-before["places"][-1] :], after[: after["places"][0]]
    last["right"], first["left"] = (
        (SILENCE, SILENCE) if gap else (first["phone"][0], last["phone"][0])
    )
    pause["frames"] = gap
    silence = np.zeros(round(gap * shift), samples.dtype)
    return (
        np.concatenate([samples[:end], silence, samples[start:]]),
        np.concatenate([before, pause[: bool(gap)], after]),
    )
