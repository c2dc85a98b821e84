"""`offhook build-c`."""

from pathlib import Path
from typing import Annotated

import typer

import offhook
from offhook_tools.cli import options
from offhook_tools.cli.output import complain


def build_c(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write them in.")
    ] = Path("build"),
    static: Annotated[
        bool,
        typer.Option("--static", help="Build the model and grammars in, and need only libc."),
    ] = False,
    model: options.ModelName = None,
    grammar: Annotated[
        list[str] | None,
        typer.Option(
            "--grammar",
            "-g",
            metavar="GRAMMAR",
            help="A grammar file, a builtin, or a compiled network. Repeat it for each question. "
            f"Default: {options.DEFAULT_GRAMMAR}.",
        ),
    ] = None,
    lexicon: options.LexiconFile = None,
    target: Annotated[
        str | None,
        typer.Option(
            metavar="CPU",
            help="x86-64, x86-64-v3 (AVX2), x86-64-v4 (AVX-512 with VNNI) or aarch64. "
            "Default: any CPU of this machine's kind.",
        ),
    ] = None,
) -> None:
    """Build a library and its header for C programs. Unless static, it runs this Python."""
    if not static:
        if model or grammar or lexicon or target:
            raise offhook.SettingsError("only a static library holds those; add --static")
        from offhook.embedding.build import build_library

        print(*build_library(output), sep="\n")
        return
    from offhook.prebuild.static.library import build_static

    loaded = offhook.load_model(model)
    networks = {
        source: offhook.compile_grammar(source, loaded, lexicon=lexicon)
        for source in grammar or [options.DEFAULT_GRAMMAR]
    }
    *paths, warnings = build_static(loaded, networks, output, target)
    for warning in warnings:
        complain(f"warning: {warning}")
    print(*paths, sep="\n")
