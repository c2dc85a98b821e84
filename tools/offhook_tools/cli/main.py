"""The `offhook` command."""

import atexit
import gc
import logging
import os
import sys
from typing import Annotated

import typer

from offhook.errors import OffhookError
from offhook_tools.cli.adapt import adapt
from offhook_tools.cli.align import align
from offhook_tools.cli.build_c import build_c
from offhook_tools.cli.check import check
from offhook_tools.cli.compile import compile_network
from offhook_tools.cli.enroll import enroll
from offhook_tools.cli.evaluate import evaluate
from offhook_tools.cli.inspect import inspect
from offhook_tools.cli.output import BAD_INPUT, complain
from offhook_tools.cli.parse import parse
from offhook_tools.cli.recognize import listen, recognize
from offhook_tools.cli.serve import serve
from offhook_tools.cli.train import train

app = typer.Typer(
    help="A streaming speech recogniser for telephone lines.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(is_wanted: bool) -> None:
    if is_wanted:
        from importlib.metadata import version

        print("offhook", version("offhook"))
        raise typer.Exit


@app.callback()
def _common_options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    pass


app.command()(recognize)
app.command()(listen)
app.command()(serve)
app.command("compile")(compile_network)
app.command()(parse)
app.command()(inspect)
app.command()(check)
app.command()(train)
app.command()(adapt)
app.command()(enroll)
app.command("eval")(evaluate)
app.command()(align)
app.command("build-c")(build_c)


def main() -> None:
    atexit.register(gc.freeze)  # or the exit would scan every object, to no purpose
    kernels = logging.getLogger("offhook.kernels")  # it says when numba must compile
    kernels.handlers = [logging.StreamHandler()]
    kernels.setLevel(logging.INFO)
    kernels.propagate = False
    try:
        app()
    except OffhookError as error:
        complain(error)
        sys.exit(BAD_INPUT)
    except BrokenPipeError:  # the reader has left, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


if __name__ == "__main__":
    main()
