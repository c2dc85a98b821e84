"""Make the audio that calls.toml describes: flite's voices, down a simulated telephone line."""

import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import soundfile
import soxr

HERE = Path(__file__).parent
RATE = 8000
BAND_HZ = (300, 3400)
OPENING_PAUSE = 0.5  # seconds
SIGNAL_DB, NOISE_DB = -24, -56  # below full scale

KEYPAD = "123456789*0#"
ROWS_HZ, COLUMNS_HZ = (697, 770, 852, 941), (1209, 1336, 1477)


def silence(seconds: float) -> np.ndarray:
    return np.zeros(round(seconds * RATE))


def speak(text: str, voice: str) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "speech.wav"
        subprocess.run(["flite", "-voice", voice, "-t", text, "-o", path], check=True)
        speech, rate = soundfile.read(path)
    return soxr.resample(speech, rate, RATE)


def press(keys: str) -> np.ndarray:
    angles = 2 * np.pi * np.arange(RATE // 10) / RATE
    pieces = []
    for key in keys:
        row, column = divmod(KEYPAD.index(key), len(COLUMNS_HZ))
        tones = np.sin(ROWS_HZ[row] * angles) + np.sin(COLUMNS_HZ[column] * angles)
        pieces += [tones, silence(0.15)]
    return np.concatenate(pieces)


def trim(sound: np.ndarray) -> np.ndarray:
    """Cut the quiet from both ends, so that run.py knows when the caller stopped."""
    audible = np.flatnonzero(np.abs(sound) > 0.01 * np.abs(sound).max())
    return sound[audible[0] : audible[-1] + 1]


def band_limit(sound: np.ndarray) -> np.ndarray:
    hertz = np.fft.rfftfreq(len(sound), 1 / RATE)
    low, high = BAND_HZ
    gain = (hertz / low) ** 4 / np.hypot(1, (hertz / low) ** 4) / np.hypot(1, (hertz / high) ** 24)
    return np.fft.irfft(np.fft.rfft(sound) * gain, len(sound))


def at_level(sound: np.ndarray, decibels: float) -> np.ndarray:
    return sound * 10 ** (decibels / 20) / sound.std()


def transmit(sound: np.ndarray, closing_pause: float, random: np.random.Generator) -> np.ndarray:
    signal = at_level(band_limit(trim(sound)), SIGNAL_DB)
    line = np.concatenate([silence(OPENING_PAUSE), signal, silence(closing_pause)])
    return line + at_level(band_limit(random.normal(size=len(line))), NOISE_DB)


def main(folder: Path) -> None:
    if not shutil.which("flite"):
        sys.exit("flite is missing; install it to make the calls again")
    script = tomllib.loads((HERE / "calls.toml").read_text())
    random = np.random.default_rng(0)
    folder.mkdir(exist_ok=True)
    for call in script["calls"]:
        for answer in call["answers"]:
            keys = answer.get("keyed")
            sound = press(keys) if keys else speak(answer["said"], call["voice"])
            line = transmit(sound, script["closing_pause"], random)
            soundfile.write(folder / answer["file"], line, RATE, subtype="ULAW")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else HERE / "calls")
