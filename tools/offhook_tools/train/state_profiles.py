"""What a finished model knows of its states besides their scores: their cepstra and durations.

Line compensation reads the first, and the search may read the second.
"""

import functools

import numpy as np

from offhook.acoustic.units import NOISE, SILENCE, Units
from offhook.channel.state import FRAME
from offhook.kernels.costs import NAT
from offhook.search.durations import STEP_ONE
from offhook.storage.container import prefixed
from offhook_tools.train.data.clustering import sum_by
from offhook_tools.train.data.examples import Source
from offhook_tools.train.data.line_codebooks import SAMPLED_FRAMES, cluster_speech
from offhook_tools.train.data.shards import Shard
from offhook_tools.train.data.stays import Labeller
from offhook_tools.train.work.workspace import Arrays, Workspace

SHARDS = 8
_PRIOR = 5  # frames or stays that a state borrows from its phone


def _gather(units: Units, source: Source, shard: Shard) -> Arrays:
    examples = source.examples(shard)
    stays, cepstra = Labeller(units).stays(examples), examples.features.astype(float)
    states, logs = np.repeat(stays.states, stays.frames), np.log(stays.frames)
    frames = np.column_stack([np.ones(len(cepstra)), cepstra, cepstra**2])
    lengths = np.column_stack([np.ones(len(logs)), logs, logs**2, stays.frames])
    speech = np.flatnonzero(units.owners[states, 0] > NOISE)
    return {
        "cepstra": sum_by(states, frames, units.state_count),
        "stays": sum_by(stays.states, lengths, units.state_count),
        "sample": cepstra[np.random.default_rng(shard.number).permutation(speech)[:SAMPLED_FRAMES]],
    }


def _expected(sums: np.ndarray, phones: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Turn each state's sums, with their count first, into its means and each phone's."""
    overall = sums.sum(axis=0) / sums[:, 0].sum()
    by_phone = sum_by(phones, sums, phones.max() + 1) + overall
    by_phone /= by_phone[:, :1]
    by_state = sums + _PRIOR * by_phone[phones]
    return by_state[:, 1:] / by_state[:, :1], by_phone[:, 1:]


def line_codebooks(
    cepstra: np.ndarray, sample: np.ndarray, phones: np.ndarray, seed: int
) -> Arrays:
    by_state, by_phone = _expected(cepstra, phones)
    means, squares = np.split(by_state, 2, axis=1)
    variances, phone_means = np.maximum(squares - means**2, 1), by_phone[:, : means.shape[1]]
    precisions = FRAME * np.median(variances, axis=0) / variances
    return {
        **prefixed("channel", cluster_speech(sample, phone_means[SILENCE], seed)),
        "channel.phones": np.rint(phone_means[NOISE + 1 :]).astype(np.int16),
        "channel.state_means": np.rint(means).astype(np.int16),
        "channel.state_precisions": np.rint(precisions).clip(1, 255).astype(np.uint8),
    }


def state_durations(stays: np.ndarray, phones: np.ndarray) -> np.ndarray:
    """See `Rules.durations`. A pause may last any time."""
    logs, squares, frames = _expected(stays, phones)[0].T
    costs = NAT / (2 * np.maximum(squares - logs**2, 0.05))
    table = np.column_stack([logs * 256, costs, frames * STEP_ONE]) * (phones > NOISE)[:, None]
    return np.rint(table).clip(0, 1 << 16).astype(np.int32)


def profile_states(
    units: Units, source: Source, shards: list[Shard], seed: int, work: Workspace
) -> Arrays:
    """`source` must give the cepstra alone, with the log energy."""
    parts = list(work.map("profiling states", functools.partial(_gather, units, source), shards))
    cepstra, stays = (
        np.sum([part[name] for part in parts], axis=0) for name in ("cepstra", "stays")
    )
    sample, phones = np.concatenate([part["sample"] for part in parts]), units.owners[:, 0]
    return line_codebooks(cepstra, sample, phones, seed) | {
        "durations": state_durations(stays, phones)
    }
