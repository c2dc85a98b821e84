"""`offhook eval`."""

import collections
import dataclasses
from typing import TYPE_CHECKING, Annotated, Any

import typer

import offhook
from offhook.errors import CorpusError
from offhook_tools.cli import options
from offhook_tools.cli.output import BAD_INPUT, complain, print_json
from offhook_tools.extras import require_extra

if TYPE_CHECKING:
    from offhook_tools.evaluate.scoring import ErrorCounts


def evaluate(
    corpus: options.Corpus,
    grammar: Annotated[
        str | None,
        typer.Option(
            "--grammar",
            "-g",
            metavar="GRAMMAR",
            help="Default: the file grammar.* in the corpus's folder, else a loop of its words.",
        ),
    ] = None,
    model: options.ModelName = None,
    lexicon: options.LexiconFile = None,
    as_json: options.AsJson = False,
    whole: options.Whole = False,
    threshold: options.Threshold = None,
    beam: options.Beam = None,
) -> None:
    """Count the errors on a transcribed corpus, with each utterance a new call."""
    from offhook.grammar import word_loop

    with require_extra("train"):
        from offhook_tools.corpus.manifest import normalise_words
        from offhook_tools.evaluate.scoring import ErrorCounts, count_errors
        from offhook_tools.evaluate.transcribed import Transcribed

    transcribed, loaded = Transcribed(corpus, complain), offhook.load_model(model)
    source = grammar or next(iter(sorted(corpus.glob("grammar.*"))), None)
    network = offhook.compile_grammar(
        source or word_loop(transcribed.vocabulary), loaded, lexicon=lexicon
    )
    timers = offhook.Timers(no_input=None, recognition=60)
    by_speaker: dict[str, ErrorCounts] = collections.defaultdict(ErrorCounts)
    for utterance, words, samples in transcribed:
        call = offhook.Recognizer(
            loaded, network, whole=whole, threshold=threshold, beam=beam, timers=timers
        )
        heard = " ".join(result.text for result in call.feed(samples) + call.finish())
        by_speaker[utterance.speaker] += count_errors(words, normalise_words(heard))
    if not by_speaker:
        raise CorpusError(f"{corpus}: none of its audio could be read")
    overall = sum(by_speaker.values(), ErrorCounts())
    if as_json:
        speakers = {speaker: _figures(counts) for speaker, counts in sorted(by_speaker.items())}
        print_json({**_figures(overall), "speakers": speakers})
    else:
        _print_table([*sorted(by_speaker.items()), ("overall", overall)])
    if transcribed.failures:
        raise typer.Exit(BAD_INPUT)


def _figures(counts: "ErrorCounts") -> dict[str, Any]:
    rates = {"word_error": counts.word_error, "sentence_error": counts.sentence_error}
    return dataclasses.asdict(counts) | rates


def _print_table(rows: list[tuple[str, "ErrorCounts"]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table("speaker", box=None, pad_edge=False)
    counted = ("sentences", "words", "substitutions", "deletions", "insertions")
    for heading in (*counted, "word error", "sentence error"):
        table.add_column(heading, justify="right")
    for speaker, counts in rows:
        numbers = [str(getattr(counts, name)) for name in counted]
        table.add_row(
            Text(speaker), *numbers, f"{counts.word_error:.1%}", f"{counts.sentence_error:.1%}"
        )
    Console(width=200).print(table)
