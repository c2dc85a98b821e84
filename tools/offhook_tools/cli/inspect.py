"""`offhook inspect`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import offhook
from offhook_models import shipped_models
from offhook_tools.cli import options
from offhook_tools.cli.output import print_json

if TYPE_CHECKING:
    from offhook.grammar import Grammar


def inspect(
    target: Annotated[str, typer.Argument(help="A model's name or file, a network, or a grammar.")],
    draw: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the grammar, as .svg, .png, .pdf or .dot."),
    ] = None,
    model: options.ModelName = None,
    lexicon: options.LexiconFile = None,
    as_json: options.AsJson = False,
    spot: options.Spot = False,
) -> None:
    """Describe a model, a network or a grammar."""
    from offhook_tools.views.drawing import draw_grammar

    facts, grammar = _examine(target, model, lexicon, spot)
    if draw:
        if grammar is None:
            raise offhook.SettingsError(
                f"{target}: is a model; --draw takes a grammar or a network"
            )
        draw_grammar(grammar.graph, target, draw)
    if as_json:
        print_json(facts)
        return
    for name, value in facts.items():
        print(f"{name.replace('_', ' '):20}{_as_text(value)}")


def _examine(
    target: str, model: str | None, lexicon: Path | None, spot: bool
) -> tuple[dict[str, Any], "Grammar | None"]:
    from offhook.network.network import stored_grammar
    from offhook.storage.container import container_kind, open_container
    from offhook_tools.views import description

    kind = container_kind(Path(target))
    if kind == "network":
        with open_container(target, kind) as contents:
            return description.describe_saved_network(contents), stored_grammar(contents.arrays)
    if kind or target in shipped_models() or target.endswith(".model"):
        return description.describe_model(offhook.load_model(target)), None
    network = offhook.compile_grammar(target, offhook.load_model(model), lexicon=lexicon, spot=spot)
    return description.describe_network(network), network.grammar


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        return (
            f"\n{'':20}".join(f"{name}: {_as_text(item)}" for name, item in value.items()) or "none"
        )
    if isinstance(value, list | tuple):
        return " ".join(map(str, value)) or "none"
    return f"{value:,}" if type(value) is int else "default" if value is None else str(value)
