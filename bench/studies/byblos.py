"""Codebooks, context, smoothing and the summing search: Tables 1 and 3 to 5.

python -m bench.studies.byblos
"""

import dataclasses

import numpy as np

import offhook
from bench.report import print_heading, print_row
from bench.studies import sentences
from bench.studies.lab import (
    Lab,
    changed,
    digit_speakers,
    digit_takes,
    errors,
    laboratory,
    paper_recipe,
    sample_size,
    sentence_error,
    test_set,
    vocabulary,
    word_error,
)
from bench.tuning_sets import covering, word_pairs
from offhook_tools.corpus.manifest import read_corpus
from offhook_tools.corpus.scoring import ErrorCounts
from offhook_tools.corpus.store import iter_audio
from offhook_tools.train.recipes.recipe import LexiconSettings, Recipe
from offhook_tools.train.recipes.stage import MixtureSettings

_HALF_AN_HOUR = 0.15  # of the corpus


def systems(lab: Lab, recipe: Recipe, model: offhook.Model) -> None:
    smooth, little = {"smooth": True}, changed(recipe, share=_HALF_AN_HOUR, least_tokens=2)
    mixtures = MixtureSettings("forward-backward", gaussians=8, frames_per_gaussian=30)
    continuous = dataclasses.replace(
        changed(recipe, discrete=None, mixtures=mixtures, iterations=6, least_tokens=30),
        search=paper_recipe("english").search,
    )
    print_heading("word error", [*sentences.headings(), "paper"])
    print_row("three codebooks", *sentences.both_tasks(model), "3.6, 18.0")
    print_row(
        "Viterbi in place of summing", *sentences.both_tasks(model.with_search(sum_paths=False)), ""
    )
    for name, variant, paper in (
        (
            "one codebook (Table 1)",
            changed(recipe, discrete={"codebooks": ("cepstra",)}),
            "7.5, 32.4",
        ),
        (
            "no context",
            changed(recipe, units="phones", word_tokens=None, across_words=True),
            "twice the errors",
        ),
        ("no interpolation", changed(recipe, discrete={"interpolate": False}), ""),
        ("continuous densities", continuous, "5.5 against 3.4"),
        ("smoothed (Table 5)", changed(recipe, discrete=smooth), "3.0, 19.2"),
        ("an eighth of the data", little, ""),
        ("an eighth, smoothed", changed(little, discrete=smooth), ""),
    ):
        print_row(name, *sentences.both_tasks(lab.train(variant, lab.books())), paper)


def by_speaker(model: offhook.Model) -> None:
    speech, network = test_set("sentences"), offhook.compile_grammar(sentences.WORD_PAIRS, model)
    print_heading(
        "Table 3: speaker",
        ["words", "substituted", "deleted", "inserted", "word error", "sentence error"],
    )
    for speaker in [*sorted({utterance.speaker for utterance, _ in speech}), "all"]:
        counts = errors(
            model, network, [token for token in speech if speaker in ("all", token[0].speaker)]
        )
        total = sum(counts, ErrorCounts())
        kinds = (
            f"{100 * n / total.words:.1f}"
            for n in (total.substitutions, total.deletions, total.insertions)
        )
        print_row(speaker, total.words, *kinds, word_error(counts), sentence_error(counts))
    print_row("paper", "", 1.5, 0.5, 0.3, 2.9, 20.0)


def on_training_data(lab: Lab, model: offhook.Model) -> None:
    rng, grammar = np.random.default_rng(0), lab.folder / "training.arpa"
    chosen = covering(read_corpus(lab.books()), rng)
    grammar.write_text(word_pairs(chosen, rng))
    speech = list(iter_audio(chosen))
    counts = errors(model, grammar, speech)
    print_heading("Table 4", ["word error", "sentence error", "paper"])
    print_row(
        f"training data ({sample_size(speech)})",
        word_error(counts),
        sentence_error(counts),
        "0.5, 2.7",
    )


def speaker_dependence(lab: Lab, recipe: Recipe) -> None:
    """Each speaker's last six takes, after training on their first six or on everybody else's."""
    first = dataclasses.replace(
        recipe.stage[0], share=1.0, iterations=5, realign=(2, 3, 4), states_per_pause=1
    )
    last = dataclasses.replace(recipe.stage[-1], states_per_pause=1)
    recipe = dataclasses.replace(recipe, lexicon=LexiconSettings("none"), stage=(first, last))
    recipe = changed(recipe, discrete={"smooth": True})
    dependent: list[ErrorCounts] = []
    independent: list[ErrorCounts] = []
    for speaker in digit_speakers():
        tested = digit_takes(speaker, range(6, 12))
        others = [token for token in test_set("digits") if token[0].speaker != speaker]
        for counts, name, speech in (
            (dependent, f"{speaker}-6", digit_takes(speaker, range(6))),
            (independent, f"without-{speaker}", others[::2]),
        ):
            model = lab.train(recipe, lab.corpus(name, speech.copy))
            counts += errors(model, vocabulary(tested), tested, beam=40)
    print_heading(f"digits ({len(dependent)})", ["word error", "paper"])
    print_row("speaker-dependent", word_error(dependent), 3.4)
    print_row("speaker-independent, five times the data", word_error(independent), "8.9 to 13.1")


def main() -> None:
    recipe = paper_recipe("byblos")
    with laboratory(__doc__) as lab:
        model = lab.train(recipe, lab.books())
        systems(lab, recipe, model)
        by_speaker(model)
        on_training_data(lab, model)
        speaker_dependence(lab, recipe)


if __name__ == "__main__":
    main()
