"""What the benchmarks share on the command line."""

import argparse
from collections.abc import Iterable

import offhook
from offhook_models import shipped_models


def command_line(
    description: str | None, default: str = "every English one"
) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--model", action="append", help=f"default: {default}")
    return parser


def chosen_models(arguments: argparse.Namespace) -> list[offhook.Model]:
    english = sorted(name for name in shipped_models() if name.startswith("en-"))
    return [offhook.load_model(name) for name in arguments.model or english]


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_heading(first: str, others: Iterable[str]) -> None:
    """Begin a Markdown table whose other columns hold figures."""
    others = list(others)
    print()
    print_row(first, *others)
    print("|---|" + "--:|" * len(others))
