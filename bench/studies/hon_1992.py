"""Adapting to a vocabulary and to an environment: Tables 1 to 3.

python -m bench.studies.hon_1992
"""

import dataclasses

import numpy as np

import offhook
from bench.report import print_heading, print_row
from bench.studies.lab import Lab, changed, laboratory, paper_recipe
from bench.studies.scores import Scores, gain, sample_size, scored, word_error
from bench.studies.sentences import WORD_PAIRS
from bench.studies.speech import (
    as_tested,
    on_own_lines,
    spelling_by_speaker,
    test_set,
    training_set,
    vocabulary,
)
from bench.tasks import SPEECH
from offhook.channel.settings import ChannelSettings, Method
from offhook_tools.train.recipes.recipe import Recipe
from offhook_tools.train.recipes.stage import DiscreteSettings, Stage

SPELLING = SPEECH / "test" / "spelling" / "grammar.jsgf"
_ADAPTATIONS = (
    ("vocabulary-adapted trees", ("trees",), 4.9),
    ("vocabulary-bias training", ("bias",), 4.6),
    ("both", ("trees", "bias"), 4.6),
)
_FEW_STATES = 400  # too few for every context, so that it matters which get them
_SENTENCES = {100: 7.1, 300: 7.0, 600: "7.0 with 1,000"}  # with the paper's error
_NORMALISED_SHARE = 0.25  # of the corpus, since each method needs features and a model of its own


def vocabulary_adaptation(lab: Lab, recipe: Recipe) -> None:
    """Letters and lone words have other contexts than books. The sentences, from books, do not."""
    others, tested = spelling_by_speaker()
    words, listed = as_tested(training_set("words")), lab.folder / "words.txt"
    listed.write_text("\n".join(vocabulary(words)))
    spelling, both = (SPELLING, others + tested), _ADAPTATIONS[-1:]
    for task, general, (grammar, speech), adaptations in (
        ("spelling", recipe, spelling, _ADAPTATIONS),
        ("isolated words", recipe, (listed, words), both),
        ("sentences", recipe, (WORD_PAIRS, test_set("sentences")), both),
        (f"spelling, {_FEW_STATES} states", changed(recipe, states=_FEW_STATES), spelling, both),
    ):
        baseline = scored(lab.train(general, lab.english()), grammar, speech, estimate="call")
        print_heading(f"{task} ({sample_size(baseline)})", ["word error", "gain", "paper"])
        print_row("baseline", word_error(baseline), "", 5.4)
        told = dataclasses.replace(general, vocabulary=str(grammar))
        for name, ways, paper in adaptations:
            model = lab.train(changed(told, vocabulary=ways), lab.english())
            scores = scored(model, grammar, speech, estimate="call")
            print_row(name, word_error(scores), gain(scores, baseline), paper)


def trained_with(lab: Lab, method: Method) -> tuple[Recipe, offhook.Model]:
    recipe = changed(lab.aligned(paper_recipe("hon-1992")), share=_NORMALISED_SHARE, states=1000)
    recipe = dataclasses.replace(recipe, channel=ChannelSettings(method=method))
    return recipe, lab.train(recipe, lab.english())


def codebook_adaptation(lab: Lab) -> None:
    """From the readers' own microphones to AN4's one. As in the paper, no mean is subtracted."""
    (recipe, model), (others, tested) = trained_with(lab, "none"), spelling_by_speaker()
    order = np.random.default_rng(0).permutation(len(others))
    stages = [Stage(2, "same", discrete=DiscreteSettings(way)) for way in ("codebooks", "map")]
    baseline = scored(model, SPELLING, tested)
    print_heading(
        f"sentences ({sample_size(baseline)})",
        ["codebooks", "gain", "and densities", "gain", "paper, codebooks"],
    )
    print_row(0, *[word_error(baseline), ""] * 2, 7.4)
    for count, paper in _SENTENCES.items():
        corpus, cells = lab.corpus(f"an4-{count}", [others[n] for n in order[:count]].copy), []
        for last in (1, 2):
            steps = dataclasses.replace(recipe, stage=tuple(stages[:last]))
            scores = scored(lab.train(steps, corpus, model), SPELLING, tested)
            cells += [word_error(scores), gain(scores, baseline)]
        print_row(count, *cells, paper)


def normalisation(lab: Lab) -> None:
    tasks = {
        "sentences": (WORD_PAIRS, test_set("sentences")),
        "on their own lines": (WORD_PAIRS, on_own_lines(test_set("sentences"))),
        "spelling": (SPELLING, spelling_by_speaker()[1]),
    }
    papers: dict[Method, str] = {"none": "5.4, 7.4", "cdcn": "5.6, 6.4", "isdcn": "5.7, 6.5"}
    papers["cms"] = ""
    baselines: dict[str, Scores] = {}
    print_heading("method", [*(cell for task in tasks for cell in (task, "gain")), "paper"])
    for method, paper in papers.items():
        model, cells = trained_with(lab, method)[1], []
        for task, (grammar, speech) in tasks.items():
            scores = scored(model, grammar, speech, estimate="call")
            cells += [word_error(scores), gain(scores, baselines.setdefault(task, scores))]
        print_row(method, *cells, paper)


def main() -> None:
    with laboratory(__doc__) as lab:
        vocabulary_adaptation(lab, paper_recipe("hon-1992"))
        codebook_adaptation(lab)
        normalisation(lab)


if __name__ == "__main__":
    main()
