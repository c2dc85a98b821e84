"""A brief, loud sound beside the words: a handset knocked, a cough, a bark or a beep.

A line's noise runs on behind all the speech. A model that hears only that takes a sudden sound in a
pause for a short word, and a number gains a digit.
"""

import numpy as np
from numpy.random import Generator

from offhook.acoustic.units import SILENCE
from offhook_tools.corpus import effects
from offhook_tools.corpus.noise import Recordings
from offhook_tools.corpus.sounds import draw_bump
from offhook_tools.train.data.segments import PAUSE

_OVER_SPEECH_DB = (-12, 14)
_GAP_FRAMES = (2, 25)
_LOUDEST = 32767


def with_bump(
    samples: np.ndarray, segments: np.ndarray, shift: float, noises: Recordings, rng: Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Put one at an edge of an answer, or before a pause in it. `shift` is a frame's samples."""
    pauses = np.flatnonzero((segments["phone"] == SILENCE) & (segments["place"] == 0))
    row = rng.choice(np.union1d(pauses, [0, len(segments)]))
    speech, bump = samples.astype(np.float32), draw_bump(noises, rng)
    spoken, own = (max(effects.active_power(signal), 1e-9) for signal in (speech, bump))
    gain = 10 ** (rng.uniform(*_OVER_SPEECH_DB) / 20) * (spoken / own) ** 0.5
    before, after = rng.integers(*_GAP_FRAMES, 2)
    pause = PAUSE.copy()
    pause["frames"] = frames = before + int(np.ceil(len(bump) / shift)) + after
    added = np.zeros(round(frames * shift), np.float32)
    added[round(before * shift) :][: len(bump)] = bump * gain
    at = round(segments["frames"][:row].sum() * shift)
    joined = np.concatenate([speech[:at], added, speech[at:]])
    fit = _LOUDEST / max(_LOUDEST, np.abs(joined).max())
    return effects.quantise(joined, fit, _LOUDEST), np.insert(segments, row, pause)
