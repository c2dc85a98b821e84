"""Synthesise keypad tones."""

import numpy as np

LAYOUT = ("123A", "456B", "789C", "*0#D")
ROWS_HZ = (697, 770, 852, 941)
COLUMNS_HZ = (1209, 1336, 1477, 1633)
PEAK_AT_0_DBM0 = 22657


def key_tones(
    keys,
    *,
    rate=8000,
    tone=0.1,
    pause=0.1,
    lead=0.1,
    level=-10,
    twist=0,
    detune=(0, 0),
    snr=None,
    seed=0,
):
    """Return int16 samples: `lead` seconds of silence, then a `tone` and a `pause` for each key.

    `level` is the row tone's, in dBm0; the column tone is `twist` dB louder. `detune` moves the
    two by these fractions. White noise runs throughout, `snr` dB below the pair.
    """
    random = np.random.default_rng(seed)
    peaks = PEAK_AT_0_DBM0 * 10 ** (np.array([level, level + twist]) / 20)
    times = np.arange(round(tone * rate)) / rate
    pieces = [np.zeros(round(lead * rate))]
    for key in keys:
        row, column = divmod("".join(LAYOUT).index(key), 4)
        hertz = np.array([ROWS_HZ[row], COLUMNS_HZ[column]]) * (1 + np.array(detune))
        cycles = np.outer(times, hertz) + random.random(2)
        pieces += [np.sin(2 * np.pi * cycles) @ peaks, np.zeros(round(pause * rate))]
    signal = np.concatenate(pieces)
    if snr is not None:
        signal += random.normal(0, np.sqrt(peaks @ peaks / 2) * 10 ** (-snr / 20), len(signal))
    return np.clip(np.rint(signal), -32768, 32767).astype(np.int16)
