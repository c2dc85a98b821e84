"""Mandarin units, MCE and bias removal: Tables 1 to 7 and Figure 4; and gender, in English.

python -m bench.studies.shen_1998
"""

import dataclasses
from pathlib import Path
from typing import Any

import offhook
from bench.report import print_heading, print_row
from bench.studies import sentences
from bench.studies.lab import (
    Lab,
    accuracy,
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
from bench.tasks import syllable_loop
from offhook.acoustic.mixtures import UNUSED_OFFSET
from offhook.channel.settings import ChannelSettings
from offhook_tools.train.recipes.recipe import LexiconSettings, Recipe
from offhook_tools.train.recipes.stage import MixtureSettings, Stage


def _corpus(lab: Lab) -> Path:
    return lab.corpus("mandarin", lambda: on_plain_lines(training_set("mandarin")[::2]))


def units(lab: Lab, best: Recipe) -> None:
    finals = dataclasses.replace(best, lexicon=LexiconSettings("initials-finals"))
    mce = Stage(3, "same", share=0.5, mixtures=MixtureSettings("mce"))
    speech = test_set("mandarin")
    print_heading(
        f"Tables 6 and 7 ({sample_size(speech)})",
        ["accuracy", "Gaussians", "paper", "its Gaussians"],
    )
    for name, recipe, *paper in (
        (
            "left biphones within syllables",
            changed(best, units="left-biphones", across_words=False),
            43.4,
            "",
        ),
        ("right biphones within syllables", changed(best, across_words=False), 49.2, ""),
        ("triphones with back-off", changed(best, units="counted-triphones"), 56.8, "55,272"),
        ("right biphones across syllables", best, 58.6, "7,701"),
        ("demiphones", changed(best, units="demiphones"), 57.0, "10,480"),
        ("Initial/Finals within syllables", changed(finals, across_words=False), 50.7, ""),
        ("Initial/Finals across syllables", finals, 55.5, "over 15,400"),
        (
            "right biphones across syllables, MCE",
            dataclasses.replace(best, stage=(*best.stage, mce)),
            59.5,
            "",
        ),
    ):
        model = lab.train(recipe, _corpus(lab))
        gaussians = int((model.arrays["scorer.offsets"] != UNUSED_OFFSET).sum())
        print_row(name, accuracy(errors(model, syllable_loop(), speech)), f"{gaussians:,}", *paper)


def bias_removal(lab: Lab, best: Recipe) -> None:
    """A model that was trained with no compensation is the baseline; the rest had CMS."""
    recipe, plain = changed(best, across_words=False), test_set("mandarin")
    bare = lab.train(
        dataclasses.replace(recipe, channel=ChannelSettings(method="none")), _corpus(lab)
    )
    model, speech = lab.train(recipe, _corpus(lab)), on_own_lines(plain)

    def row(name: str, paper: object, used: offhook.Model, estimate: str, **channel: Any) -> None:
        counts = errors(used.with_channel(**channel), syllable_loop(), speech, estimate=estimate)
        print_row(name, accuracy(counts), paper)

    print_heading("Tables 1 to 5", ["accuracy", "paper"])
    print_row("no compensation, plain lines", accuracy(errors(bare, syllable_loop(), plain)), "")
    row("no compensation (Table 1)", 43.9, bare, "live")
    for estimate, paper in (
        ("global", 43.0),
        ("speaker", 48.9),
        ("sentence", 46.0),
        ("sequential", 48.7),
    ):
        row(f"CMS, {estimate} bias", paper, model, estimate)
    row("CMS, sequential and live", "", model, "call")
    for codebook, size, hard, soft in (
        ("ad-hoc", 16, 46.8, None),
        ("ad-hoc", 32, 46.5, None),
        ("ad-hoc", 64, 46.3, 46.8),
        ("hierarchy", 64, 47.4, 47.7),
        ("phones", 64, 47.5, 47.9),
    ):
        name = f"SBR, {codebook}" + f" {size}" * (codebook == "ad-hoc")
        for decision, nearest, figure in (("hard", 1, hard), ("soft", 4, soft))[: 1 + bool(soft)]:
            channel = {"codebook": codebook, "codewords": size, "nearest": nearest}
            row(f"{name}, {decision}", figure, model, "sentence", method="sbr", **channel)
    for method, paper in (("sm", 45.6), ("sbr+sm", 47.9), ("cms+sm", 49.2)):
        row(
            method.upper(),
            paper,
            model,
            "speaker" if method == "cms+sm" else "sentence",
            method=method,
        )


def genders(lab: Lab) -> None:
    recipe = paper_recipe("english")
    stage = dataclasses.replace(
        recipe.stage[-1], realign=(), iterations=6, mixtures=MixtureSettings(gaussians=16)
    )
    recipe = dataclasses.replace(recipe, stage=(*recipe.stage, stage))
    print_heading("English", [f"word error, {sentences.headings()[0]}"])
    for name, variant in (
        ("one model, 16 Gaussians a state", recipe),
        (
            "a model for each gender, 8 each",
            changed(recipe, by_gender=True, mixtures={"gaussians": 8}),
        ),
    ):
        counts = errors(
            lab.train(variant, lab.books()), sentences.WORD_PAIRS, test_set("sentences")
        )
        print_row(name, word_error(counts))


def main() -> None:
    recipe = paper_recipe("shen-1998")
    with laboratory(__doc__) as lab:
        units(lab, recipe)
        bias_removal(lab, recipe)
        genders(lab)


if __name__ == "__main__":
    main()
