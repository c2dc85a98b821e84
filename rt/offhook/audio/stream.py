"""Turn chunks as they come off a line into 16-bit samples at the model's rate."""

from typing import Any

import numpy as np

from offhook.audio.g711 import ALAW_LEVELS, MULAW_LEVELS
from offhook.audio.mismatch.watch import MismatchWatch
from offhook.audio.samples import NO_SAMPLES, check_rate, round_to_int16
from offhook.errors import AudioError, SettingsError

Chunk = bytes | bytearray | memoryview | np.ndarray

_LEVELS = {"pcm16": None, "mulaw": MULAW_LEVELS, "alaw": ALAW_LEVELS}
_INT16, _UINT8 = np.dtype(np.int16), np.dtype(np.uint8)
_BYTE_FORMATS = ("B", "b", "c")


class SampleStream:
    """Decodes and resamples one call's audio. The output is the same for any split into chunks."""

    __slots__ = ("_encoding", "_levels", "_odd_byte", "_resampler", "_watch", "decoded")

    def __init__(
        self,
        sample_rate: float,
        encoding: str,
        target_rate: float,
        watch: MismatchWatch | None = None,
    ) -> None:
        """`watch` is shown the samples before they are resampled."""
        check_rate(sample_rate)
        check_rate(target_rate)
        if not isinstance(encoding, str) or encoding not in _LEVELS:
            raise SettingsError(f"{encoding!r} is not an encoding; use pcm16, mulaw or alaw")
        self._encoding = encoding
        self._levels = _LEVELS[encoding]
        self._odd_byte = b""
        self._watch = watch
        self.decoded = 0  # samples since the last flush, before resampling
        self._resampler = (
            None if sample_rate == target_rate else _Resampler(sample_rate, target_rate)
        )

    @property
    def is_plain(self) -> bool:
        """Whether the next bytes, if they are whole samples, need nothing done to them."""
        return self._levels is None and self._resampler is None and not self._odd_byte

    def push(self, chunk: Chunk) -> np.ndarray:
        """Return the samples that this chunk completes: int16, 1-D, contiguous and aligned.

        They may be read-only, and may share memory with an array that was passed in.
        """
        if type(chunk) is not bytes:
            samples = self._decode_other(chunk)
        elif self._levels is not None:
            samples = self._levels.take(np.frombuffer(chunk, _UINT8))
        elif self._odd_byte or len(chunk) & 1:
            samples = self._decode_split_samples(chunk)
        else:
            samples = np.frombuffer(chunk, _INT16)
        self.decoded += len(samples)
        if self._watch is not None and self._watch.wants_more:
            self._watch.add(samples)
        return samples if self._resampler is None else self._resampler.push(samples)

    def flush(self) -> np.ndarray:
        """Return what the resampler still holds, drop a half sample, and start afresh."""
        if self._watch is not None:
            self._watch.end(is_g711=self._levels is not None)
        self._odd_byte, self.decoded = b"", 0
        return NO_SAMPLES if self._resampler is None else self._resampler.flush()

    def _decode_split_samples(self, chunk: bytes) -> np.ndarray:
        data = self._odd_byte + chunk
        count = len(data) // 2
        self._odd_byte = data[2 * count :]
        return np.frombuffer(data, _INT16, count)

    def _decode_other(self, chunk: Any) -> np.ndarray:
        if isinstance(chunk, np.ndarray):
            return self._decode_array(chunk)
        if isinstance(chunk, memoryview) and chunk.format not in _BYTE_FORMATS:
            return self._decode_array(np.asarray(chunk))
        if not isinstance(chunk, bytes | bytearray | memoryview):
            raise AudioError(f"audio cannot be of type {type(chunk).__name__}; {self._remedy()}")
        # The copy is aligned, and leaves the caller free to resize its buffer.
        data = bytes(chunk)
        if self._levels is None:
            return self._decode_split_samples(data)
        return self._levels.take(np.frombuffer(data, _UINT8))

    def _decode_array(self, array: np.ndarray) -> np.ndarray:
        if array.ndim != 1:
            raise AudioError(f"audio has the shape {array.shape}; pass one channel, as a 1-D array")
        if self._levels is not None and array.dtype == _UINT8:
            return self._levels.take(array)
        if self._levels is not None or array.dtype.type is not np.int16:
            scaling = " (multiply floats by 32767)" if array.dtype.kind == "f" else ""
            raise AudioError(f"audio is an array of {array.dtype}; {self._remedy()}{scaling}")
        if self._odd_byte:
            raise AudioError(
                "an array came after half a sample of bytes; pass the other half first"
            )
        flags = array.flags
        if flags.c_contiguous and flags.aligned and array.dtype == _INT16:
            return np.asarray(array)
        return np.array(array, _INT16)

    def _remedy(self) -> str:
        array = "an int16" if self._levels is None else "a uint8"
        return f"for {self._encoding}, pass bytes or {array} array"


class _Resampler:
    """soxr, on floats because it would add random dither to 16-bit output."""

    def __init__(self, sample_rate: float, target_rate: float) -> None:
        self._rates = float(sample_rate), float(target_rate)
        self._start()

    def _start(self) -> None:
        import soxr

        # The variable-rate engine holds back 15 to 40 ms. The others work in blocks of up to 140.
        self._engine = soxr.ResampleStream(*self._rates, 1, dtype="float32", vr=True)

    def push(self, samples: np.ndarray) -> np.ndarray:
        return round_to_int16(self._engine.resample_chunk(samples.astype(np.float32)))

    def flush(self) -> np.ndarray:
        rest = self._engine.resample_chunk(np.empty(0, np.float32), last=True)
        self._start()
        return round_to_int16(rest)
