"""Say, once, when audio looks like another encoding or rate than was declared."""

import logging

import numpy as np

from offhook.audio.mismatch.encoding import check_encoding
from offhook.audio.mismatch.rate import RATE, may_be_slowed, speed_of
from offhook.audio.samples import check_rate

log = logging.getLogger("offhook.audio")

_BLOCK_SECONDS = 3
_WORD_SECONDS = 1
_MOST_BLOCKS, _MOST_WITH_SOUND = 20, 3
_LEAST_HURRIED = 11_000  # nobody declares less for audio whose real rate is lower still
_MOST_SLOWED = 24_000  # speech is not recorded at twice a higher rate


class MismatchWatch:
    """Looks at the first few seconds of sound in a stream, and then costs nothing.

    Judging a rate costs as much as recognising a word. So a `patient` watch waits for `settle`,
    which tells it whether the audio was understood.
    """

    def __init__(self, name: str, rate: float, patient: bool = False) -> None:
        check_rate(rate)
        self.wants_more = True
        self._name, self._rate, self._patient = name, rate, patient
        self._block_bytes = 2 * round(_BLOCK_SECONDS * rate)
        self._pending: list[bytes] = []
        self._size = 0  # of those
        self._sounds: list[np.ndarray] = []  # blocks whose rate is still to be judged
        self._blocks = self._with_sound = 0
        self._trusts_rate = False

    def add(self, samples: np.ndarray) -> None:
        """Take int16 samples, at the declared rate."""
        self.add_bytes(samples[: _MOST_BLOCKS * self._block_bytes // 2].tobytes())

    def add_bytes(self, samples: bytes) -> None:
        if samples:
            self._pending.append(samples)
            self._size += len(samples)
            while self._size >= self._block_bytes:
                self._review()

    def end(self, is_g711: bool) -> None:
        """The audio stops here, for now. Speech in the wrong law may still be understood."""
        if is_g711 or not self._patient:
            self._review()

    def settle(self, was_understood: bool) -> None:
        """Judge what has come so far, unless it is a single word that was understood."""
        if not was_understood or self._size > 2 * _WORD_SECONDS * self._rate:
            self._review()
        self._trusts_rate |= was_understood
        self._judge_rate()

    def _review(self) -> None:
        if not self._size:
            return
        data = b"".join(self._pending)
        samples = np.frombuffer(data[: self._block_bytes], np.int16)
        rest = data[self._block_bytes : (_MOST_BLOCKS - self._blocks) * self._block_bytes]
        self._pending, self._size = [rest], len(rest)
        self._blocks += 1
        has_sound, likeness = check_encoding(samples)
        if has_sound:
            self._with_sound += 1
            self._sounds.append(samples)
            if likeness:
                self._stop(likeness)
            if not self._patient:
                self._judge_rate()
        if self._blocks >= _MOST_BLOCKS or self._with_sound >= _MOST_WITH_SOUND:
            self.wants_more, self._pending, self._size = False, [], 0

    def _judge_rate(self) -> None:
        if self._trusts_rate:
            self._sounds.clear()
        while self._sounds:
            speed = self._speed(self._sounds.pop(0))
            if speed == 1:
                self._stop()
            elif speed:
                pace = "low and slow" if speed < 1 else "high and fast"
                self._stop(
                    f"{self._rate / speed:g} Hz read as {self._rate:g} Hz, since its speech is "
                    f"too {pace}; give its true sample rate"
                )

    def _speed(self, samples: np.ndarray) -> float | None:
        if self._rate != RATE:
            import soxr

            samples = soxr.resample(samples.astype(np.float32), self._rate, RATE, "LQ")
        if self._rate >= _LEAST_HURRIED:
            speed = speed_of(samples)
            return speed and max(speed, 1) if self._rate > _MOST_SLOWED else speed
        speed = speed_of(samples) if may_be_slowed(samples) else None
        return speed and min(speed, 1)

    def _stop(self, likeness: str | None = None) -> None:
        if likeness:
            log.warning("%s looks like %s", self._name, likeness)
        self.wants_more, self._pending, self._size, self._sounds = False, [], 0, []
