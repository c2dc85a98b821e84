"""A grammar's word graph as a picture, by Graphviz."""

import shutil
import subprocess
from pathlib import Path

from offhook.errors import GrammarError, OffhookError, SettingsError
from offhook.grammar.graph import EPSILON, WordGraph
from offhook_tools.outputs import written

MOST_STATES = 200
_MOST_WORDS = 8  # on one arrow
_FORMATS = ("dot", "svg", "png", "pdf")
_SECONDS = 60


def _quoted(lines: list[str]) -> str:
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(line.translate(escapes) for line in lines) + '"'


def dot_source(graph: WordGraph) -> str:
    """The words between two states share one arrow."""
    lines = [
        "digraph grammar {",
        'rankdir=LR; node [shape=circle, label="", width=0.2];',
        'edge [fontname="sans", fontsize=11];',
        "start [shape=none, width=0]; start -> 0;",
        *(f"{state} [shape=doublecircle];" for state in graph.finals),
    ]
    for state, arcs in enumerate(graph.arcs):
        by_target: dict[int, list[str]] = {}
        for word, target, _ in arcs:
            by_target.setdefault(target, []).append(
                "(nothing)" if word == EPSILON else graph.words[word]
            )
        for target, words in by_target.items():
            if len(words) > _MOST_WORDS:
                words[_MOST_WORDS - 1 :] = [f"({len(words) - _MOST_WORDS + 1:,} more)"]
            lines.append(f"{state} -> {target} [label={_quoted(words)}];")
    return "\n".join([*lines, "}", ""])


def draw_grammar(graph: WordGraph, name: str, path: Path) -> None:
    kind = path.suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise SettingsError(f"{path}: cannot draw that format; use one of {', '.join(_FORMATS)}")
    picture = dot_source(graph).encode()
    if kind != "dot":
        if len(graph.arcs) > MOST_STATES:
            raise GrammarError(
                f"{name}: has {len(graph.arcs):,} states, too many to read in a picture; "
                "draw a part, or write a .dot file"
            )
        if not shutil.which("dot"):
            raise OffhookError(f"{path}: needs Graphviz's dot; install it, or write a .dot file")
        try:
            picture = subprocess.run(
                ["dot", f"-T{kind}"],
                input=picture,
                capture_output=True,
                check=True,
                timeout=_SECONDS,
            ).stdout
        except subprocess.SubprocessError:
            raise OffhookError(
                f"{path}: Graphviz could not lay it out; write a .dot file"
            ) from None
    with written(path) as temporary:
        temporary.write_bytes(picture)
