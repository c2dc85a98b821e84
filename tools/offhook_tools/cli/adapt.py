"""`offhook adapt`."""

import tempfile
from pathlib import Path
from typing import Annotated

import typer

import offhook
from offhook_tools.cli import options
from offhook_tools.cli.output import complain
from offhook_tools.cli.train import require_writable, workspace
from offhook_tools.extras import require_extra


def adapt(
    data: Annotated[
        Path, typer.Option(help="Transcribed calls: a Kaldi data directory, or a CSV or TSV file.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file to write.")],
    model: options.ModelName = None,
    grammar: options.CorpusGrammar = None,
    epochs: Annotated[
        int, typer.Option(min=1, help="Passes over the calls, for a neural model.")
    ] = 4,
    workers: options.Workers = None,
) -> None:
    """Adapt a model to your own calls, and print its error on a part set aside."""
    with require_extra("train"):
        from offhook_tools.evaluate.errors import errors_by_speaker, grammar_for
        from offhook_tools.evaluate.scoring import ErrorCounts
        from offhook_tools.evaluate.transcribed import Transcribed
        from offhook_tools.train.adaptation import adaptation_recipe
        from offhook_tools.train.trainer import Trainer

    require_writable(output)
    base, calls = offhook.load_model(model), Transcribed(data, complain)
    recipe = adaptation_recipe(base, data, calls.utterances, output.stem, epochs)
    source = grammar or grammar_for(data, calls.vocabulary)
    aside = [u for u in calls.utterances if recipe.corpus[0].sets_aside(u, recipe.set_aside)]

    def report(when: str, candidate: offhook.Model) -> float:
        network = offhook.compile_grammar(source, candidate)
        counts = errors_by_speaker(calls.speech(aside), candidate, network, whole=True, threshold=0)
        total = sum(counts.values(), ErrorCounts())
        print(
            f"{when}: {total.word_error:.1%} word error on {total.words:,} words set aside",
            flush=True,
        )
        return total.word_error

    before = report("before", base)
    with tempfile.TemporaryDirectory() as folder, workspace(Path(folder), workers) as work:
        Trainer(recipe, work, base).train().save(output)
    if report("after", offhook.load_model(output)) > before:
        complain(f"{output} is worse than {base.name}; check the transcripts, or give more calls")
