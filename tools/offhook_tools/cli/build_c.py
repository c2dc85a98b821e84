"""`offhook build-c`."""

from pathlib import Path
from typing import Annotated

import typer

from offhook_tools.extras import require_extra


def build_c(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write them in.")
    ],
) -> None:
    """Build liboffhook.so and offhook.h, for C programs. They run this Python environment."""
    with require_extra("embed"):
        from offhook.embedding.build import build_library

    for path in build_library(output):
        print(path)
