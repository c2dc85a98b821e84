"""`offhook eval`."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import offhook
from offhook.errors import CorpusError
from offhook_tools.cli import options
from offhook_tools.cli.networks import compile_together
from offhook_tools.cli.output import BAD_INPUT, complain, print_json
from offhook_tools.extras import require_extra
from offhook_tools.outputs import require_writable

if TYPE_CHECKING:
    from offhook_tools.corpus.scoring import ErrorCounts
    from offhook_tools.evaluate.values import ValueCounts


def evaluate(
    corpus: options.Corpus,
    grammar: options.CorpusGrammars = None,
    model: options.ModelName = None,
    lexicon: options.LexiconFile = None,
    as_json: options.AsJson = False,
    whole: options.Whole = False,
    threshold: options.Threshold = None,
    beam: options.Beam = None,
    compensation: options.Compensation = None,
    estimate: Annotated[
        Literal["live", "call", "sentence", "sequential", "speaker", "global"],
        typer.Option(
            help="From which audio to estimate the line. live: each utterance is a new call."
        ),
    ] = "live",
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write an HTML page on the errors.")
    ] = None,
    spot: options.Spot = False,
    second_look: options.SecondLook = False,
) -> None:
    """Count the errors on a transcribed corpus, by word and by value."""
    with require_extra("train"):
        from offhook_tools.corpus.scoring import ErrorCounts
        from offhook_tools.evaluate.errors import errors_by_speaker, grammar_for, hear_all
        from offhook_tools.evaluate.transcribed import Transcribed
        from offhook_tools.evaluate.values import ValueScorer
        from offhook_tools.views.report import Report

    if report:
        require_writable(report)
    transcribed, loaded = Transcribed(corpus, complain), offhook.load_model(model)
    if grammar:
        network = compile_together(grammar, loaded, lexicon, spot=spot)
    else:
        source = grammar_for(corpus, transcribed.vocabulary)
        network = offhook.compile_grammar(source, loaded, lexicon=lexicon, spot=spot)
    settings = {"whole": whole, "threshold": threshold, "beam": beam, "compensation": compensation}
    settings["second_look"] = second_look
    values = ValueScorer(network)
    heard = values.following(hear_all(transcribed.speech(), loaded, network, estimate, **settings))
    page = Report(values)
    by_speaker = errors_by_speaker(page.following(heard) if report else heard)
    if not by_speaker:
        raise CorpusError(f"{corpus}: none of its audio could be read")
    rows = [(name, errors, values.by_speaker[name]) for name, errors in by_speaker.items()]
    overall = (sum(by_speaker.values(), ErrorCounts()), values.overall)
    if as_json:
        speakers = {speaker: _figures(errors, by_value) for speaker, errors, by_value in rows}
        print_json({**_figures(*overall), "speakers": speakers})
    else:
        _print_table([*rows, ("overall", *overall)])
    if report:
        in_use = loaded.calibration.threshold if threshold is None else threshold
        page.write(report, f"{loaded.name} on {corpus.resolve().name}", in_use, by_speaker)
    if transcribed.failures:
        raise typer.Exit(BAD_INPUT)


def _figures(counts: "ErrorCounts", values: "ValueCounts") -> dict[str, Any]:
    rates = {"word_error": counts.word_error, "sentence_error": counts.sentence_error}
    return dataclasses.asdict(counts) | rates | {"values": dataclasses.asdict(values)}


def _print_table(rows: list[tuple[str, "ErrorCounts", "ValueCounts"]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table("speaker", box=None, pad_edge=False)
    counted = ("sentences", "words", "substitutions", "deletions", "insertions")
    by_value = ("right", "wrong_and_accepted", "refused", "outside")
    for heading in (*counted, *by_value, "word error", "sentence error"):
        table.add_column(heading.replace("_", " "), justify="right")
    for speaker, counts, values in rows:
        numbers = [str(getattr(counts, name)) for name in counted]
        numbers += [str(getattr(values, name)) for name in by_value]
        table.add_row(
            Text(speaker), *numbers, f"{counts.word_error:.1%}", f"{counts.sentence_error:.1%}"
        )
    Console(width=200).print(table)
