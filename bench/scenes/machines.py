"""What a line plays when nobody is there: its tones, and hold music, at -30 to -15 dB."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from bench.scenes.scene import Scene, at_level, coded, hiss
from bench.tasks import RATE
from offhook.audio.files import read_audio

MUSIC_TRIALS, _SECONDS = 20, 8
_Burst = tuple[Sequence[float], float, float]  # the pitches in Hz, and seconds on and off
_TONES: dict[str, list[_Burst]] = {
    "dial, North America": [((350, 440), 8, 0)],
    "dial, Europe": [((425,), 8, 0)],
    "ringing, North America": [((440, 480), 2, 4)],
    "ringing, Britain": [((400, 450), 0.4, 0.2), ((400, 450), 0.4, 2)],
    "ringing, Europe": [((425,), 1, 4)],
    "busy, North America": [((480, 620), 0.5, 0.5)],
    "busy, Britain": [((400,), 0.375, 0.375)],
    "busy, Europe": [((425,), 0.5, 0.5)],
    "congestion": [((480, 620), 0.25, 0.25)],
    "special information": [((950,), 0.33, 0), ((1400,), 0.33, 0), ((1800,), 0.33, 1)],
    "fax, calling": [((1100,), 0.5, 3)],
    "fax, answering": [((2100,), 3, 5)],
    "voicemail, high": [((1000,), 0.4, 8)],
    "voicemail, low": [((440,), 0.6, 8)],
}


def _scene(sound: np.ndarray, trial: int) -> Scene:
    rng = np.random.default_rng(trial)
    heard = np.pad(at_level(sound[: _SECONDS * RATE], rng.uniform(-30, -15)), RATE // 2)
    return Scene(coded(heard + hiss(len(heard), rng)))


def tones() -> Iterator[Scene]:
    for trial, bursts in enumerate(_TONES.values()):
        parts = []
        for pitches, on, off in bursts:
            waves = np.sin(2 * np.pi * np.outer(pitches, np.arange(round(on * RATE)) / RATE))
            parts += [1000 * waves.sum(axis=0), np.zeros(round(off * RATE))]
        yield _scene(np.resize(np.concatenate(parts), _SECONDS * RATE), trial)


def music(folder: Path) -> Iterator[Scene]:
    paths = sorted(path for path in folder.glob("*") if path.suffix in (".wav", ".ogg", ".mp3"))
    if not paths:
        raise SystemExit(f"{folder}: no music; install Debian's asterisk-moh-opsound-wav")
    tracks = [read_audio(path, target_rate=RATE)[0] for path in paths]
    for trial in range(MUSIC_TRIALS):
        track = tracks[trial % len(tracks)]
        start = np.random.default_rng(trial).integers(max(1, len(track) - _SECONDS * RATE))
        yield _scene(track[start:], trial)
