"""The baseline against the improved system, on sentences and on connected digits.

python -m bench.studies.lee_1990
"""

import dataclasses

from bench.report import print_heading, print_row
from bench.studies.lab import Lab, changed, laboratory, paper_recipe
from bench.studies.scores import by_sentence, gain, sample_size, scored, word_error
from bench.studies.sentences import Sentences, print_headings, print_scores
from bench.studies.speech import spelling_by_speaker
from offhook.grammar import word_loop
from offhook_tools.train.recipes.recipe import LexiconSettings

DIGITS = ("oh", "zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
FIRST_DERIVATIVES = {"derivatives": 1, "energy": ()}


def continuous_speech(lab: Lab) -> None:
    improved, sentences, last = paper_recipe("lee-1990"), Sentences.of_test_set(), None
    older = changed(improved, front_end=FIRST_DERIVATIVES)
    baseline = changed(older, across_words=False, by_position=False)
    for name, recipe, paper in (
        ("baseline: within words, 24 features", baseline, 8.7),
        ("units across words and by position", older, ""),
        ("improved: and 38 features", improved, 4.6),
    ):
        model = lab.train(recipe, lab.english())
        scores = sentences.scores(model)
        if last is None:
            print_headings("word error", scores, "states", "paper, word pairs")
        print_scores(name, scores, last, f"{model.units.state_count:,}", paper)
        last = scores


def connected_digits(lab: Lab) -> None:
    strings, tested = spelling_by_speaker(lambda u: set(u.words or ()) <= set(DIGITS))
    paper, corpus = paper_recipe("lee-1990"), lab.corpus("strings", strings.copy)
    stage = dataclasses.replace(paper.stage[0], share=1.0, front_end=paper.stage[-1].front_end)
    improved = dataclasses.replace(paper, lexicon=LexiconSettings("none"), stage=(stage,))
    older, newer = (
        scored(lab.train(recipe, corpus), word_loop(DIGITS), tested, beam=30)
        for recipe in (changed(improved, front_end=FIRST_DERIVATIVES), improved)
    )
    print_heading(f"digits ({sample_size(older)})", ["word error", "gain", "string error", "gain"])
    print_row("24 features", word_error(older), "", word_error(by_sentence(older)), "")
    whole = by_sentence(newer)
    cells = word_error(whole), gain(whole, by_sentence(older))
    print_row("38 features", word_error(newer), gain(newer, older), *cells)


def main() -> None:
    with laboratory(__doc__) as lab:
        continuous_speech(lab)
        connected_digits(lab)


if __name__ == "__main__":
    main()
