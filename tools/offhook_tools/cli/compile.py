"""`offhook compile`."""

from pathlib import Path
from typing import Annotated

import typer

import offhook
from offhook_tools.cli.options import LexiconFile, ModelName, Spot, Strict


def compile_network(
    grammar: Annotated[str, typer.Argument(help="A grammar file, or a builtin.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The network file to write.")],
    model: ModelName = None,
    lexicon: LexiconFile = None,
    guess: Annotated[
        bool, typer.Option(help="Guess how to say words that the dictionary lacks.")
    ] = True,
    strict: Strict = False,
    spot: Spot = False,
) -> None:
    """Compile a grammar into a network, which --grammar then loads at once."""
    if output.exists() and Path(grammar).exists() and output.samefile(grammar):
        raise offhook.SettingsError(f"{output}: is the grammar itself; choose another output")
    network = offhook.compile_grammar(
        grammar, offhook.load_model(model), lexicon=lexicon, guess=guess, strict=strict, spot=spot
    )
    network.save(output)
    for word, guesses in network.guessed.items():
        print(f"guessed {word}: {' | '.join(guesses)}")
    print(f"{output}: {len(network.words):,} words, {len(network.layout.nodes) - 1:,} nodes")
