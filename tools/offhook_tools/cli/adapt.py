"""`offhook adapt`."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

import offhook
from offhook_tools.cli import options
from offhook_tools.cli.output import complain
from offhook_tools.cli.train import workspace
from offhook_tools.extras import require_extra
from offhook_tools.outputs import require_writable

if TYPE_CHECKING:
    import numpy as np

    from offhook.grammar import Grammar
    from offhook_tools.corpus.utterance import Utterance
    from offhook_tools.evaluate.errors import Speech
    from offhook_tools.train.recipes.recipe import Recipe


class _Plan(NamedTuple):
    recipe: "Recipe"
    set_aside: "Speech"
    grammar: "str | Path | Grammar"  # to count errors with


def adapt(
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file to write.")],
    data: Annotated[
        Path | None,
        typer.Option(help="Transcribed calls: a Kaldi data directory, or a CSV or TSV file."),
    ] = None,
    grammar: Annotated[
        str | None,
        typer.Option(
            "--grammar",
            "-g",
            metavar="GRAMMAR",
            help="With --corpus, the vocabulary to favour. With --data, what to count errors with.",
        ),
    ] = None,
    corpus: Annotated[
        list[Path] | None, typer.Option(help="Speech that the model was trained on. Repeatable.")
    ] = None,
    model: options.ModelName = None,
    epochs: Annotated[
        int | None,
        typer.Option(min=1, help="Passes, for a neural model. Default: 4 of calls, 1 of a corpus."),
    ] = None,
    workers: options.Workers = None,
) -> None:
    """Adapt a model to your own calls or to a vocabulary, and print its error before and after."""
    with require_extra("train"):
        from offhook_tools.evaluate.errors import hear_all, total_errors
        from offhook_tools.train.trainer import Trainer

    require_writable(output)
    base = offhook.load_model(model)
    if data and not corpus:
        plan = _plan_for_site(base, data, grammar, output.stem, epochs or 4)
    elif grammar and corpus and not data:
        plan = _plan_for_vocabulary(base, corpus, grammar, output.stem, epochs or 1)
    else:
        raise offhook.SettingsError(
            "give either --data with your calls, or --grammar and --corpus with the training speech"
        )

    def report(when: str, candidate: offhook.Model) -> float:
        network = offhook.compile_grammar(plan.grammar, candidate)
        total = total_errors(hear_all(plan.set_aside, candidate, network, whole=True, threshold=0))
        print(
            f"{when}: {total.word_error:.1%} word error on {total.words:,} words set aside",
            flush=True,
        )
        return total.word_error

    before = report("before", base)
    with tempfile.TemporaryDirectory() as folder, workspace(Path(folder), workers) as work:
        Trainer(plan.recipe, work, base).train().save(output)
    if report("after", offhook.load_model(output)) > before:
        complain(f"{output} is worse than {base.name}; check the transcripts, or give more speech")


def _plan_for_site(
    base: offhook.Model, data: Path, grammar: str | None, name: str, epochs: int
) -> _Plan:
    from offhook_tools.evaluate.errors import grammar_for
    from offhook_tools.evaluate.transcribed import Transcribed
    from offhook_tools.train.adaptation import site_recipe

    calls = Transcribed(data, complain)
    recipe = site_recipe(base, data, calls.utterances, name, epochs)
    aside = [u for u in calls.utterances if recipe.corpus[0].sets_aside(u, recipe.set_aside)]
    return _Plan(recipe, list(calls.speech(aside)), grammar or grammar_for(data, calls.vocabulary))


def _plan_for_vocabulary(
    base: offhook.Model, paths: list[Path], grammar: str, name: str, epochs: int
) -> _Plan:
    """Nobody has said the grammar's sentences, so errors are counted on its words in others."""
    from offhook.grammar import GARBAGE, load_grammar, word_loop
    from offhook_tools.evaluate.excerpts import excerpts
    from offhook_tools.evaluate.transcribed import Transcribed
    from offhook_tools.train.adaptation import vocabulary_recipe

    words = {word.lower() for word in load_grammar(grammar).graph.words} - {GARBAGE}
    corpora = {path: Transcribed(path, complain) for path in paths}
    listed = {path: corpus.utterances for path, corpus in corpora.items()}
    recipe = vocabulary_recipe(base, grammar, listed, name, epochs)
    aside: list[tuple[Utterance, np.ndarray]] = []
    for settings, corpus in zip(recipe.corpus, corpora.values(), strict=True):
        chosen = [u for u in corpus.utterances if settings.sets_aside(u, recipe.set_aside)]
        aside += excerpts(corpus.speech(chosen), words, base)
    if not aside:
        complain(
            "the speakers set aside say none of the grammar's words, so no error can be counted"
        )
    return _Plan(recipe, aside, word_loop(sorted(words)))
