"""Each answer's audio, as a file of its own."""

import io
import itertools
from pathlib import Path

import numpy as np
import soundfile

from offhook.errors import OffhookError


class Clips:
    """Making one makes the folder. No file in it is ever replaced."""

    def __init__(self, folder: Path, rate: float) -> None:
        self._folder, self._rate = folder, round(rate)
        self._numbers: dict[str, itertools.count[int]] = {}
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise self._failure(error) from None

    def save(self, source: str, samples: np.ndarray) -> Path:
        """Write SOURCE-N.wav, with the next number that is free."""
        wav = io.BytesIO()
        soundfile.write(wav, samples, self._rate, format="WAV")
        numbers = self._numbers.setdefault(source, itertools.count(1))
        while True:
            path = self._folder / f"{source}-{next(numbers)}.wav"
            try:
                with path.open("xb") as file:
                    file.write(wav.getvalue())
            except FileExistsError:
                continue
            except OSError as error:
                raise self._failure(error) from None
            return path

    def _failure(self, error: OSError) -> OffhookError:
        return OffhookError(f"{self._folder}: cannot hold audio ({error.strerror}); name another")
