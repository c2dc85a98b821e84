"""The whole report, as Markdown tables, JSON and plots.

python -m bench [--output FOLDER] [BENCHMARK...]
"""

import argparse
import importlib
import json
import sys
from pathlib import Path

from matplotlib.figure import Figure

from bench.report import TABLES, Table

BENCHMARKS = (
    "compare",
    "hard",
    "mandarin",
    "rejection",
    "confidence",
    "second_look",
    "noise",
    "compensation",
    "turns",
    "conversation",
    "builtins",
    "speed",
    "stages",
    "footprint",
    "load",
)
_FEWEST = 15  # answers, for a band of confidence to be plotted


def _number(cell: str) -> float:
    return float(cell.split()[0].rstrip("%").replace(",", ""))


def _middle(band: str) -> float:
    low, _, high = band.split()
    return 50 * (float(low) + float(high))


def _curves(table: Table) -> tuple[str, str, dict[str, list[tuple[float, float]]]] | None:
    """Return the axes' names and each line's points, for a table that is a curve."""
    first, *headings = table["headings"]
    rows, lines = table["rows"], dict[str, list[tuple[float, float]]]()
    if first.startswith("beam"):
        for name, _, error, cost in rows:
            lines.setdefault(name, []).append((_number(cost), _number(error)))
        return headings[-1], "word error, %", lines
    if first.startswith(("threshold", "speech over noise")):
        for column, name in enumerate(headings, 1):
            lines[name] = [(_number(row[0]), _number(row[column])) for row in rows]
        return first, "accepted, %" if first.startswith("threshold") else "orders right, %", lines
    if first.startswith("found, by false alarms"):
        for name, *shares in rows:
            lines[name] = list(zip(map(_number, headings), map(_number, shares), strict=True))
        return "false alarms an hour", "keywords found, %", lines
    if first.startswith("confidence"):
        for column, name in enumerate(headings, 1):
            counted = [r for r in rows if r[column] and int(r[column].split()[-1]) >= _FEWEST]
            lines[name] = [(_middle(row[0]), _number(row[column])) for row in counted]
        return f"{first}, %", "wholly right, %", lines | {"perfect": [(0, 0), (100, 100)]}
    return None


def plot(tables: list[Table], path: Path) -> None:
    curves = [found for table in tables if (found := _curves(table))]
    figure = Figure((6.5, 4 * len(curves)), layout="constrained")
    for place, (across, up, lines) in enumerate(curves, 1):
        axes = figure.add_subplot(len(curves), 1, place, xlabel=across, ylabel=up)
        for name, points in lines.items():
            axes.plot(*zip(*points, strict=True), marker="o", label=name)
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
    if curves:
        figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="BENCHMARK", help=f"default: {' '.join(BENCHMARKS)}"
    )
    parser.add_argument("--output", type=Path, default=Path("report"))
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - {*BENCHMARKS, "soak", "mrcp", "scale", "spotting"}:
        parser.error(f"no benchmark is called {unknown.pop()}")
    arguments.output.mkdir(parents=True, exist_ok=True)
    for name in arguments.names or BENCHMARKS:
        TABLES.clear()
        sys.argv[1:] = []
        importlib.import_module(f"bench.{name}").main()
        (arguments.output / f"{name}.json").write_text(json.dumps(TABLES, indent=1))
        plot(TABLES, arguments.output / f"{name}.png")


if __name__ == "__main__":
    main()
