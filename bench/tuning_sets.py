"""Write sets for tuning, from the speakers that a recipe sets aside and from `train/words`.

    python -m bench.tuning_sets FOLDER

Each is written twice: through a plain telephone band, and as `NAME-rough` through random lines.
`voices-fast` is spoken 1.3 to 1.6 times faster, and `digits` are cut from the strings.
"""

import argparse
import dataclasses
import functools
import itertools
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import soundfile

import offhook
from bench.tasks import CALLS_RECIPE, SPEECH, new_noises
from offhook_tools.corpus.line import Line, LineSettings
from offhook_tools.corpus.manifest import read_corpus
from offhook_tools.corpus.store import iter_audio
from offhook_tools.corpus.utterance import Utterance
from offhook_tools.train.recipes.recipe import read_recipe

PLAIN = LineSettings.only(
    band=1,
    low_edge_hz=300,
    high_edge_hz=3400,
    edge_db_per_octave=24,
    g711=1,
    level=1,
    level_db=(-40, -15),
)
ROUGH = LineSettings(clean=0, speed=0, snr_db=(8, 25), gsm=0.5, noise_kinds=("recorded",))
UNLEVELLED = dataclasses.replace(PLAIN, level=0)
FAST = dataclasses.replace(PLAIN, tempo=1, tempo_factor=(1.3, 1.6))
_WORD_PAIR_VOCABULARY, _PERPLEXITY = 1000, 60
_DIGITS = ("zero", "oh", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_DIGIT_TAKES = 4  # few strings are set aside, so each meets several lines
_noises = functools.cache(new_noises)


def _vocabulary(utterances: Sequence[Utterance]) -> list[str]:
    return sorted({word for utterance in utterances for word in utterance.words or ()})


def _choice(words: Sequence[str], repeat: str = "") -> str:
    return f"#JSGF V1.0;\ngrammar tuning;\npublic <answer> = ({' | '.join(words)}){repeat};\n"


def word_pairs(utterances: Sequence[Utterance], rng: np.random.Generator) -> str:
    """Allow the pairs that the sentences hold, and random others up to the perplexity."""
    words = _vocabulary(utterances)
    followers: dict[str, set[str]] = {word: set() for word in ["<s>", *words]}
    for utterance in utterances:
        said = ["<s>", *(utterance.words or ()), "</s>"]
        for word, follower in itertools.pairwise(said):
            followers[word].add(follower)
    pairs = []
    for word, allowed in followers.items():
        allowed.update(rng.permutation(words)[: max(0, _PERPLEXITY - len(allowed))].tolist())
        pairs += [f"{-math.log10(len(allowed)):.4f} {word} {other}" for other in sorted(allowed)]
    singles = ["-3 </s>", "-99 <s> -99", *(f"-3 {word} -99" for word in words)]
    counts = ["\\data\\", f"ngram 1={len(singles)}", f"ngram 2={len(pairs)}"]
    return "\n".join(
        [*counts, "", "\\1-grams:", *singles, "", "\\2-grams:", *pairs, "", "\\end\\\n"]
    )


def covering(utterances: Sequence[Utterance], rng: np.random.Generator) -> list[Utterance]:
    chosen: list[Utterance] = []
    for index in rng.permutation(len(utterances)):
        if len(_vocabulary(chosen)) >= _WORD_PAIR_VOCABULARY:
            break
        chosen.append(utterances[index])
    return chosen


def _write(
    folder: Path, utterances: Sequence[Utterance], grammar: str, line: LineSettings, takes: int = 1
) -> None:
    """Send each utterance through so many lines."""
    folder.mkdir(parents=True, exist_ok=True)
    rng, noises, written = np.random.default_rng(0), _noises(), dict[str, Utterance]()
    for utterance, samples in iter_audio(sorted(utterances, key=lambda utterance: utterance.path)):
        for _ in range(takes):
            name = f"{len(written):05}"
            written[name] = utterance
            heard = Line.draw(line, rng, noises).transmit(samples, rng)
            soundfile.write(folder / f"{name}.wav", heard, 8000)
    tables = {
        "wav.scp": [f"{name} {name}.wav" for name in written],
        "text": [f"{name} {' '.join(u.words or ())}" for name, u in written.items()],
        "utt2spk": [f"{name} {u.speaker}" for name, u in written.items()],
        "grammar.jsgf" if grammar.startswith("#") else "grammar.arpa": [grammar],
    }
    for name, lines in tables.items():
        (folder / name).write_text("\n".join([*lines, ""]))


def corpus_parts(name: str) -> tuple[list[Utterance], list[Utterance]]:
    """Return all of one of the recipe's corpora, and the part that it sets aside."""
    recipe = read_recipe(CALLS_RECIPE)
    [corpus] = [corpus for corpus in recipe.corpus if Path(corpus.path).stem == name]
    path = Path(recipe.corpus_folder, corpus.path)
    if not path.exists():
        raise SystemExit(f"{path}: not found; models/recipes/list_sources.py writes it")
    everyone = read_corpus(path)
    return everyone, [u for u in everyone if corpus.sets_aside(u, recipe.set_aside)]


def _single_digits(strings: Sequence[Utterance]) -> list[Utterance]:
    """Cut strings at the word boundaries that the aligner finds."""
    aligner, digits = offhook.load_model("en-us-gmm"), []
    for utterance, samples in iter_audio(sorted(strings, key=lambda utterance: utterance.path)):
        network = offhook.compile_grammar([" ".join(utterance.words or ())], aligner)
        call = offhook.Recognizer(aligner, network, whole=True, threshold=0)
        origin = utterance.start or 0
        digits += [
            dataclasses.replace(
                utterance, words=(w.word,), start=origin + w.start, end=origin + w.end
            )
            for w in (call.feed(samples) + call.finish())[0].words
        ]
    return digits


def write_sets(folder: Path) -> None:
    rng, sets = np.random.default_rng(0), {}
    for name, repeat in (("commands", ""), ("spelling", "+")):
        everyone, aside = corpus_parts(name)
        sets[name] = aside, _choice(_vocabulary(everyone), repeat)
    for name, corpus in (("books", "books"), ("voices", "voices"), ("accents", "learners")):
        aside = covering(corpus_parts(corpus)[1], rng)
        sets[name] = aside, word_pairs(aside, rng)
    everyone = read_corpus(SPEECH / "train" / "words")
    words = _vocabulary(everyone)[::4]
    sets["words"] = [u for u in everyone if u.words and u.words[0] in words], _choice(words)
    aside = corpus_parts("spelling")[1] + corpus_parts("learners")[1]
    strings = [u for u in aside if u.words and len(u.words) > 1 and set(u.words) <= set(_DIGITS)]
    sets["digit-strings"] = strings, _choice(_DIGITS, "+")
    for name, (utterances, grammar) in sets.items():
        takes = _DIGIT_TAKES if utterances is strings else 1
        _write(folder / name, utterances, grammar, PLAIN, takes)
        _write(folder / f"{name}-rough", utterances, grammar, ROUGH, takes)
    _write(folder / "digits", _single_digits(strings), _choice(_DIGITS), UNLEVELLED)
    _write(folder / "voices-fast", *sets["voices"], FAST)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    write_sets(parser.parse_args().folder)


if __name__ == "__main__":
    main()
