"""Say, once, when audio looks like another encoding or rate than was declared."""

import logging

import numpy as np

from offhook.audio.mismatch.encoding import wrong_encoding
from offhook.audio.mismatch.rate import RATE, may_be_slowed, speed_of

log = logging.getLogger("offhook.audio")

_BLOCK_SECONDS = 3
_SILENT = 200  # from the lowest sample to the highest
_MOST_BLOCKS, _MOST_WITH_SOUND = 20, 3
_LEAST_HURRIED = 11_000  # nobody declares less for audio whose real rate is lower still


class MismatchWatch:
    """Looks at the first few seconds of sound in a stream, and then costs nothing."""

    def __init__(self, name: str, rate: float) -> None:
        self.is_done = False
        self._name, self._rate = name, rate
        self._block_bytes = 2 * round(_BLOCK_SECONDS * rate)
        self._block = bytearray()
        self._blocks = self._with_sound = 0

    def add(self, samples: np.ndarray) -> None:
        """Take contiguous int16 samples, at the declared rate."""
        if self.is_done or not len(samples):
            return
        data = samples.data.cast("B")
        while len(data) >= (room := self._block_bytes - len(self._block)):
            self._block += data[:room]
            data = data[room:]
            self.review()
            if self.is_done:
                return
        self._block += data

    def review(self) -> None:
        """Judge what has come so far."""
        samples, self._block = np.frombuffer(self._block, np.int16), bytearray()
        if not len(samples):
            return
        self._blocks += 1
        if int(samples.max()) - int(samples.min()) > _SILENT:
            self._with_sound += 1
            if likeness := wrong_encoding(samples) or self._wrong_rate(samples):
                log.warning("%s looks like %s", self._name, likeness)
                self.is_done = True
        self.is_done |= self._blocks >= _MOST_BLOCKS or self._with_sound >= _MOST_WITH_SOUND

    def _wrong_rate(self, samples: np.ndarray) -> str | None:
        may_be_hurried = self._rate >= _LEAST_HURRIED
        if self._rate != RATE:
            import soxr

            samples = soxr.resample(samples.astype(np.float32), self._rate, RATE, "LQ")
        if not (may_be_hurried or may_be_slowed(samples)):
            return None
        speed = speed_of(samples)
        self.is_done = speed is not None
        if speed is None or speed == 1 or (speed > 1 and not may_be_hurried):
            return None
        pace = "low and slow" if speed < 1 else "high and fast"
        return (
            f"{self._rate / speed:g} Hz read as {self._rate:g} Hz, since its speech is too {pace}; "
            "give its true sample rate"
        )
