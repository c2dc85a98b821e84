"""A corpus's audio, decoded once and kept on disk for random access.

A store is one little-endian file: a header, each utterance's byte offset and number of samples as
int64, and the int16 samples.
"""

import fcntl
import functools
import hashlib
import itertools
import os
import struct
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from offhook.audio.files import read_audio
from offhook.errors import CorpusError
from offhook_tools.corpus.utterance import Utterance

Samples = NDArray[np.int16]
Map = Callable[..., Iterable[Any]]

_FILE = "audio.store"
_MAGIC = b"OFFHKAU1"
_HEADER = struct.Struct("<8s32sqq")  # magic, fingerprint, rate, utterances
_ENTRY_BYTES = 16
# Rounded times and codec padding let a segment end a little after its recording.
_MOST_OVERSHOOT_SECONDS = 0.5


class AudioStore:
    """The samples of utterances, by position. Pickling one sends only its folder's name."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        try:
            self._descriptor = os.open(self.folder / _FILE, os.O_RDONLY)
        except OSError as cause:
            raise CorpusError(f"{folder}: no audio store ({cause.strerror}); build it") from None
        weakref.finalize(self, os.close, self._descriptor)

        size = os.fstat(self._descriptor).st_size
        header = os.pread(self._descriptor, _HEADER.size, 0).ljust(_HEADER.size)
        magic, self._fingerprint, self.rate, count = _HEADER.unpack(header)
        table_bytes = count * _ENTRY_BYTES
        if magic != _MAGIC or not 0 <= table_bytes <= size - _HEADER.size:
            raise self._damaged()
        table = np.frombuffer(os.pread(self._descriptor, table_bytes, _HEADER.size), "<i8")
        self._offsets, self.lengths = table[0::2], table[1::2]
        if (table < 0).any() or _HEADER.size + table_bytes + 2 * self.lengths.sum() != size:
            raise self._damaged()

    @classmethod
    def build(
        cls,
        utterances: Sequence[Utterance],
        folder: str | os.PathLike[str],
        rate: int = 8000,
        map: Map = map,
    ) -> Self:
        """Open the store in `folder`, first writing it unless it holds these utterances.

        `map` decodes the recordings. It must keep their order, as an executor's does.
        """
        folder = Path(folder)
        fingerprint = _fingerprint(utterances, rate)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with (folder / "lock").open("w") as lock:
                # With one builder at a time, the next can overwrite what a killed one left.
                fcntl.lockf(lock, fcntl.LOCK_EX)
                if not cls._holds(folder, fingerprint):
                    partial = folder / f"{_FILE}.partial"
                    try:
                        _write(partial, utterances, rate, fingerprint, map)
                        partial.replace(folder / _FILE)
                    finally:
                        partial.unlink(missing_ok=True)
        except OSError as cause:
            raise CorpusError(
                f"{folder}: cannot write the audio store ({cause.strerror}); choose a folder that"
                " is writable and has room"
            ) from None
        return cls(folder)

    def __len__(self) -> int:
        return len(self.lengths)

    def __getitem__(self, index: int) -> Samples:
        # A mapping would count every page that was ever read as this process's memory.
        samples = np.empty(self.lengths[index], "<i2")
        if os.preadv(self._descriptor, [samples.data], self._offsets[index]) != samples.nbytes:
            raise self._damaged()
        return samples

    def __iter__(self) -> Iterator[Samples]:
        return (self[index] for index in range(len(self)))

    def __reduce__(self) -> tuple[type[Self], tuple[Path]]:
        return type(self), (self.folder,)

    @classmethod
    def _holds(cls, folder: Path, fingerprint: bytes) -> bool:
        try:
            return cls(folder)._fingerprint == fingerprint
        except CorpusError:
            return False

    def _damaged(self) -> CorpusError:
        return CorpusError(f"{self.folder}: the audio store is damaged; delete it and run again")


def iter_audio(
    utterances: Iterable[Utterance], rate: int = 8000
) -> Iterator[tuple[Utterance, Samples]]:
    """Yield utterances in order with their samples. Neighbours in one recording share a decode."""
    for _, neighbours in itertools.groupby(utterances, key=lambda utterance: utterance.path):
        group = list(neighbours)
        yield from zip(group, _decode(group, rate), strict=True)


def _decode(utterances: list[Utterance], rate: int) -> list[Samples]:
    """Cut utterances from the one recording that they share."""
    recording, _ = read_audio(utterances[0].path, target_rate=rate)
    duration = len(recording) / rate
    pieces = []
    for utterance in utterances:
        start = utterance.start or 0.0
        end = duration if utterance.end is None else utterance.end
        if start > duration or end > duration + _MOST_OVERSHOOT_SECONDS:
            raise CorpusError(
                f"{utterance.path}: {utterance.id!r} runs to {max(start, end):g} s, but the"
                f" recording ends at {duration:g} s; correct its times"
            )
        pieces.append(recording[round(start * rate) : round(end * rate)])
    return pieces


def _write(
    path: Path, utterances: Sequence[Utterance], rate: int, fingerprint: bytes, map: Map
) -> None:
    positions: dict[Path, list[int]] = {}
    for position, utterance in enumerate(utterances):
        positions.setdefault(utterance.path, []).append(position)
    groups = [[utterances[position] for position in group] for group in positions.values()]
    decoded = map(functools.partial(_decode, rate=rate), groups)

    table = np.zeros((len(utterances), 2), "<i8")
    with path.open("wb") as file:
        file.seek(_HEADER.size + table.nbytes)
        for group, pieces in zip(positions.values(), decoded, strict=True):
            for position, samples in zip(group, pieces, strict=True):
                table[position] = file.tell(), len(samples)
                file.write(samples.astype("<i2").tobytes())
        file.seek(0)
        file.write(_HEADER.pack(_MAGIC, fingerprint, rate, len(utterances)) + table.tobytes())
        file.flush()
        os.fsync(file.fileno())


def _fingerprint(utterances: Sequence[Utterance], rate: int) -> bytes:
    @functools.cache
    def identify(path: Path) -> tuple[str, int]:
        try:
            return str(path.resolve()), path.stat().st_size
        except OSError as cause:
            raise CorpusError(
                f"{path}: cannot be read ({cause.strerror}); check the path"
            ) from None

    digest = hashlib.sha256(str(rate).encode())
    for utterance in utterances:
        facts = utterance.id, identify(utterance.path), utterance.start, utterance.end
        digest.update(ascii(facts).encode())
    return digest.digest()
