"""Forced alignment, with the product's network compiler and search."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from offhook.acoustic.units import NOISE, SILENCE, Position, Units
from offhook.grammar.graph import WordGraph
from offhook.kernels.costs import NAT
from offhook.model import Model, load_model
from offhook.network.layouts import Spellings, compile_layout
from offhook.search.decode import decode_features
from offhook.search.layout import Layout
from offhook_tools.train.data.acoustic_segments import clustered_segments
from offhook_tools.train.data.features import load_features, speech_span
from offhook_tools.train.data.segments import SEGMENT, segments_of
from offhook_tools.train.data.shards import Recording, Shard
from offhook_tools.train.data.transcription import unit_loop
from offhook_tools.train.work.workspace import Arrays, load_arrays, save_arrays

_BEAMS = (20 * NAT, 80 * NAT)  # the second is for what the first loses
_OUTLIER_DEVIATIONS = 4.0


class Alignment(NamedTuple):
    segments: np.ndarray
    misfit: float  # for each frame, over the garbage model


def align(
    model: Model, words: Sequence[str], spellings: Spellings, features: np.ndarray
) -> Alignment | None:
    """Return None if the words do not fit the frames."""
    layout = compile_layout(WordGraph.of_sentence(words), spellings, model, hesitations=False)
    return _best_path(model, layout, features)


def _best_path(model: Model, layout: Layout, features: np.ndarray) -> Alignment | None:
    for beam in _BEAMS:
        rules = model.rules._replace(beam=beam, max_active=1000, cut_cost=beam, trace_states=True)
        endings = decode_features(model.scorer, layout, rules, features)
        if endings:
            path = endings[0].path
            durations = np.diff(
                (path[:, 2] * model.scorer.stride).clip(max=len(features)), prepend=0
            )
            if np.count_nonzero(durations == 0) < 3:  # the last phone may be cut short
                phones = _phones_on(path, model.units)
                segments = segments_of(phones, durations.tolist(), model.units)
                return Alignment(segments, float(path[:, 3].sum() / len(features)))
    return None


def _phones_on(path: np.ndarray, units: Units) -> list[tuple[int, int]]:
    phones, position = [], Position.FIRST.value
    for label, (phone, place) in zip(
        path[:, 0].tolist(), units.owners[path[:, 1]].tolist(), strict=True
    ):
        if place == units.length(phone) - 1:
            is_last = label >= 0 or phone <= NOISE
            phones.append((phone, position | Position.LAST * is_last))
            position = Position.FIRST if is_last else Position.INSIDE
    return phones


def align_evenly(
    units: Units, words: Sequence[str], spellings: Spellings, samples: np.ndarray, frames: int
) -> Alignment | None:
    """The flat start: silence takes the quiet ends, and the states share the rest equally."""
    spoken: list[tuple[int, int]] = [
        (
            units.phones.index(phone),
            Position.FIRST * (at == 0) | Position.LAST * (at == len(said) - 1),
        )
        for said in (spellings[word][0] for word in words)
        for at, phone in enumerate(said)
    ] or [(NOISE, Position.ALONE)]
    pause: list[tuple[int, int]] = [(SILENCE, Position.ALONE)]
    bounds = (0, *speech_span(samples, frames, units.length(SILENCE)), frames)
    durations: list[int] = []
    for phones, start, end in zip((pause, spoken, pause), bounds, bounds[1:], strict=False):
        states = sum(units.length(phone) for phone, _ in phones)
        if end - start < states:
            return None
        durations += np.diff(np.linspace(start, end, states + 1).round()).astype(int).tolist()
    return Alignment(segments_of([*pause, *spoken, *pause], durations, units), 0.0)


Aligner = Callable[[Recording, np.ndarray], Alignment | None]  # of a recording and its features


def by_transcript(model: Model, shard: Shard, is_flat: bool = False) -> Aligner:
    vocabulary = {word for recording in shard.recordings for word in recording.words}
    spellings = model.lexicon.pronounce(sorted(vocabulary)).by_word
    if is_flat:
        return lambda r, frames: align_evenly(
            model.units, r.words, spellings, r.samples(), len(frames)
        )
    return lambda recording, frames: align(model, recording.words, spellings, frames)


def by_sound(model: Model, _: Shard, codewords: np.ndarray | None = None) -> Aligner:
    """Ignore the transcript, as acoustic segment units do. `codewords` serve a flat model."""
    if codewords is None:
        loop = unit_loop(model)
        return lambda _, frames: _best_path(model, loop, frames)

    def by_cluster(recording: Recording, frames: np.ndarray) -> Alignment | None:
        segments = clustered_segments(model.units, codewords, recording.samples(), frames)
        return None if segments is None else Alignment(segments, 0.0)

    return by_cluster


def align_shard(
    model: Path,
    method: Callable[[Model, Shard], Aligner],
    features: Path,
    folder: Path,
    shard: Shard,
) -> Arrays:
    """Write the shard's segments into `folder`. A recording that fits badly gets none."""
    if not shard.file_in(folder).exists():
        aligner = method(load_model(model), shard)
        found = list(map(aligner, shard.recordings, load_features(features, shard)))
        limit = _outlier_limit([alignment.misfit for alignment in found if alignment])
        tables = [
            alignment.segments
            if alignment and (alignment.misfit <= limit or not recording.words)
            else np.zeros(0, SEGMENT)
            for alignment, recording in zip(found, shard.recordings, strict=True)
        ]
        ends = np.cumsum([len(table) for table in tables])
        save_arrays(shard.file_in(folder), {"segments": np.concatenate(tables), "ends": ends})
    sizes = np.diff(load_arrays(shard.file_in(folder))["ends"], prepend=0)
    return {"aligned": np.array(np.count_nonzero(sizes)), "recordings": np.array(len(sizes))}


def _outlier_limit(misfits: list[float]) -> float:
    """Transcripts are unchecked, and a wrong one shows as a fit far worse than the usual."""
    if len(misfits) < 50:
        return np.inf
    low, middle, high = np.percentile(misfits, [16, 50, 84])
    return float(middle + _OUTLIER_DEVIATIONS * (high - low) / 2)


def load_segments(folder: Path, shard: Shard) -> list[np.ndarray]:
    stored = load_arrays(shard.file_in(folder))
    return np.split(stored["segments"], stored["ends"][:-1])
