"""Read audio files and pipes as mono 16-bit samples."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from offhook.audio.samples import FULL_SCALE, round_to_int16
from offhook.audio.stream import SampleStream
from offhook.errors import AudioError


class AudioSource:
    def __init__(self, samples: np.ndarray, sample_rate: float) -> None:
        self.sample_rate = sample_rate
        self._samples = samples

    def chunks(self) -> Iterator[np.ndarray]:
        yield self._samples


@contextlib.contextmanager
def open_audio(
    path: str | Path,
    *,
    encoding: str | None = None,
    rate: float | None = None,
    channel: int | None = None,
) -> Iterator[AudioSource]:
    import soundfile

    try:
        frames, file_rate = soundfile.read(path, dtype="float32", always_2d=True)
    except soundfile.LibsndfileError as error:
        raise AudioError(f"{path}: {error.error_string}") from None
    mono = frames.mean(axis=1) if channel is None else frames[:, channel - 1]
    yield AudioSource(round_to_int16(mono * FULL_SCALE), file_rate)


def read_audio(
    path: str | Path,
    *,
    target_rate: float | None = None,
    encoding: str | None = None,
    rate: float | None = None,
    channel: int | None = None,
) -> tuple[np.ndarray, float]:
    """Return all of a file's samples, as mono int16, and their rate."""
    with open_audio(path, encoding=encoding, rate=rate, channel=channel) as source:
        result_rate = source.sample_rate if target_rate is None else target_rate
        stream = SampleStream(source.sample_rate, "pcm16", result_rate)
        pieces = [stream.push(chunk) for chunk in source.chunks()]
    return np.concatenate([*pieces, stream.flush()]), result_rate
