"""Codebooks, context, smoothing, the summing search and speaker dependence: Tables 1 and 3 to 5.

python -m bench.studies.byblos
"""

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import offhook
from bench.report import print_heading, print_row
from bench.studies.lab import Lab, changed, laboratory, paper_recipe
from bench.studies.scores import Scores, by_sentence, sample_size, scored, total, word_error
from bench.studies.sentences import Both, Sentences, print_headings, print_scores
from bench.studies.speech import as_tested, on_plain_lines, vocabulary
from bench.tuning_sets import corpus_parts, covering, word_pairs
from offhook_tools.corpus.manifest import read_corpus
from offhook_tools.corpus.store import iter_audio
from offhook_tools.train.recipes.recipe import Recipe
from offhook_tools.train.recipes.stage import MixtureSettings

SPEAKERS = ("bdl", "slt", "kathleen")  # who all read the prompts of CMU ARCTIC
_TRAINING_SENTENCES = 600  # as in the paper
# Counts that suit half an hour would give the whole corpus 100,000 states.
_MANY_SPEAKERS = {"least_tokens": 100, "word_tokens": 300}
_SEVEN_TIMES = 0.15  # of that corpus


class Speaker(NamedTuple):
    corpus: Path
    sentences: Sentences


def arctic_speakers(lab: Lab) -> list[Speaker]:
    """Prompts that hold 1,000 words are kept from all training, and each is tested on one voice."""
    rng, grammar, readers = np.random.default_rng(0), lab.folder / "arctic.arpa", []
    everyone = corpus_parts("readers")[0]
    for name in SPEAKERS:
        readers.append({u.words: u for u in everyone if u.speaker == name})
    common = [u for words, u in readers[0].items() if all(words in own for own in readers)]
    chosen = covering(common, rng)
    grammar.write_text(word_pairs(chosen, rng))
    prompts = [u.words for u in chosen]
    shares = [
        as_tested([own[words] for words in prompts[turn :: len(readers)]])
        for turn, own in enumerate(readers)
    ]
    words, speakers = vocabulary([token for share in shares for token in share]), []
    for name, own, tested in zip(SPEAKERS, readers, shares, strict=True):
        kept = [u for said, u in own.items() if said not in prompts][:_TRAINING_SENTENCES]
        corpus = lab.corpus(name, functools.partial(on_plain_lines, kept))
        speakers.append(Speaker(corpus, Sentences(tested, grammar, words)))
    return speakers


def pooled(speakers: list[Speaker], model_for: Callable[[Path], offhook.Model]) -> Both:
    pairs: Scores = {}
    loop: Scores = {}
    for corpus, sentences in speakers:
        own = sentences.scores(model_for(corpus))
        pairs, loop = pairs | own[0], loop | own[1]
    return pairs, loop


def systems(lab: Lab, recipe: Recipe, speakers: list[Speaker]) -> Both:
    def trained(variant: Recipe) -> Both:
        return pooled(speakers, functools.partial(lab.train, variant))

    mixtures = MixtureSettings("forward-backward", gaussians=8, frames_per_gaussian=30)
    continuous = dataclasses.replace(
        changed(recipe, discrete=None, mixtures=mixtures, iterations=6, least_tokens=30),
        search=paper_recipe("english").search,
    )
    search = dataclasses.replace(recipe.search, sum_paths=False)
    no_context = changed(recipe, units="phones", word_tokens=None, across_words=True)
    baseline = trained(recipe)
    print_headings("word error", baseline, "paper")
    print_scores("three codebooks", baseline, None, "3.6, 18.0")
    for name, variant, paper in (
        (
            "Viterbi in place of summing",
            dataclasses.replace(recipe, search=search),
            "a little more",
        ),
        (
            "one codebook (Table 1)",
            changed(recipe, discrete={"codebooks": ("cepstra",)}),
            "7.5, 32.4",
        ),
        ("no context", no_context, "twice the errors"),
        ("no interpolation", changed(recipe, discrete={"interpolate": False}), ""),
        ("continuous densities", continuous, "5.5 against 3.4"),
        ("smoothed (Table 5)", changed(recipe, discrete={"smooth": True}), "3.0, 19.2"),
    ):
        print_scores(name, trained(variant), baseline, paper)
    return baseline


def many_speakers(lab: Lab, speakers: list[Speaker], dependent: Both) -> None:
    recipe = changed(paper_recipe("byblos"), **_MANY_SPEAKERS)
    model = lab.train(recipe, lab.english())
    lesser = lab.train(changed(recipe, share=_SEVEN_TIMES, least_tokens=30), lab.english())
    print_headings("trained on", dependent, "paper")
    print_scores("the speaker's half hour", dependent, None, 3.4)
    print_scores("others, 7 times as much", pooled(speakers, lambda _: lesser), dependent, "8.9")
    print_scores("others, 45 times as much", pooled(speakers, lambda _: model), dependent, "")
    scores = Sentences.of_test_set().scores(model)
    print_headings("`test/sentences`", scores)
    print_scores("others, 24 hours", scores, None)


def by_speaker(scores: Scores) -> None:
    kinds = ["substituted", "deleted", "inserted", "word error", "sentence error"]
    print_heading("Table 3: speaker", ["words", *kinds])
    for speaker in (*SPEAKERS, "all"):
        own = {name: score for name, score in scores.items() if speaker in ("all", score.speaker)}
        counts = total(own)
        errors = (counts.substitutions, counts.deletions, counts.insertions)
        shares = (f"{100 * count / counts.words:.1f}" for count in errors)
        print_row(speaker, counts.words, *shares, word_error(own), word_error(by_sentence(own)))
    print_row("paper", "", 1.5, 0.5, 0.3, 2.9, 20.0)


def on_training_data(lab: Lab, recipe: Recipe, speakers: list[Speaker]) -> None:
    rng, grammar, scores = np.random.default_rng(0), lab.folder / "training.arpa", Scores()
    for corpus, _ in speakers:
        chosen = covering(read_corpus(corpus), rng)
        grammar.write_text(word_pairs(chosen, rng))
        speech = list(iter_audio(chosen[:: len(speakers)]))
        scores |= scored(lab.train(recipe, corpus), grammar, speech)
    print_heading("Table 4", ["word error", "sentence error", "paper"])
    cells = word_error(scores), word_error(by_sentence(scores))
    print_row(f"training data ({sample_size(scores)})", *cells, "0.5, 2.7")


def main() -> None:
    with laboratory(__doc__) as lab:
        recipe, speakers = lab.aligned(paper_recipe("byblos")), arctic_speakers(lab)
        dependent = systems(lab, recipe, speakers)
        by_speaker(dependent[0])
        on_training_data(lab, recipe, speakers)
        many_speakers(lab, speakers, dependent)


if __name__ == "__main__":
    main()
