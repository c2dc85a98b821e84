"""`offhook train`."""

from pathlib import Path
from typing import Annotated

import typer

from offhook.errors import CorpusError
from offhook_tools.extras import require_extra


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
    workers: Annotated[
        int | None, typer.Option(min=1, help="How many processes to use. Default: one a core.")
    ] = None,
) -> None:
    """Train a model. Run it again to resume."""
    from rich.console import Console
    from rich.progress import Progress

    with require_extra("train"):
        from offhook_tools.train.recipe import read_recipe
        from offhook_tools.train.trainer import Trainer
        from offhook_tools.train.workspace import Workspace, process_pool, usable_cores

    settings = read_recipe(recipe, corpora)
    output = output or Path(f"{settings.name}.model")
    if output.is_dir() or not output.parent.is_dir():
        raise CorpusError(f"{output}: cannot be written; name a file in a folder that exists")
    folder, workers = (work or output.with_suffix(".work")).absolute(), workers or usable_cores()
    console = Console(stderr=True)
    progress = Progress(console=console, transient=True, disable=not console.is_terminal)
    with progress, process_pool(workers) as pool:
        try:
            model = Trainer(settings, Workspace(folder, pool, workers, progress)).train()
        except OSError as error:
            raise CorpusError(
                f"{error.filename or folder}: {error.strerror}; mend it and run again"
            ) from None
    model.save(output)
    print(f"{output}: {model.units.state_count:,} states, {output.stat().st_size / 1e6:.2f} MB")
