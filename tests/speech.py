"""Synthetic speech, from the recordings in tests/recordings, one file for each voice and phrase.

To add a phrase, say it in a test and run that test once on a machine with flite:

    RECORD_SPEECH=1 .venv/bin/python -m pytest tests/the_test.py

Then commit the new files. A second takes 9 KB, so prefer a phrase that is there, or `joined`.
"""

import functools
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pytest
import soundfile
import soxr

from offhook.audio.files import read_audio

RATE = 8000
RECORDINGS = Path(__file__).with_name("recordings")


@functools.cache
def say(text, voice="rms"):
    """Return 8 kHz int16 samples, with a short pause at each end."""
    path = RECORDINGS / voice / f"{quote(text, safe=' ,').replace(' ', '_')}.flac"
    if not path.exists():
        if not (os.environ.get("RECORD_SPEECH") and shutil.which("flite")):
            pytest.fail(
                f"there is no recording of {text!r} by {voice}; with flite installed, run this "
                f"test once with RECORD_SPEECH=1, and commit {path}",
                pytrace=False,
            )
        _record(text, voice, path)
    samples, _ = soundfile.read(path, dtype="int16")
    samples.flags.writeable = False
    return samples


def _record(text, voice, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        spoken, kept = Path(folder, "spoken.wav"), Path(folder, "kept.flac")
        subprocess.run(["flite", "-voice", voice, "-t", text, "-o", spoken], check=True)
        soundfile.write(kept, read_audio(spoken, target_rate=RATE)[0] // 2, RATE)
        kept.replace(path)


def without_pauses(samples, before=True, after=True):
    audible = np.flatnonzero(np.abs(samples) > 0.02 * np.abs(samples).max())
    return samples[audible[0] if before else 0 : audible[-1] if after else len(samples)]


def joined(text, voice, rng):
    """Like `say`, for a corpus: it needs only each word's recording, whose speed `rng` varies."""
    words = [say(word, voice) for word in text.split()]
    pieces = []
    for place, word in enumerate(words, 1):
        tight = without_pauses(word, before=place > 1, after=place < len(words))
        pieces.append(soxr.resample(tight * 1.0, RATE * rng.uniform(0.95, 1.08), RATE))
    return np.concatenate(pieces).round().astype(np.int16)


def pause(seconds, level=8):
    """Return a quiet line's hiss."""
    noise = np.random.default_rng(0).normal(0, level, round(seconds * RATE))
    return noise.round().astype(np.int16)
