"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_GRAMMAR = "builtin:digits"

ModelName = Annotated[
    str | None,
    typer.Option("--model", "-m", metavar="MODEL", help="A shipped model's name, or a model file."),
]
GrammarNames = Annotated[
    list[str] | None,
    typer.Option(
        "--grammar",
        "-g",
        metavar="GRAMMAR",
        help="A grammar file, a builtin, or a compiled network. Repeat it to hear several at "
        f"once. Default: {DEFAULT_GRAMMAR}.",
    ),
]
Strict = Annotated[
    bool, typer.Option("--strict", help="Refuse a grammar whose header breaks its standard.")
]
Spot = Annotated[
    bool, typer.Option("--spot", help="Find the grammar's phrases inside any other speech.")
]
LexiconFile = Annotated[
    Path | None, typer.Option("--lexicon", metavar="FILE", help="Pronunciations of your own.")
]
Corpus = Annotated[
    Path,
    typer.Argument(help="A Kaldi data directory, or a CSV or TSV file of path, text and speaker."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, one object on each line.")]
Whole = Annotated[
    bool, typer.Option("--whole", help="Take each file as one utterance, with no endpointing.")
]
Threshold = Annotated[
    float | None,
    typer.Option(help="The least confidence of a match; 0 rejects nothing. Default: the model's."),
]
SecondLook = Annotated[
    bool, typer.Option("--second-look", help="Have en-us-large hear each unsure answer again.")
]
NBest = Annotated[int, typer.Option(help="How many distinct texts to give.")]
Beam = Annotated[float | None, typer.Option(help="The search beam, in nats. Default: the model's.")]
Compensation = Annotated[
    str | None,
    typer.Option(
        metavar="METHOD",
        help="For the line: none, cms, sbr, sm, cms+sm, sbr+sm, cdcn or isdcn. Default: cms.",
    ),
]
CorpusGrammar = Annotated[
    str | None,
    typer.Option(
        "--grammar",
        "-g",
        metavar="GRAMMAR",
        help="To count errors with. Default: grammar.* in the corpus, else a loop of its words.",
    ),
]
CorpusGrammars = Annotated[
    list[str] | None,
    typer.Option(
        "--grammar",
        "-g",
        metavar="GRAMMAR",
        help="Repeatable. Default: grammar.* in the corpus, else a loop of its words.",
    ),
]
Workers = Annotated[
    int | None, typer.Option(min=1, help="How many processes to use. Default: one a core.")
]
