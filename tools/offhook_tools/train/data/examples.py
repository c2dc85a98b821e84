"""Training examples: aligned recordings, as they are or reshaped into simulated calls."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator

from offhook.acoustic.units import NOISE, SILENCE
from offhook_tools.corpus.line import Line, LineSettings
from offhook_tools.train.data.alignment import load_segments
from offhook_tools.train.data.bumps import with_bump
from offhook_tools.train.data.features import Listener, load_features
from offhook_tools.train.data.repeats import with_repeats
from offhook_tools.train.data.segments import PAUSE, SEGMENT, word_spans
from offhook_tools.train.data.shards import RATE, Shard
from offhook_tools.train.recipes.recipe import CallSettings
from offhook_tools.train.work.workspace import remembered

_PAUSE_FRAMES = 8
_NOISE_PIECE_FRAMES = 150
_PAD_FRAMES = (10, 60)
_TIGHT_FRAMES = (-2, 4)  # of pause kept at a tight edge; below zero, the word loses frames
_UNTAUGHT = np.zeros((0, 0), np.int16)


class Example(NamedTuple):
    features: np.ndarray
    segments: np.ndarray
    gender: int
    taught: np.ndarray | None = None


class Examples(NamedTuple):
    features: np.ndarray  # int16 (frames, dimensions)
    segments: np.ndarray  # covering every frame, and none empty
    ends: np.ndarray  # of each example, among the segments
    genders: np.ndarray  # of each example, as in `Recording`
    taught: np.ndarray = _UNTAUGHT  # what a teacher drew for each example, if there is one

    @classmethod
    def join(cls, examples: Iterable[Example], dimensions: int) -> "Examples":
        kept = [example for example in examples if len(example.segments)]
        tables = [example.segments[example.segments["frames"] > 0] for example in kept]
        return cls(
            np.concatenate([np.zeros((0, dimensions), np.int16), *(e.features for e in kept)]),
            np.concatenate([np.zeros(0, SEGMENT), *tables]),
            np.cumsum([len(table) for table in tables], dtype=np.int64),
            np.array([example.gender for example in kept], np.int8),
            np.concatenate([e.taught for e in kept if e.taught is not None] or [_UNTAUGHT]),
        )


@dataclass(frozen=True)
class PlainSource:
    features: Path
    alignments: Path

    def examples(self, shard: Shard, draw: int = 0) -> Examples:
        tables = load_features(self.features, shard)
        genders = [recording.gender for recording in shard.recordings]
        examples = map(Example, tables, load_segments(self.alignments, shard), genders)
        return Examples.join(examples, tables[0].shape[1])


class SecondListener(Protocol):
    """One that hears each simulated answer too, as a teacher does."""

    def hang_up(self) -> None: ...

    def draws(
        self, samples: np.ndarray, tempo: float, frames: int, rng: Generator
    ) -> np.ndarray: ...


@dataclass(frozen=True)
class SimulatedSource:
    """Each `draw` gives other calls. With a `cache` folder, all draws are the first."""

    alignments: Path
    listener: Listener
    calls: CallSettings
    lines: LineSettings
    seed: int
    cache: Path | None
    teacher: SecondListener | None = None

    def examples(self, shard: Shard, draw: int = 0) -> Examples:
        if self.cache is None:
            return self._draw(shard, draw)
        return Examples(
            **remembered(shard.file_in(self.cache), lambda: self._draw(shard, 0)._asdict())
        )

    def _draw(self, shard: Shard, draw: int) -> Examples:
        rng = np.random.default_rng([self.seed, shard.number, draw])
        return Examples.join(self._calls(shard, rng), self.listener.settings.dimensions)

    def _calls(self, shard: Shard, rng: Generator) -> Iterator[Example]:
        calls, voices, seconds = self.calls, shard.voices, self.listener.settings.frame_seconds
        aligned = zip(shard.recordings, load_segments(self.alignments, shard), strict=True)
        for recording, segments in aligned:
            samples, line = recording.samples(), None
            for _ in range(recording.copies if len(segments) else 0):
                said = with_repeats(samples, segments, seconds * RATE, calls.repeat, rng)
                for piece in cut_pieces(*said, seconds, calls, rng):
                    if line is None or rng.random() < calls.cold_start:
                        line = Line.draw(self.lines, rng, shard.noises, voices)
                        self._hang_up()
                    yield from self._heard(
                        self._bumped(piece, shard, rng), line, recording.gender, rng
                    )
                line = None

    def _bumped(self, piece: "Piece", shard: Shard, rng: Generator) -> "Piece":
        if not (self.calls.bump and piece.words.stop and rng.random() < self.calls.bump):
            return piece
        shift = self.listener.settings.frame_seconds * RATE
        return Piece(*with_bump(*piece[:2], shift, shard.noises, rng), piece.words)

    def _hang_up(self) -> None:
        self.listener.hang_up()
        if self.teacher:
            self.teacher.hang_up()

    def _heard(self, piece: "Piece", line: Line, gender: int, rng: Generator) -> Iterator[Example]:
        tempo = rng.uniform(*self.calls.tempo_factor) if rng.random() < self.calls.tempo else 1.0
        samples = line.transmit(piece.samples, rng)
        features = self.listener.hear(samples, tempo)
        if frames := len(features):
            taught = self.teacher.draws(samples, tempo, frames, rng) if self.teacher else None
            yield Example(features, _stretched(piece.segments, frames), gender, taught)


Source = PlainSource | SimulatedSource


class Piece(NamedTuple):
    samples: np.ndarray
    segments: np.ndarray
    words: slice  # of the recording's


def cut_pieces(
    samples: np.ndarray,
    segments: np.ndarray,
    frame_seconds: float,
    calls: CallSettings,
    rng: Generator,
) -> Iterator[Piece]:
    """Cut a whole recording into answers, at random places between its words."""
    spans, frames, shift = word_spans(segments), int(segments["frames"].sum()), frame_seconds * RATE
    if not len(spans):
        for start in range(0, frames, _NOISE_PIECE_FRAMES):
            end = min(frames, start + _NOISE_PIECE_FRAMES)
            pads = (_pad(calls, rng), _pad(calls, rng))
            yield Piece(*_crop(samples, segments, shift, start, end, pads), slice(0))
        return
    gaps = spans[1:, 0] - spans[:-1, 1]
    chances = np.where(gaps >= _PAUSE_FRAMES, calls.cut_at_pause, calls.cut_between_words)
    cuts = np.flatnonzero(rng.random(len(gaps)) < chances) + 1
    bounds = [0, *(spans[cuts, 0] - gaps[cuts - 1] // 2).tolist(), frames]
    firsts = [0, *cuts.tolist(), len(spans)]
    for first, last, start, end in zip(firsts, firsts[1:], bounds, bounds[1:], strict=False):
        is_long = spans[last - 1, 1] - spans[first, 0] > 15
        margins, pads_at = [spans[first, 0] - start, end - spans[last - 1, 1]], [0, 0]
        for side in (0, 1):
            if rng.random() < calls.tight:
                margins[side] = min(
                    margins[side], rng.integers(_TIGHT_FRAMES[0] * is_long, _TIGHT_FRAMES[1])
                )
            else:
                pads_at[side] = _pad(calls, rng)
        span = (spans[first, 0] - margins[0], spans[last - 1, 1] + margins[1])
        yield Piece(
            *_crop(samples, segments, shift, *span, (pads_at[0], pads_at[1])), slice(first, last)
        )


def _pad(calls: CallSettings, rng: Generator) -> int:
    return int(rng.integers(*_PAD_FRAMES)) if rng.random() < calls.pad else 0


def _crop(
    samples: np.ndarray,
    segments: np.ndarray,
    shift: float,
    start: int,
    end: int,
    pads: tuple[int, int],
) -> tuple[np.ndarray, np.ndarray]:
    table = np.concatenate([PAUSE, segments, PAUSE])
    ends = np.cumsum(segments["frames"]).clip(start, end)
    table["frames"] = np.concatenate([pads[:1], np.diff(ends, prepend=start), pads[1:]])
    table = table[table["frames"] > 0]
    # A network will expect silence beside the first and the last phone, whatever was said there.
    for side, ordered, sign in (("left", table, 1), ("right", table[::-1], -1)):
        spoken = np.flatnonzero(ordered["phone"][:24] > NOISE)
        for index in spoken:
            if (
                index > spoken[0]
                and sign * (ordered["place"][index] - ordered["place"][index - 1]) != 1
            ):
                break
            ordered[side][index] = SILENCE
    cropped = samples[round(start * shift) : round(end * shift)]
    before, after = (np.zeros(round(pad * shift), np.int16) for pad in pads)
    return np.concatenate([before, cropped, after]), table


def _stretched(segments: np.ndarray, frames: int) -> np.ndarray:
    ends = np.cumsum(segments["frames"])
    stretched = segments.copy()
    stretched["frames"] = np.diff(np.rint(ends * (frames / ends[-1])), prepend=0)
    return stretched
