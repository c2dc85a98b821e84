"""Which voices are high, for corpora that do not give their speakers' gender."""

import collections

import numpy as np

from bench.studies.speech import Speech
from bench.tasks import RATE

HIGH_HZ = 165
_WINDOW, _SHIFT, _TRANSFORM = 400, 160, 1024
_SHORTEST, _LONGEST = 22, 110  # periods, in samples
_LOUD_PERCENTILE = 70


def median_pitch(samples: np.ndarray) -> float:
    frames = np.lib.stride_tricks.sliding_window_view(samples.astype(float), _WINDOW)[::_SHIFT]
    powers = np.square(frames).sum(axis=1)
    loud = frames[powers > np.percentile(powers, _LOUD_PERCENTILE)]
    # Magnitudes, not powers, so that a strong formant does not pass for the pitch.
    correlations = np.fft.irfft(np.abs(np.fft.rfft(loud, _TRANSFORM)))[:, _SHORTEST:_LONGEST]
    return float(np.median(RATE / (correlations.argmax(axis=1) + _SHORTEST)))


def high_voices(speech: Speech) -> set[str]:
    pitches = collections.defaultdict(list)
    for utterance, samples in speech:
        pitches[utterance.speaker].append(median_pitch(samples))
    return {speaker for speaker, own in pitches.items() if np.median(own) > HIGH_HZ}
