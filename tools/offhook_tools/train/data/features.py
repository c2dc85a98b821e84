"""Features for training, from the streaming front end and its causal normaliser."""

from pathlib import Path

import numpy as np
import soxr

from offhook.channel.compensation import new_channel_state
from offhook.channel.settings import ChannelSettings
from offhook.channel.state import FRAME, SPEECH_MEAN, channel_tables, method_code
from offhook.engine.features import front_end, sentence_features
from offhook.frontend.settings import FrontEndSettings
from offhook.kernels.decorators import read_only
from offhook.model import Model
from offhook.storage.container import section
from offhook_tools.corpus.line import Line, LineSettings
from offhook_tools.train.data.shards import RATE, Shard
from offhook_tools.train.work.workspace import Arrays, load_arrays, save_arrays


def codebooks_of(model: Model) -> Arrays:
    arrays = section("channel", model.arrays)
    return {name: arrays[name] for name in ("codewords", "spread", "phones") if name in arrays}


class Listener:
    """The front end of one call, fed a sentence at a time.

    Some methods need the model's `codebooks`. With no search, stochastic matching adds nothing.
    """

    def __init__(
        self,
        settings: FrontEndSettings,
        channel: ChannelSettings,
        prior: np.ndarray,
        codebooks: Arrays | None = None,
    ) -> None:
        self.settings, self._front = settings, front_end(settings)
        nothing = np.zeros((0, settings.cepstra), np.int16)
        arrays = {"prior": prior, "phones": nothing, **(codebooks or {})}
        stateless: Arrays = {"state_means": nothing, "state_precisions": nothing.astype(np.uint8)}
        self._channel = channel_tables(channel, settings, {**arrays, **stateless})
        self._method = method_code(channel.method, self._channel)
        self._arguments = (settings, channel, prior, codebooks)
        self.hang_up()

    @classmethod
    def of(cls, model: Model) -> "Listener":
        return cls(
            model.front_end, model.channel_settings, model.channel.prior, codebooks_of(model)
        )

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Listener, self._arguments  # pickled tables would lose the types that kernels expect

    def hang_up(self) -> None:
        self.line = new_channel_state(self._channel, self._method)

    def hear(self, samples: np.ndarray, tempo: float = 1.0) -> np.ndarray:
        """Take 8 kHz samples. Frames further apart make speech faster, and change nothing else."""
        if self.settings.sample_rate != RATE:
            resampled = soxr.resample(samples.astype(np.float32), RATE, self.settings.sample_rate)
            samples = resampled.round().clip(-32768, 32767).astype(np.int16)
        shift = min(self._front.window, round(self._front.shift * tempo))
        front = self._front._replace(shift=shift)
        return sentence_features(front, self._channel, self.line, read_only(samples))


def estimate_prior(
    settings: FrontEndSettings, lines: LineSettings, seed: int, shard: Shard
) -> Arrays:
    """Add up the mean cepstra of the shard's speech, each recording on a line of its own."""
    unbiased = ChannelSettings(
        prior_weight=1, level_prior_weight=1, carried_weight=30_000, memory=30_000
    )
    listener = Listener(settings, unbiased, np.zeros(settings.cepstra, np.int16))
    rng, voices = np.random.default_rng([seed, shard.number]), shard.voices
    total, count = np.zeros(settings.cepstra), 0
    for samples in voices:
        listener.hang_up()
        listener.hear(Line.draw(lines, rng, shard.noises, voices).transmit(samples, rng))
        means = listener.line.means[SPEECH_MEAN]
        if means["weight"][0] > FRAME:
            total, count = total + means["total"] / (means["weight"] - FRAME), count + 1
    return {"total": total, "count": np.array(count)}


def write_features(listener: Listener, folder: Path, shard: Shard) -> None:
    """Store the features of the recordings as they are, each as a new call."""
    if shard.file_in(folder).exists():
        return
    tables = []
    for recording in shard.recordings:
        listener.hang_up()
        tables.append(listener.hear(recording.samples()))
    ends = np.cumsum([len(table) for table in tables])
    save_arrays(shard.file_in(folder), {"features": np.concatenate(tables), "ends": ends})


def load_features(folder: Path, shard: Shard) -> list[np.ndarray]:
    stored = load_arrays(shard.file_in(folder))
    return np.split(stored["features"], stored["ends"][:-1])


def speech_span(samples: np.ndarray, frames: int, margin: int) -> tuple[int, int]:
    """Return the first loud frame and the end of the last, at least `margin` from the edges."""
    if not frames:
        return 0, 0
    powers = np.square(np.diff(samples.astype(np.float32), prepend=0))
    levels = np.log1p(np.add.reduceat(powers, np.arange(frames) * len(samples) // frames))
    loud = np.flatnonzero(levels >= np.percentile(levels, [5, 95]).mean())
    return max(margin, loud[0]), max(0, min(frames - margin, loud[-1] + 1))
