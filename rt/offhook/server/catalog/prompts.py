"""Prompts by name, as samples at the line's rate."""

import asyncio
import os
from pathlib import Path

import numpy as np

from offhook.audio.files import open_audio
from offhook.audio.stream import SampleStream
from offhook.errors import AudioError
from offhook.server.catalog.cache import Cache
from offhook.server.catalog.folders import Folder, stamp_of
from offhook.server.settings import File

MAX_SECONDS = 600
_CACHE_BYTES = 64 << 20
_SUFFIXES = (
    ".wav",
    ".ulaw",
    ".alaw",
    ".sln",
    ".sln16",
    ".gsm",
    ".flac",
    ".ogg",
    ".mp3",
    ".g722",
    ".vox",
)

_Key = tuple[Path, tuple[int, ...], int]


class Prompts:
    def __init__(self, folder: File | None) -> None:
        self.folder = None if folder is None else Folder(folder, _SUFFIXES)
        self._cache: Cache[_Key, np.ndarray] = Cache(_load, lambda a: a.nbytes, _CACHE_BYTES)

    async def get(self, prompt: File, rate: int) -> np.ndarray:
        """A string is a name in the folder. A path object, which no client can send, is free."""
        if isinstance(prompt, os.PathLike):
            path = Path(prompt).absolute()
        elif self.folder is None:
            raise AudioError(f"{prompt[:80]!r}: there is no prompt folder; serve with --prompts")
        elif found := self.folder.find(prompt):
            path = found
        else:
            raise AudioError(f"{prompt[:80]!r}: not in the prompt folder; name a file inside it")
        return await self._cache.get((path, stamp_of(path), rate))


async def _load(key: _Key) -> np.ndarray:
    path, _, rate = key
    return await asyncio.to_thread(_read, path, rate)


def _read(path: Path, rate: int) -> np.ndarray:
    pieces, room = [], MAX_SECONDS * rate
    with open_audio(path) as source:
        stream = SampleStream(source.sample_rate, "pcm16", rate)
        for chunk in source.chunks():
            pieces.append(stream.push(chunk))
            room -= len(pieces[-1])
            if room < 0:
                raise AudioError(f"{path}: a prompt may last {MAX_SECONDS} s; split it")
    return np.concatenate([*pieces, stream.flush()])
