"""`offhook enroll`."""

from pathlib import Path
from typing import Annotated

import typer

import offhook
from offhook_tools.cli import options
from offhook_tools.extras import require_extra


def enroll(
    name: Annotated[str, typer.Argument(help="One word, spelled as grammars will spell it.")],
    recordings: Annotated[list[Path], typer.Argument(help="Audio files, each of the name alone.")],
    lexicon: Annotated[
        Path | None,
        typer.Option(
            "--lexicon", "--output", "-o", metavar="FILE", help="The lexicon to add it to."
        ),
    ] = None,
    model: options.ModelName = None,
) -> None:
    """Learn a name in any language from one to three recordings, and print its lexicon entries."""
    from offhook.audio.files import read_audio

    with require_extra("train"):
        from offhook_tools.lexicon_file import add_entries, entry_lines
        from offhook_tools.train.enrolment import Enroller

    entry_lines(name, [("a",)])  # refuse a bad name before the work
    enroller = Enroller(offhook.load_model(model))
    entries = enroller.entries(
        {str(path): read_audio(path, target_rate=8000)[0] for path in recordings}
    )
    lines = entry_lines(name, entries)
    if lexicon:
        add_entries(lexicon, name, entries)
    print(*lines, sep="\n")
