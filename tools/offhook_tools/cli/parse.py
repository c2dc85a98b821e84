"""`offhook parse`: try a grammar on text, with no audio and no model."""

import json
from typing import Annotated

import typer

from offhook.errors import TagError
from offhook.grammar import Grammar, Meaning, load_grammar
from offhook_tools.cli.options import Spot, Strict
from offhook_tools.evaluate.meanings import meaning_of, spotted_meanings


def parse(
    grammar: Annotated[str, typer.Argument(help="A grammar file, or a builtin: URI.")],
    text: Annotated[list[str], typer.Argument(help="The caller's words, or keys such as 12#.")],
    strict: Strict = False,
    spot: Spot = False,
) -> None:
    """Match text against a grammar and print its meaning. Exits 1 if it does not match."""
    loaded = load_grammar(grammar, strict=strict, spot=spot)
    words = " ".join(text).split()
    spoken = spotted_meanings(loaded, words) if spot else [meaning_of(loaded, words)]
    meanings = [meaning for meaning in spoken if meaning] or _keyed(loaded, "".join(words))
    if not meanings:
        typer.echo("no match", err=True)
        raise typer.Exit(1)
    for meaning in meanings:
        fields = {name: getattr(meaning, name) for name in ("value", "slots", "rules", "tags")}
        typer.echo(json.dumps(fields, ensure_ascii=False))


def _keyed(grammar: Grammar, keys: str) -> list[Meaning]:
    match = grammar.match_keys(keys)
    if match.error:
        raise TagError(match.error)
    return [match.meaning] if match.meaning else []
