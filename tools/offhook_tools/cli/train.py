"""`offhook train`."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from offhook.errors import CorpusError
from offhook_tools.cli import options
from offhook_tools.extras import require_extra
from offhook_tools.outputs import require_writable

if TYPE_CHECKING:
    from offhook_tools.train.work.workspace import Workspace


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
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS", help="A Dask scheduler whose workers share the work folder."
        ),
    ] = None,
    base: Annotated[
        str | None,
        typer.Option("--from", metavar="MODEL", help="Go on from this model, or fine-tune it."),
    ] = None,
    stage: Annotated[
        int,
        typer.Option(min=1, help="The stage to begin with; --from stands for the earlier ones."),
    ] = 1,
) -> None:
    """Train a model. Run it again to resume."""
    with require_extra("train"):
        from offhook.model import load_model
        from offhook_tools.train.recipes.recipe import read_recipe
        from offhook_tools.train.trainer import Trainer

    settings = read_recipe(recipe, corpora)
    start = None if base is None else load_model(base)
    output = output or Path(f"{settings.name}.model")
    require_writable(output)
    with workspace(work or output.with_suffix(".work"), workers, scheduler) as place:
        model = Trainer(settings, place, start, stage).train()
    model.save(output)
    print(f"{output}: {model.units.state_count:,} states, {output.stat().st_size / 1e6:.2f} MB")


@contextlib.contextmanager
def workspace(
    folder: Path, workers: int | None, scheduler: str | None = None
) -> Iterator["Workspace"]:
    from concurrent.futures import BrokenExecutor

    from rich.console import Console
    from rich.progress import Progress

    from offhook_tools.train.work.executors import open_executor
    from offhook_tools.train.work.workspace import Workspace

    console = Console(stderr=True)
    progress = Progress(console=console, transient=True, disable=not console.is_terminal)
    with progress, open_executor(workers, scheduler) as (pool, count):
        try:
            yield Workspace(folder.absolute(), pool, count, progress)
        except OSError as error:
            raise CorpusError(
                f"{error.filename or folder}: {error.strerror}; mend it and run again"
            ) from None
        except BrokenExecutor:
            raise CorpusError(
                "a worker was killed, perhaps for memory; run again with fewer --workers"
            ) from None
