"""What the benchmarks share: their command line, their timing and their tables."""

import argparse
import time
from collections.abc import Callable, Iterable
from typing import TypedDict

import offhook
from offhook_models import shipped_models


class Table(TypedDict):
    headings: list[str]
    rows: list[list[str]]


TABLES: list[Table] = []  # all that has been printed


def command_line(
    description: str | None, default: str = "every English one"
) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--model", action="append", help=f"default: {default}")
    return parser


def chosen_models(arguments: argparse.Namespace) -> "list[offhook.Model]":
    english = sorted(name for name in shipped_models() if name.startswith("en-"))
    return [offhook.load_model(name) for name in arguments.model or english]


def least_seconds(action: Callable[[], object], repeats: int) -> float:
    """Of CPU time."""

    def once() -> float:
        start = time.process_time()
        action()
        return time.process_time() - start

    return min(once() for _ in range(repeats))


def print_row(*cells: object) -> None:
    TABLES[-1]["rows"].append(list(map(str, cells)))
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_heading(first: str, others: Iterable[str]) -> None:
    """Begin a Markdown table whose other columns hold figures."""
    headings = [first, *others]
    TABLES.append({"headings": headings, "rows": []})
    print("\n|", " | ".join(headings), "|\n|---|" + "--:|" * (len(headings) - 1))
