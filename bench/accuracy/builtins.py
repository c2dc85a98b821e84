"""What the builtins' breadth costs plain answers, against a grammar of the plain words alone.

    python -m bench.builtins [--sets FOLDER] [--model NAME]

Each cell gives the plain grammar's figure, then the builtin's. `right` ignores the threshold.
"""

import calendar
import functools
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import offhook
from bench.report import command_line, print_heading, print_row
from bench.tasks import SPEECH, Task, chunked
from offhook.grammar import Grammar, load_grammar, parse_grammar
from offhook.grammar.words import DIGIT_NAMES

Words = Sequence[str]

_DIGITS = {name: str(digit) for digit, name in enumerate(DIGIT_NAMES)} | {"oh": "0"}
_LETTERS = {letter: letter.upper() for letter in "abcdefghijklmnopqrstuvwxyz"}
_CHARACTERS = _DIGITS | _LETTERS | {"a.": "A"}
_DIGIT = f"({' | '.join(_DIGITS)})"
_PLAIN_RULES = {
    "digits": f"{_DIGIT}+",
    "boolean": "yes | no",
    "currency": f"{_DIGIT}+ dollars",
    "date": f"({' | '.join(calendar.month_name[1:]).lower()}) {_DIGIT}+",
}
_TEST_SETS = ("digits", "commands", "spelling", "sentences")
_TUNING_SETS = ("commands", "spelling", "digit-strings", "accents")
_MOST_OF_OTHER_SPEECH = 300


class Trial(NamedTuple):
    """One kind of answer, and the two grammars for it, given how many words were said."""

    answers: str
    fits: Callable[[Words], bool]
    builtin: Callable[[int], str]
    plain: Callable[[int], str]
    value: Callable[[Words], Any]  # of plain words
    is_refusable: bool = False  # no value is right


def _spelled(words: Words) -> str:
    return "".join(_CHARACTERS[word] for word in words)


def _is_digits(words: Words, least: int = 1, most: int = 100) -> bool:
    return least <= len(words) <= most and _DIGITS.keys() >= set(words)


def _is_code(words: Words) -> bool:
    return _CHARACTERS.keys() >= set(words) and not _is_digits(words)


def _is_other(words: Words) -> bool:
    return not any(_grammar(f"builtin:{kind}").interpret(words) for kind in _PLAIN_RULES)


def _trials() -> Iterator[Trial]:
    character = f"({' | '.join(sorted(_CHARACTERS.keys() - {'a'}))})"
    lone, string = functools.partial(_is_digits, most=1), functools.partial(_is_digits, least=3)
    yield Trial(
        "yes or no",
        lambda words: list(words) in (["yes"], ["no"]),
        lambda _: "boolean",
        lambda _: "yes | no",
        lambda words: words[0] == "yes",
    )
    yield Trial("one digit", lone, lambda _: "digits?length=1", lambda _: _DIGIT, _spelled)
    for answers, fits, kind in [
        ("one digit", lone, "digits"),
        ("one digit", lone, "number"),
        ("strings", string, "digits"),
        ("strings", string, "phone"),
    ]:
        yield Trial(answers, fits, functools.partial(_same, kind), lambda _: _DIGIT + "+", _spelled)
    for answers, more in [("strings", 0), ("strings a digit short", 1), ("a digit too long", -1)]:
        builtin, plain = (functools.partial(f, more) for f in (_of_length, _digits_of_length))
        yield Trial(answers, string, builtin, plain, _spelled, is_refusable=more != 0)
    for kind, rule in _PLAIN_RULES.items():
        builtin, plain = (functools.partial(_same, source) for source in (kind, rule))
        yield Trial("other speech", _is_other, builtin, plain, _spelled, is_refusable=True)
    yield Trial("codes", _is_code, lambda _: "alphanumeric", lambda _: character + "+", _spelled)


def _same(kind: str, _: int) -> str:
    return kind


def _of_length(more: int, count: int) -> str:
    return f"digits?length={count + more}"


def _digits_of_length(more: int, count: int) -> str:
    return _DIGIT * (count + more)


@functools.cache
def _grammar(source: str) -> Grammar:
    if source.startswith("builtin:"):
        return load_grammar(source)
    return parse_grammar(f"#JSGF V1.0; grammar plain; public <answer> = {source};")


@functools.cache
def _network(source: str, model: offhook.Model) -> offhook.Network:
    return offhook.compile_grammar(_grammar(source), model)


def _hear(model: offhook.Model, source: str, samples: np.ndarray) -> tuple[offhook.Result, float]:
    """Return the result, and the CPU seconds that it took."""
    network, chunks = _network(source, model), chunked(samples)
    start = time.process_time()
    call = offhook.Recognizer(model, network, whole=True)
    for chunk in chunks:
        call.feed(chunk)
    return call.finish()[-1], time.process_time() - start


def score(
    model: offhook.Model, trial: Trial, said: Sequence[tuple[Words, np.ndarray]]
) -> np.ndarray:
    """For the plain grammar and the builtin: right, right and accepted, wrong and accepted, CPU."""
    totals = np.zeros((2, 4))
    for words, samples in said:
        sources = trial.plain(len(words)), f"builtin:{trial.builtin(len(words))}"
        for is_builtin, source in enumerate(sources):
            result, seconds = _hear(model, source, samples)
            is_right = False
            if result.alternatives and not trial.is_refusable:
                best = result.alternatives[0]
                value = best.value if is_builtin else trial.value(best.text.split())
                is_right = value == trial.value(words)
            accepted = result.status == "match"
            totals[is_builtin] += (
                is_right,
                accepted and is_right,
                accepted and not is_right,
                seconds,
            )
    return totals


def main() -> None:
    parser = command_line(__doc__, "the default one")
    parser.add_argument("--sets", type=Path, help="what bench.tuning_sets wrote, for tuning")
    arguments = parser.parse_args()
    folders = [SPEECH / "test" / name for name in _TEST_SETS]
    if arguments.sets:
        folders = [arguments.sets / (name + end) for name in _TUNING_SETS for end in ("", "-rough")]
    recordings = [
        (utterance.words, samples)
        for task in map(Task.load, folders)
        for utterance, samples in zip(task.utterances, task.audio, strict=True)
        if utterance.words
    ]
    for model in [*map(offhook.load_model, arguments.model or ())] or [offhook.load_model()]:
        _hear(model, "builtin:digits", recordings[0][1])  # so that no kernel compiles while timed
        shares = ("right, %", "right and accepted, %", "wrong and accepted, %")
        print_heading(f"answers, {model.name}", ("builtin", "trials", *shares, "CPU ratio"))
        for trial in _trials():
            said = [(words, samples) for words, samples in recordings if trial.fits(words)]
            if trial.fits is _is_other:
                said = said[:: -(-len(said) // _MOST_OF_OTHER_SPEECH)]
            totals = score(model, trial, said)
            cells = [f"{a:.1f} / {b:.1f}" for a, b in 100 * totals[:, :3].T / len(said)]
            name = trial.builtin(0).partition("=")[0]
            print_row(trial.answers, name, len(said), *cells, f"{totals[1, 3] / totals[0, 3]:.2f}")


if __name__ == "__main__":
    main()
