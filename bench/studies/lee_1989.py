"""Whole words, phones and acoustic segments at 6.67 kHz: Tables I and II, and enrolment.

python -m bench.studies.lee_1989
"""

import dataclasses
from pathlib import Path

import numpy as np

import offhook
from bench.report import print_heading, print_row
from bench.studies.lab import Lab, changed, laboratory, paper_recipe
from bench.studies.scores import Scores, accuracy, gain, marked
from bench.studies.speech import (
    Speech,
    digit_speakers,
    digit_takes,
    on_plain_lines,
    training_set,
    vocabulary,
)
from offhook.network.layouts import Spellings
from offhook_tools.corpus.utterance import Utterance
from offhook_tools.train.data.features import Listener
from offhook_tools.train.data.transcription import transcribe, unit_loop
from offhook_tools.train.enrolment import Enroller
from offhook_tools.train.recipes.recipe import LexiconSettings, Recipe

TOP = 5
TEST_TAKES = range(3, 12)
TABLE_I = {
    "whole words": "95.1, 99.6",
    "256 segment units": "89.3, 98.3",
    "128 segment units": "88.3, 98.3",
    "64 segment units": "85.5, 98.1",
    "phones": "81.6, 95.8",
    "32 segment units": "79.2, 96.9",
}
_MOST_UNITS_FOR_DIGITS = 128  # thirty digits have few more segments than this

Ranks = list[tuple[Utterance, int]]


def recipe_for(units: str, lab: Lab, words: list[str]) -> Recipe:
    recipe = paper_recipe("lee-1989")
    if units == "whole words":
        return recipe
    if units == "phones":
        found, path = (
            offhook.load_model().lexicon.pronounce(words).by_word,
            lab.folder / "words.dict",
        )
        path.write_text("".join(f"{word} {' '.join(found[word][0])}\n" for word in words))
        return dataclasses.replace(
            recipe, lexicon=LexiconSettings(str(path), letter_to_sound=False)
        )
    return dataclasses.replace(
        changed(
            recipe,
            states_per_phone=1,
            iterations=4,
            realign=(2, 3, 4),
            mixtures={"gaussians": 1, "variance_floor": 0.1},
        ),
        lexicon=LexiconSettings("none", segment_units=int(units.split()[0]), derived=3),
        front_end=dataclasses.replace(recipe.front_end, cepstra=17, derivatives=0, energy=()),
        search=dataclasses.replace(recipe.search, state_duration_weight=0, word_duration_cost=0),
    )


def ranks(model: offhook.Model, speech: Speech, lexicon: Spellings | None = None) -> Ranks:
    """Return the place of each right word among the candidates, or TOP."""
    network, found = (
        offhook.compile_grammar(vocabulary(speech), model, lexicon=lexicon, warn=False),
        [],
    )
    for utterance, samples in speech:
        call = offhook.Recognizer(model, network, whole=True, threshold=0, nbest=TOP)
        [result] = call.feed(samples) + call.finish()
        texts = [(alternative.text,) for alternative in result.alternatives]
        found.append((utterance, texts.index(utterance.words) if utterance.words in texts else TOP))
    return found


def within(found: Ranks, top: int = 1) -> Scores:
    return marked([utterance for utterance, _ in found], [rank < top for _, rank in found])


def digit_model(lab: Lab, units: str, speaker: str, takes: int) -> offhook.Model:
    speech = digit_takes(speaker, range(takes))
    corpus = lab.corpus(f"{speaker}-{takes}", lambda: speech)
    return lab.train(recipe_for(units, lab, vocabulary(speech)), corpus)


def _split_words(lab: Lab) -> tuple[Path, list[str], Speech]:
    """Test each word that several speakers say on one of them, and train on all that is left."""
    everything, tested = list(on_plain_lines(training_set("words"))), {}
    words = [utterance.words for utterance, _ in everything]
    for index in np.random.default_rng(0).permutation(len(words)).tolist():
        if words.count(words[index]) > 1:
            tested[words[index]] = index
    kept = [token for index, token in enumerate(everything) if index not in tested.values()]
    return (
        lab.corpus("words", lambda: kept),
        vocabulary(kept),
        [everything[n] for n in tested.values()],
    )


def table_one(lab: Lab) -> None:
    corpus, words, tokens = _split_words(lab)
    digits = sum(len(digit_takes(speaker, TEST_TAKES)) for speaker in digit_speakers())
    own, others = f"digits ({digits})", f"words ({len(tokens)})"
    print_heading(
        "Table I",
        [f"{own}, top 1", "gain", f"{others}, top 1", "gain", "top 5", "paper, top 1 and 5"],
    )
    firsts: dict[str, Scores] = {}

    def against_first(task: str, found: Ranks) -> list[str]:
        scores = within(found)
        return [accuracy(scores), gain(scores, firsts.setdefault(task, scores))]

    for units, paper in TABLE_I.items():
        cells = ["", ""]
        if not units[0].isdigit() or int(units.split()[0]) <= _MOST_UNITS_FOR_DIGITS:
            found = [
                rank
                for speaker in digit_speakers()
                for rank in ranks(
                    digit_model(lab, units, speaker, 3), digit_takes(speaker, TEST_TAKES)
                )
            ]
            cells = against_first(own, found)
        found = ranks(lab.train(recipe_for(units, lab, words), corpus), tokens)
        print_row(units, *cells, *against_first(others, found), accuracy(within(found, TOP)), paper)


def derived(model: offhook.Model, speech: Speech, keep_listed: bool) -> Spellings:
    listed, loop = model.lexicon.pronounce(vocabulary(speech)).by_word, unit_loop(model)
    entries = {word: list(own) if keep_listed else [] for word, own in listed.items()}
    for utterance, samples in speech:
        entries["".join(utterance.words or ())] += transcribe(
            model, loop, Listener.of(model).hear(samples)
        )
    return entries


def table_two(lab: Lab) -> None:
    rows = [  # the units, how many takes give derived entries, and whether the listed ones stay
        ("whole words", "whole words", 0, True, 87.9),
        ("phones, PL", "phones", 0, True, 81.0),
        ("phones, 1 APL", "phones", 1, False, 77.3),
        ("phones, PL and 1 APL", "phones", 1, True, 83.2),
        ("32 segment units, 1 AL", "32 segment units", 1, False, 77.6),
        ("phones, PL and 3 APL", "phones", 3, True, 83.4),
        ("32 segment units, 3 AL", "32 segment units", 3, False, 88.1),
    ]
    print_heading("Table II: models from one take", ["digits", "gain", "paper"])
    firsts: dict[str, Scores] = {}
    for name, units, takes, keep_listed, paper in rows:
        found = []
        for speaker in digit_speakers():
            model = digit_model(lab, units, speaker, 1)
            lexicon = (
                derived(model, digit_takes(speaker, range(takes)), keep_listed) if takes else None
            )
            found += ranks(model, digit_takes(speaker, TEST_TAKES), lexicon)
        scores = within(found)
        print_row(name, accuracy(scores), gain(scores, firsts.setdefault(units, scores)), paper)


def enrolment() -> None:
    print_heading("enrolled under made-up spellings", ["one take", "three takes"])
    for model in map(offhook.load_model, ("en-us", "en-us-gmm")):
        enroller, cells = Enroller(model), []
        for takes in (1, 3):
            found = []
            for speaker in digit_speakers():
                known, tested = (
                    _renamed(digit_takes(speaker, r)) for r in (range(takes), TEST_TAKES)
                )
                lexicon = {
                    name: enroller.entries({u.id: x for u, x in known if u.words == (name,)})
                    for name in vocabulary(known)
                }
                found += ranks(model, tested, lexicon)
            cells.append(accuracy(within(found)))
        print_row(model.name, *cells)


def _renamed(speech: Speech) -> Speech:
    return [
        (dataclasses.replace(u, words=(f"qx{''.join(u.words or ())[::-1]}",)), x) for u, x in speech
    ]


def main() -> None:
    with laboratory(__doc__) as lab:
        table_one(lab)
        table_two(lab)
    enrolment()


if __name__ == "__main__":
    main()
