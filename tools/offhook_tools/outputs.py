"""The files that commands write."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from offhook.errors import OffhookError
from offhook.storage.container import replacing


def require_writable(output: Path) -> None:
    """Find out before the work, and not after it."""
    if output.is_dir() or not os.access(output.parent, os.W_OK):
        raise OffhookError(f"{output}: cannot be written; name a file in a folder that exists")


@contextlib.contextmanager
def written(path: Path, make_folder: bool = False) -> Iterator[Path]:
    """Give a temporary path, so that a failure leaves the old file as it was."""
    try:
        if make_folder:
            path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path.resolve()) as temporary:
            yield temporary
    except OSError as error:
        raise OffhookError(
            f"{path}: cannot be written ({error.strerror}); name another file"
        ) from None
