"""An open file, pipe or microphone, as its reader sees it."""

from collections.abc import Iterator

import numpy as np

from offhook.audio.samples import FULL_SCALE, HIGHEST_RATE, LOWEST_RATE, round_to_int16
from offhook.errors import AudioError


class AudioSource:
    """Mono 16-bit audio at `sample_rate` hertz, to be read once."""

    def __init__(self, sample_rate: float, chunks: Iterator[np.ndarray]) -> None:
        self.sample_rate = sample_rate
        self._chunks = chunks

    def chunks(self) -> Iterator[np.ndarray]:
        """Yield int16 arrays as they become available, from where the last reading stopped."""
        return self._chunks


def mono_source(
    name: str, rate: float, channels: int, blocks: Iterator[np.ndarray], channel: int | None
) -> AudioSource:
    """Mix blocks of (frames, channels), int16 or floats of full scale 1, or pick one channel."""
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise AudioError(
            f"{name}: a sample rate of {rate:g} Hz is outside {LOWEST_RATE} to {HIGHEST_RATE}; "
            "correct the header or resample the audio"
        )
    if channel is not None and not (
        isinstance(channel, int | np.integer) and 1 <= channel <= channels
    ):
        choice = "its only channel is 1" if channels == 1 else f"pick 1 (left) to {channels}"
        raise AudioError(f"{name}: there is no channel {channel!r}; {choice}")
    return AudioSource(rate, _mono_chunks(name, blocks, channel))


def _mono_chunks(
    name: str, blocks: Iterator[np.ndarray], channel: int | None
) -> Iterator[np.ndarray]:
    empty = True
    for block in blocks:
        if len(block):
            empty = False
            yield _to_mono(block if channel is None else block[:, channel - 1 : channel])
    if empty:
        raise no_audio(name)


def _to_mono(block: np.ndarray) -> np.ndarray:
    if block.dtype.kind == "f":
        block = np.nan_to_num(block.clip(-1, 1), copy=False) * FULL_SCALE
    elif block.shape[1] == 1:
        return np.ascontiguousarray(block[:, 0], np.int16)
    # Adding whole columns is many times faster than a mean along the short axis.
    return round_to_int16(sum(block.T, np.float32(0)) / block.shape[1])


class UndecodableError(Exception):
    """A header that names a codec which only ffmpeg has."""

    def __init__(self, what: str, header: bytes) -> None:
        super().__init__(what)
        self.what, self.header = what, header


def no_audio(name: str) -> AudioError:
    return AudioError(f"{name}: it is empty, with no audio in it; check the recording")


def unknown_format(name: str, remark: str = "") -> AudioError:
    return AudioError(
        f"{name}: it is not in a known audio format{remark}; "
        "if it is audio without a header, give its encoding and rate"
    )


def truncated(name: str, detail: str) -> AudioError:
    return AudioError(f"{name}: it is truncated ({detail}); copy or record it again")


def damaged(name: str, detail: str) -> AudioError:
    return AudioError(f"{name}: it is damaged ({detail}); copy or export it again")


def unsupported(name: str, what: str) -> AudioError:
    return AudioError(f"{name}: {what} is not supported; convert the audio to 16-bit WAV")
