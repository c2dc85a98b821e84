"""The baseline against the improved system, on sentences and on connected digits.

python -m bench.studies.lee_1990
"""

import dataclasses

from bench.report import print_heading, print_row
from bench.studies import sentences
from bench.studies.lab import (
    Lab,
    changed,
    errors,
    laboratory,
    on_plain_lines,
    paper_recipe,
    sample_size,
    sentence_error,
    test_set,
    training_set,
    word_error,
)
from offhook.grammar import word_loop
from offhook_tools.corpus.manifest import is_set_aside
from offhook_tools.corpus.utterance import Utterance
from offhook_tools.train.recipes.recipe import LexiconSettings

DIGITS = ("oh", "zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
FIRST_DERIVATIVES = {"derivatives": 1, "energy": ()}


def continuous_speech(lab: Lab) -> None:
    improved = paper_recipe("lee-1990")
    older = changed(improved, front_end=FIRST_DERIVATIVES)
    print_heading("word error", ["states", *sentences.headings(), "paper, word pairs"])
    for name, recipe, paper in (
        (
            "baseline: within words, 24 features",
            changed(older, across_words=False, by_position=False),
            8.7,
        ),
        ("units across words", changed(older, by_position=False), ""),
        ("and by position", older, ""),
        ("improved: and 38 features", improved, 4.6),
    ):
        model = lab.train(recipe, lab.books())
        print_row(name, f"{model.units.state_count:,}", *sentences.both_tasks(model), paper)


def _is_digits(utterance: Utterance) -> bool:
    return set(utterance.words or ()) <= set(DIGITS)


def connected_digits(lab: Lab) -> None:
    """The test set has few strings of digits, so a third of the training speakers join it."""
    strings, paper = (
        [u for u in training_set("spelling") if _is_digits(u)],
        paper_recipe("lee-1990"),
    )
    corpus = lab.corpus(
        "strings", lambda: on_plain_lines([u for u in strings if not is_set_aside(u.speaker, 0.33)])
    )
    tested = [token for token in test_set("spelling") if _is_digits(token[0])]
    tested += on_plain_lines([u for u in strings if is_set_aside(u.speaker, 0.33)])
    stage = dataclasses.replace(paper.stage[0], share=1.0, front_end=paper.stage[-1].front_end)
    improved = dataclasses.replace(paper, lexicon=LexiconSettings("none"), stage=(stage,))
    print_heading(f"connected digits ({sample_size(tested)})", ["word error", "string error"])
    for name, recipe in (
        ("24 features", changed(improved, front_end=FIRST_DERIVATIVES)),
        ("38 features", improved),
    ):
        counts = errors(lab.train(recipe, corpus), word_loop(DIGITS), tested, beam=30)
        print_row(name, word_error(counts), sentence_error(counts))


def main() -> None:
    with laboratory(__doc__) as lab:
        continuous_speech(lab)
        connected_digits(lab)


if __name__ == "__main__":
    main()
