"""A call's samples, less the echo of what was played to the caller."""

import numpy as np

from offhook.audio.samples import NO_SAMPLES
from offhook.audio.stream import Chunk, SampleStream
from offhook.channel.echo.canceller import EchoCanceller
from offhook.errors import AudioError

_MOST_AT_ONCE = 1 << 16


class EchoFreeStream:
    """Wraps the `heard` stream. What is played has its format, and is silence where not given."""

    is_plain = False

    def __init__(
        self, heard: SampleStream, sample_rate: float, encoding: str, target_rate: float
    ) -> None:
        self._heard, self._canceller = heard, EchoCanceller(target_rate)
        self._decoder = SampleStream(sample_rate, encoding, sample_rate)
        self._resampler = SampleStream(sample_rate, "pcm16", target_rate)
        self._is_resampled = sample_rate != target_rate
        self._due_until = 0  # the count of decoded samples at which the resampler has no more
        self._held = round(sample_rate / 4) * self._is_resampled

    def push(self, chunk: Chunk, played: Chunk | None = None) -> np.ndarray:
        before = self._heard.decoded
        if played is None and before >= self._due_until and not self._canceller.is_busy:
            return self._heard.push(chunk)
        sent = NO_SAMPLES if played is None else self._decode(played, chunk)
        samples = self._heard.push(chunk)
        sent = _fitted(sent, self._heard.decoded - before)
        if played is not None:
            self._due_until = self._heard.decoded + self._held
        if self._is_resampled:
            self._catch_up(before)
            sent = _fitted(self._resampler.push(sent), len(samples))
        return self._canceller.push(samples, sent)

    def flush(self) -> np.ndarray:
        samples, sent, is_due = (
            self._heard.flush(),
            self._resampler.flush(),
            self._canceller.is_busy,
        )
        self._decoder.flush()
        self._due_until = 0
        cleaned = self._canceller.push(
            samples, _fitted(sent if is_due else NO_SAMPLES, len(samples))
        )
        return np.append(cleaned, self._canceller.flush())

    def _decode(self, played: Chunk, chunk: Chunk) -> np.ndarray:
        if isinstance(played, Chunk) and isinstance(chunk, Chunk):
            ours, theirs = _size(played), _size(chunk)
            if ours > theirs:
                raise AudioError(
                    f"played has {ours} bytes, but the chunk only {theirs}; "
                    "give what was sent over the same time, in the same format"
                )
        try:
            return self._decoder.push(played)
        except AudioError as error:
            raise AudioError(f"played: {error}") from None

    def _catch_up(self, decoded: int) -> None:
        """Give the resampler the silence that it has missed, to keep in step with the other."""
        while (owed := decoded - self._resampler.decoded) > 0:
            self._resampler.push(np.zeros(min(owed, _MOST_AT_ONCE), np.int16))


def _size(chunk: Chunk) -> int:
    return len(chunk) if isinstance(chunk, bytes | bytearray) else chunk.nbytes


def _fitted(samples: np.ndarray, count: int) -> np.ndarray:
    if len(samples) >= count:
        return samples[:count]
    return np.concatenate([samples, np.zeros(count - len(samples), np.int16)])
