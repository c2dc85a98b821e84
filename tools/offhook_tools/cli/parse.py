"""`offhook parse`: try a grammar on text, with no audio and no model."""

import json
from typing import Annotated

import typer

from offhook.errors import TagError
from offhook.grammar import load_grammar
from offhook.grammar.kinds.ngram import NgramGrammar
from offhook_tools.cli.options import Strict


def parse(
    grammar: Annotated[str, typer.Argument(help="A grammar file, or a builtin: URI.")],
    text: Annotated[list[str], typer.Argument(help="The caller's words, or keys such as 12#.")],
    strict: Strict = False,
) -> None:
    """Match text against a grammar and print its meaning. Exits 1 if it does not match."""
    loaded = load_grammar(grammar, strict=strict)
    words = " ".join(text).split()
    meaning = loaded.interpret(words)
    if meaning is None:
        keyed = loaded.match_keys("".join(words))
        if keyed.error:
            raise TagError(keyed.error)
        meaning = keyed.meaning
    if meaning is None or (isinstance(loaded, NgramGrammar) and not loaded.allows(words)):
        typer.echo("no match", err=True)
        raise typer.Exit(1)
    fields = {name: getattr(meaning, name) for name in ("value", "slots", "rules", "tags")}
    typer.echo(json.dumps(fields, ensure_ascii=False))
