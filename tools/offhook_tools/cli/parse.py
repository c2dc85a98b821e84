"""`offhook parse`: try a grammar on text, with no audio and no model."""

import dataclasses
import json
from typing import Annotated

import typer

from offhook.grammar import load_grammar
from offhook.grammar.kinds.ngram import NgramGrammar


def parse(
    grammar: Annotated[str, typer.Argument(help="A grammar file, or a builtin: URI.")],
    text: Annotated[list[str], typer.Argument(help="The caller's words, or keys such as 12#.")],
) -> None:
    """Match text against a grammar and print its meaning. Exits 1 if it does not match."""
    loaded = load_grammar(grammar)
    words = " ".join(text).split()
    meaning = loaded.interpret(words) or loaded.match_keys("".join(words)).meaning
    if meaning is None or (isinstance(loaded, NgramGrammar) and not loaded.allows(words)):
        typer.echo("no match", err=True)
        raise typer.Exit(1)
    typer.echo(json.dumps(dataclasses.asdict(meaning), ensure_ascii=False))
