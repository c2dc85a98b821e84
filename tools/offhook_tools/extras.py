"""Optional dependencies."""

import contextlib
from collections.abc import Iterator

from offhook.errors import OffhookError


@contextlib.contextmanager
def require_extra(extra: str) -> Iterator[None]:
    """Around imports: name the extra that holds a missing package."""
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "offhook").startswith("offhook"):
            raise
        raise OffhookError(
            f"this needs the package {error.name}; install Offhook with its [{extra}] extra"
        ) from None
