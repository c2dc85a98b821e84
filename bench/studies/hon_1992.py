"""Adapting to a vocabulary and to an environment: Tables 1 to 3.

python -m bench.studies.hon_1992
"""

import dataclasses

import offhook
from bench.report import print_heading, print_row
from bench.studies.lab import (
    Lab,
    changed,
    errors,
    laboratory,
    on_own_lines,
    on_plain_lines,
    paper_recipe,
    sample_size,
    test_set,
    training_set,
    word_error,
)
from bench.studies.sentences import WORD_PAIRS
from bench.tasks import SPEECH
from offhook_tools.train.recipes.recipe import Recipe
from offhook_tools.train.recipes.stage import DiscreteSettings, Stage

_SENTENCES = {100: 7.1, 300: 7.0, 1000: 7.0}  # with the paper's error
_LONGEST_SECONDS = 6


def vocabulary_adaptation(lab: Lab, recipe: Recipe) -> None:
    tasks = {"sentences": WORD_PAIRS, "spelling": SPEECH / "test" / "spelling" / "grammar.jsgf"}
    print_heading(
        "Table 1: word error", [*(f"{n} ({sample_size(test_set(n))})" for n in tasks), "paper"]
    )
    for name, ways, paper in (
        ("baseline", (), 5.4),
        ("vocabulary-adapted trees", ("trees",), 4.9),
        ("vocabulary-bias training", ("bias",), 4.6),
        ("both", ("trees", "bias"), 4.6),
    ):
        cells = []
        for task, grammar in tasks.items():
            adapted = changed(dataclasses.replace(recipe, vocabulary=str(grammar)), vocabulary=ways)
            cells.append(
                word_error(errors(lab.train(adapted, lab.books()), grammar, test_set(task)))
            )
        print_row(name, *cells, paper)


def codebook_adaptation(lab: Lab, recipe: Recipe, model: offhook.Model) -> None:
    """The sentences are others than training's, and each of their speakers has a line too."""
    books, tested = training_set("books"), on_own_lines(test_set("sentences"))
    short = [
        u for n, u in enumerate(books) if n % 7 and (u.end or 0) - (u.start or 0) < _LONGEST_SECONDS
    ]
    calls = on_own_lines(on_plain_lines(short[:: len(short) // max(_SENTENCES)][: max(_SENTENCES)]))
    stages = [
        Stage(2, "same", discrete=DiscreteSettings(method)) for method in ("codebooks", "map")
    ]
    print_heading(
        "Table 2: sentences", ["codebooks", "codebooks and densities", "paper, codebooks"]
    )
    print_row(0, *[word_error(errors(model, WORD_PAIRS, tested))] * 2, 7.4)
    for count, paper in _SENTENCES.items():
        corpus = lab.corpus(f"site-{count}", calls[:: len(calls) // count][:count].copy)
        adapted = (
            lab.train(dataclasses.replace(recipe, stage=tuple(stages[:n])), corpus, model)
            for n in (1, 2)
        )
        print_row(count, *(word_error(errors(each, WORD_PAIRS, tested)) for each in adapted), paper)


def normalisation(model: offhook.Model) -> None:
    network, matched = offhook.compile_grammar(WORD_PAIRS, model), test_set("sentences")
    mismatched = on_own_lines(matched)
    print_heading(
        "Table 3", ["plain lines, live", "own lines, live", "own lines, whole sentences", "paper"]
    )
    for method, paper in (
        ("none", "5.4, 7.4"),
        ("cdcn", "5.6, 6.4"),
        ("isdcn", "5.7, 6.5"),
        ("cms", ""),
    ):
        runs = ((matched, "call"), (mismatched, "call"), (mismatched, "sentence"))
        counts = (
            errors(model, network, speech, compensation=method, estimate=how)
            for speech, how in runs
        )
        print_row(method, *map(word_error, counts), paper)


def main() -> None:
    recipe = paper_recipe("hon-1992")
    with laboratory(__doc__) as lab:
        model = lab.train(recipe, lab.books())
        vocabulary_adaptation(lab, recipe)
        codebook_adaptation(lab, recipe, model)
    normalisation(model)


if __name__ == "__main__":
    main()
