"""What every source of audio agrees on: the usable rates, and how to round to 16 bits."""

import numpy as np

from offhook.errors import SettingsError

LOWEST_RATE = 1000
HIGHEST_RATE = 768_000
FULL_SCALE = 32768

NO_SAMPLES = np.empty(0, np.int16)
NO_SAMPLES.flags.writeable = False

_NUMBERS = (int, float, np.integer, np.floating)


def check_rate(rate: float) -> None:
    """Refuse what cannot be a sample rate in hertz."""
    if not (isinstance(rate, _NUMBERS) and LOWEST_RATE <= rate <= HIGHEST_RATE):
        raise SettingsError(
            f"{rate!r} is not a usable sample rate; "
            f"give a number of hertz from {LOWEST_RATE} to {HIGHEST_RATE}, such as 8000"
        )


def round_to_int16(values: np.ndarray) -> np.ndarray:
    """Round floats that are already on the 16-bit scale, clipping those beyond it."""
    return np.minimum(np.maximum(np.rint(values), -FULL_SCALE), FULL_SCALE - 1).astype(np.int16)
