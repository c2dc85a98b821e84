"""Synthetic speech, so that tests need no recordings."""

import functools
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest

from offhook.audio.files import read_audio

RATE = 8000


@functools.cache
def say(text, voice="rms"):
    """Return 8 kHz int16 samples, with a short pause at each end."""
    if not shutil.which("flite"):
        pytest.skip("needs the flite synthesiser")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "speech.wav"
        subprocess.run(["flite", "-voice", voice, "-t", text, "-o", path], check=True)
        samples, _ = read_audio(path, target_rate=RATE)
    samples = samples // 2
    samples.flags.writeable = False
    return samples


def pause(seconds, level=8):
    """Return a quiet line's hiss."""
    noise = np.random.default_rng(0).normal(0, level, round(seconds * RATE))
    return noise.round().astype(np.int16)
