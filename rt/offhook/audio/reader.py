"""Read the bytes of a file or a pipe in one pass, never waiting for more than is needed."""

import contextlib
import os
import select
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from offhook.audio.source import truncated
from offhook.errors import AudioError

_PIECE = 1 << 16


class ByteReader:
    """A file or pipe with look-ahead. `name` is what messages call it."""

    def __init__(self, file: BinaryIO, name: str, size: int | None) -> None:
        self.file = file
        self.name = name
        self.size = size  # None for a pipe
        self.position = 0
        self._ahead = b""

    def peek(self, count: int) -> bytes:
        """The next `count` bytes, or as many as there are, left unread."""
        while len(self._ahead) < count and (piece := self._read()):
            self._ahead += piece
        return self._ahead[:count]

    def take(self, count: int) -> bytes:
        """The next `count` bytes of a header."""
        self.peek(count)
        if len(self._ahead) < count:
            raise truncated(self.name, "it ends inside its header")
        return self._advance(count)

    def skip(self, count: int) -> None:
        """Pass over `count` bytes of a header."""
        for start in range(0, count, _PIECE):
            self.take(min(_PIECE, count - start))

    def pieces(self, limit: int | None = None) -> Iterator[bytes]:
        """Yield bytes as they arrive, until the end or until `limit` of them have come."""
        end = sys.maxsize if limit is None else self.position + limit
        while self.position < end and self.peek(1):
            yield self._advance(min(len(self._ahead), end - self.position))

    def _advance(self, count: int) -> bytes:
        taken, self._ahead = self._ahead[:count], self._ahead[count:]
        self.position += count
        return taken

    def _read(self) -> bytes:
        try:
            # The parent process may have left the pipe non-blocking.
            while (piece := self.file.read(_PIECE)) is None:
                select.select([self.file], [], [])
            return piece
        except OSError as error:
            raise _unreadable(self.name, error) from None


@contextlib.contextmanager
def open_bytes(path: str | os.PathLike[str]) -> Iterator[ByteReader]:
    """Open a file, a named pipe or, for "-", standard input."""
    name = os.fspath(path)
    if name == "-":
        if sys.stdin is None:
            raise AudioError("standard input: it is closed; pipe audio in, or name a file")
        # Without its buffer, a read returns whatever has arrived.
        unbuffered = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)
        yield ByteReader(unbuffered, "standard input", None)
        return
    name = name if name.isprintable() else repr(name)
    try:
        file = Path(path).open("rb", buffering=0)  # noqa: SIM115
    except (OSError, ValueError) as error:
        raise _unreadable(name, error) from None
    with file:
        yield ByteReader(file, name, os.fstat(file.fileno()).st_size if file.seekable() else None)


def _unreadable(name: str, error: Exception) -> AudioError:
    cause = str(getattr(error, "strerror", None) or error).lower()
    return AudioError(f"{name}: it cannot be read ({cause}); check the path and its permissions")
