"""The one place where a name from outside becomes a path."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath

from offhook.grammar.formats.files import is_inside
from offhook.server.settings import File


class Folder:
    def __init__(self, root: File, suffixes: Sequence[str]) -> None:
        self.root = Path(root).absolute()
        self._suffixes = tuple(suffixes)

    def find(self, name: str) -> Path | None:
        """Return the file with this name, whose suffix may be left out, if it lies inside."""
        relative = PurePosixPath(name)
        if relative.is_absolute() or any(part.startswith(".") for part in relative.parts):
            return None
        for suffix in ("", *self._suffixes):
            path = self.root / f"{relative}{suffix}"
            if os.path.isfile(path) and is_inside(path, self.root):  # noqa: PTH113 (never raises)
                return path
        return None

    def names(self) -> Iterator[str]:
        """Yield the name of each file that has one of the suffixes."""
        for path in sorted(self.root.rglob("*")):
            name = path.relative_to(self.root).as_posix()
            if name.removesuffix(".gz").endswith(self._suffixes) and self.find(name):
                yield name


def stamp_of(path: Path) -> tuple[int, ...]:
    """Return something that changes when the file does."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return ()
    return status.st_ino, status.st_mtime_ns, status.st_size
