"""Mandarin units, MCE and bias removal: Tables 1 to 7 and Figure 4; and gender, in English.

python -m bench.studies.shen_1998
"""

import dataclasses
from pathlib import Path
from typing import Any

from bench.report import print_heading, print_row
from bench.studies.lab import Lab, changed, followed, laboratory, paper_recipe
from bench.studies.pitch import HIGH_HZ, high_voices, median_pitch
from bench.studies.scores import Scores, accuracy, gain, sample_size, scored, word_error
from bench.studies.sentences import WORD_PAIRS
from bench.studies.speech import as_tested, kept_speakers, on_own_lines, on_plain_lines, test_set
from bench.tasks import syllable_loop
from offhook.acoustic.mixtures import UNUSED_OFFSET
from offhook.channel.settings import ChannelSettings
from offhook_tools.train.recipes.recipe import LexiconSettings, Recipe
from offhook_tools.train.recipes.stage import MixtureSettings, Stage

_MCE = Stage(3, "same", mixtures=MixtureSettings("mce", iteration_shards=3))
_GENDERED_SHARE = 0.3  # of the English corpus


def _corpus(lab: Lab) -> Path:
    return lab.corpus("mandarin", lambda: on_plain_lines(kept_speakers("mandarin")))


def units(lab: Lab, best: Recipe) -> Scores:
    """Each row is compared with right biphones across syllables, the paper's best."""
    finals = dataclasses.replace(best, lexicon=LexiconSettings("initials-finals"))

    def row(name: str, recipe: Recipe, over: Scores | None, *paper: object) -> Scores:
        model = lab.train(recipe, _corpus(lab))
        scores = scored(model, syllable_loop(), test_set("mandarin"), estimate="speaker")
        gaussians = int((model.arrays["scorer.offsets"] != UNUSED_OFFSET).sum())
        if over is None:
            headings = ["accuracy", "gain", "Gaussians", "paper", "its Gaussians"]
            print_heading(f"units ({sample_size(scores)})", headings)
        print_row(name, accuracy(scores), gain(scores, over), f"{gaussians:,}", *paper)
        return scores

    first = row("right biphones across syllables", best, None, 58.6, "7,701")
    left = changed(best, units="left-biphones", across_words=False)
    for name, recipe, *paper in (
        ("the same, with MCE", followed(best, _MCE), 59.5, ""),
        ("left biphones within syllables", left, 43.4, ""),
        ("right biphones within syllables", changed(best, across_words=False), 49.2, ""),
        ("triphones with back-off", changed(best, units="counted-triphones"), 56.8, "55,272"),
        ("demiphones", changed(best, units="demiphones"), 57.0, "10,480"),
        ("Initial/Finals within syllables", changed(finals, across_words=False), 50.7, ""),
        ("Initial/Finals across syllables", finals, 55.5, "over 15,400"),
        ("with later methods", paper_recipe("shen-1998-extended"), "", ""),
    ):
        row(name, recipe, first, *paper)
    return first


def by_pitch(scores: Scores) -> None:
    trained = [median_pitch(x) > HIGH_HZ for _, x in as_tested(kept_speakers("mandarin")[::15])]
    high = high_voices(test_set("mandarin"))
    print_heading("voices", ["of the training sentences", "accuracy", "sample"])
    for is_high, name in enumerate((f"up to {HIGH_HZ} Hz", "higher")):
        own = {key: score for key, score in scores.items() if (score.speaker in high) == is_high}
        share = trained.count(bool(is_high)) / len(trained)
        print_row(name, f"{share:.0%}", accuracy(own), sample_size(own))


def bias_removal(lab: Lab, best: Recipe) -> None:
    """A model that was trained with no compensation is the baseline; the rest had CMS."""
    recipe, plain = changed(best, across_words=False), test_set("mandarin")
    bare = lab.train(
        dataclasses.replace(recipe, channel=ChannelSettings(method="none")), _corpus(lab)
    )
    model, speech = lab.train(recipe, _corpus(lab)), on_own_lines(plain)

    baseline = scored(bare, syllable_loop(), speech)

    def row(name: str, paper: object, estimate: str, **channel: Any) -> None:
        scores = scored(model.with_channel(**channel), syllable_loop(), speech, estimate=estimate)
        print_row(name, accuracy(scores), gain(scores, baseline), paper)

    print_heading("Tables 1 to 5", ["accuracy", "gain", "paper"])
    print_row("no compensation (Table 1)", accuracy(baseline), "", 43.9)
    matched = scored(bare, syllable_loop(), plain)
    print_row("the same, on plain lines", accuracy(matched), gain(matched, baseline), "")
    for estimate, paper in (
        ("global", 43.0),
        ("speaker", 48.9),
        ("sentence", 46.0),
        ("sequential", 48.7),
    ):
        row(f"CMS, {estimate} bias", paper, estimate)
    row("CMS, sequential and live", "", "call")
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
            row(f"{name}, {decision}", figure, "sentence", method="sbr", **channel)
    for method, paper in (("sm", 45.6), ("sbr+sm", 47.9), ("cms+sm", 49.2)):
        row(method.upper(), paper, "speaker" if method == "cms+sm" else "sentence", method=method)


def genders(lab: Lab) -> None:
    stage = Stage(6, states=1000, share=_GENDERED_SHARE, mixtures=MixtureSettings(gaussians=16))
    recipe = followed(paper_recipe("english"), stage)
    one, two = (
        scored(lab.train(each, lab.english()), WORD_PAIRS, test_set("sentences"), estimate="call")
        for each in (recipe, changed(recipe, by_gender=True, mixtures={"gaussians": 8}))
    )
    print_heading(f"models ({sample_size(one)})", ["word error", "gain"])
    print_row("one, with 16 Gaussians a state", word_error(one), "")
    print_row("one for each gender, with 8, searched side by side", word_error(two), gain(two, one))


def main() -> None:
    recipe = paper_recipe("shen-1998")
    with laboratory(__doc__) as lab:
        by_pitch(units(lab, recipe))
        bias_removal(lab, recipe)
        genders(lab)


if __name__ == "__main__":
    main()
