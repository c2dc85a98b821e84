"""The codewords by which SBR, CDCN and ISDCN know clean speech."""

import numpy as np

from offhook.channel.activity import DECIBEL
from offhook.channel.settings import CODEBOOK_SIZES
from offhook.errors import CorpusError
from offhook_tools.train.data.clustering import codebooks_up_to, nearest
from offhook_tools.train.data.features import Listener
from offhook_tools.train.data.shards import Shard
from offhook_tools.train.work.workspace import Arrays

SAMPLED_FRAMES = 4000  # of speech, from each shard
_BACKGROUND_PERCENTILE = 5
_PAUSE_RANGE = 6 * DECIBEL


def cluster_speech(speech: np.ndarray, pause: np.ndarray, seed: int) -> Arrays:
    """Take frames of `speech` and one mean `pause`, all less their bias."""
    books = codebooks_up_to(CODEBOOK_SIZES[-1], speech, seed)
    largest = books[CODEBOOK_SIZES[-1]]
    spread = np.square(speech - largest[nearest(speech, largest)]).mean()
    codewords = np.concatenate([*(books[size] for size in CODEBOOK_SIZES), pause[None]])
    return {
        "codewords": np.rint(codewords).astype(np.int16),
        "spread": np.array([max(1, round(spread))], np.int32),
    }


def sample_frames(listener: Listener, shard: Shard) -> tuple[np.ndarray, np.ndarray]:
    """Return some speech and some pause, told apart by energy because nothing is aligned yet."""
    nothing = np.zeros((0, listener.settings.dimensions), np.int16)
    speech, pauses = [nothing], [nothing]
    for samples in shard.voices:
        listener.hang_up()
        listener.hear(samples)  # so that the frames lose their own line, and not the prior
        frames = listener.hear(samples)
        if len(frames):
            background = np.percentile(frames[:, 0], _BACKGROUND_PERCENTILE)
            is_speech = frames[:, 0] > background + _PAUSE_RANGE
            speech.append(frames[is_speech])
            pauses.append(frames[~is_speech])
    rng = np.random.default_rng(shard.number)
    return (
        rng.permutation(np.concatenate(speech))[:SAMPLED_FRAMES],
        rng.permutation(np.concatenate(pauses))[:SAMPLED_FRAMES],
    )


def cluster_samples(samples: list[tuple[np.ndarray, np.ndarray]], seed: int) -> Arrays:
    speech, pauses = (np.concatenate(parts).astype(float) for parts in zip(*samples, strict=True))
    if len(speech) < CODEBOOK_SIZES[-1]:
        raise CorpusError(
            "too little speech for the codebook of channel.method; add some, or use cms"
        )
    return cluster_speech(speech, pauses.mean(axis=0), seed)
