"""Write sets for tuning, from the speakers that a recipe sets aside and from `train/words`.

    python -m bench.tuning_sets FOLDER

Each is written twice: through a plain telephone band, and as `NAME-rough` through random lines.
"""

import argparse
import itertools
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import soundfile

from bench.tasks import RECIPE, SPEECH, new_noises
from offhook_tools.corpus.line import Line, LineSettings
from offhook_tools.corpus.manifest import is_set_aside, read_corpus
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
_WORD_PAIR_VOCABULARY, _PERPLEXITY = 1000, 60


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
    folder: Path, utterances: Sequence[Utterance], grammar: str, noises: list[np.ndarray]
) -> None:
    audio = list(iter_audio(sorted(utterances, key=lambda utterance: utterance.path)))
    for place, settings in ((folder, PLAIN), (folder.with_name(f"{folder.name}-rough"), ROUGH)):
        place.mkdir(parents=True, exist_ok=True)
        rng = np.random.default_rng(0)
        for utterance, samples in audio:
            heard = Line.draw(settings, rng, noises).transmit(samples, rng)
            soundfile.write(place / f"{utterance.id}.wav", heard, 8000)
        (place / "wav.scp").write_text("".join(f"{u.id} {u.id}.wav\n" for u, _ in audio))
        (place / "text").write_text(
            "".join(f"{u.id} {' '.join(u.words or ())}\n" for u, _ in audio)
        )
        (place / "utt2spk").write_text("".join(f"{u.id} {u.speaker}\n" for u, _ in audio))
        (place / ("grammar.jsgf" if grammar.startswith("#") else "grammar.arpa")).write_text(
            grammar
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    share, rng, noises = read_recipe(RECIPE).set_aside, np.random.default_rng(0), new_noises()
    for name, repeat in (("commands", ""), ("spelling", "+"), ("books", None), ("voices", None)):
        everyone = read_corpus(SPEECH / "train" / name)
        aside = [utterance for utterance in everyone if is_set_aside(utterance.speaker, share)]
        if repeat is None:
            aside = covering(aside, rng)
        grammar = (
            word_pairs(aside, rng) if repeat is None else _choice(_vocabulary(everyone), repeat)
        )
        _write(folder / name, aside, grammar, noises)
    everyone = read_corpus(SPEECH / "train" / "words")
    words = _vocabulary(everyone)[::4]
    _write(
        folder / "words",
        [u for u in everyone if u.words and u.words[0] in words],
        _choice(words),
        noises,
    )


if __name__ == "__main__":
    main()
