"""`offhook train`."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from offhook.errors import CorpusError
from offhook_tools.cli import options
from offhook_tools.extras import require_extra

if TYPE_CHECKING:
    from offhook_tools.train.workspace import Workspace


def train(
    recipe: Annotated[Path, typer.Argument(help="A TOML recipe.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The model file. Default: NAME.model.")
    ] = None,
    corpora: Annotated[
        Path | None, typer.Option(help="The folder that the recipe's corpus paths start from.")
    ] = None,
    work: Annotated[
        Path | None,
        typer.Option(help="The folder of caches and checkpoints. Default: OUTPUT.work."),
    ] = None,
    workers: options.Workers = None,
) -> None:
    """Train a model. Run it again to resume."""
    with require_extra("train"):
        from offhook_tools.train.recipe import read_recipe
        from offhook_tools.train.trainer import Trainer

    settings = read_recipe(recipe, corpora)
    output = output or Path(f"{settings.name}.model")
    require_writable(output)
    with workspace(work or output.with_suffix(".work"), workers) as place:
        model = Trainer(settings, place).train()
    model.save(output)
    print(f"{output}: {model.units.state_count:,} states, {output.stat().st_size / 1e6:.2f} MB")


def require_writable(output: Path) -> None:
    """Find out before the training, and not after it."""
    if output.is_dir() or not os.access(output.parent, os.W_OK):
        raise CorpusError(f"{output}: cannot be written; name a file in a folder that exists")


@contextlib.contextmanager
def workspace(folder: Path, workers: int | None) -> Iterator["Workspace"]:
    from concurrent.futures import BrokenExecutor

    from rich.console import Console
    from rich.progress import Progress

    from offhook_tools.train.workspace import Workspace, process_pool, usable_cores

    console, workers = Console(stderr=True), workers or usable_cores()
    progress = Progress(console=console, transient=True, disable=not console.is_terminal)
    with progress, process_pool(workers) as pool:
        try:
            yield Workspace(folder.absolute(), pool, workers, progress)
        except OSError as error:
            raise CorpusError(
                f"{error.filename or folder}: {error.strerror}; mend it and run again"
            ) from None
        except BrokenExecutor:
            raise CorpusError(
                "a worker was killed, perhaps for memory; run again with fewer --workers"
            ) from None
