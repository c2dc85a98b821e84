"""Stand in for lost audio. A hole of digital silence would split a word in two."""

import numpy as np

FADE_SECONDS = 0.06
_SHORTEST_PERIOD, _LONGEST_PERIOD = 0.0025, 0.015  # of a voice
_MATCH_SECONDS = 0.005


def conceal(recent: np.ndarray, length: int, rate: float) -> np.ndarray:
    """Continue int16 samples by repeating their last pitch period, fading to silence."""
    filler = np.zeros(length, np.int16)
    if period := _period_of(recent.astype(np.float64), rate):
        gains = np.linspace(1, 0, round(FADE_SECONDS * rate))[:length]
        filler[: len(gains)] = np.resize(recent[-period:], len(gains)) * gains
    return filler


def _period_of(samples: np.ndarray, rate: float) -> int:
    """Return the lag at which the end best matches what came before, or 0 for too little."""
    span, shortest = round(_MATCH_SECONDS * rate), round(_SHORTEST_PERIOD * rate)
    longest = min(round(_LONGEST_PERIOD * rate), len(samples) - span)
    if longest < shortest:
        return 0
    earlier = np.lib.stride_tricks.sliding_window_view(samples[-span - longest : -shortest], span)
    return longest - int(np.square(earlier - samples[-span:]).sum(axis=1).argmin())
