"""What endpointing costs in errors, how soon it answers, and how fast a grammar is ready.

    python -m bench.turns [--model M]...

A delay runs from the end of the speech, as forced alignment with `en-us-gmm` places it, to the end
of the 20 ms chunk that gives the result. Each file is followed by its own quietest stretch, looped.
"""

import statistics
from collections.abc import Iterator
from typing import Any

import numpy as np

import offhook
from bench.accuracy.compare import Offhook, measure
from bench.report import chosen_models, command_line, least_seconds, print_heading, print_row
from bench.tasks import RATE, SPEECH, Task, chunked
from offhook_tools.evaluate.times import word_times

_QUIET = RATE // 20


def with_trailing_pause(samples: np.ndarray) -> np.ndarray:
    stretches = samples[: len(samples) // _QUIET * _QUIET].reshape(-1, _QUIET)
    powers = stretches.std(axis=1)
    # A file that is cut tight has no pause to borrow.
    quietest = stretches[powers.argmin()] * min(1, 0.02 * powers.max() / max(1, powers.min()))
    return np.concatenate([samples, np.tile(quietest.round().astype(np.int16), 50)])


def delays(model: offhook.Model, task: Task) -> list[float]:
    """Return the delay of each match that the grammar cannot extend."""
    network, aligner, found = (
        offhook.compile_grammar(task.grammar, model),
        offhook.load_model("en-us-gmm"),
        [],
    )
    for samples in task.audio:
        call = offhook.Recognizer(model, network)
        result = next(
            (r for chunk in chunked(with_trailing_pause(samples)) for r in call.feed(chunk)), None
        )
        if result is None or result.status != "match":
            continue
        words = result.text.split()
        is_open = task.folder.name == "orders" and not (
            "milkAmount" in result.rules and "sugarAmount" in result.rules
        )
        times = word_times(aligner, words, aligner.lexicon.pronounce(words).by_word, samples)
        if times and not is_open:
            found.append(call.time - times[-1]["end"])
    return found


def readiness(model: offhook.Model) -> dict[str, float]:
    """Time a menu, a list of names of which half are not in the dictionary, and a switch."""
    words = sorted(
        {w for u in Task.load(SPEECH / "test" / "sentences").utterances for w in u.words or ()}
    )
    rng = np.random.default_rng(0)
    menu = [" ".join(rng.choice(words, 3)) for _ in range(20)]
    stems = [word for word in words if 3 < len(word) < 8]
    names = [
        f"{rng.choice(words)} {rng.choice(stems)}{rng.choice(['', rng.choice(stems)])}"
        for _ in range(10_000)
    ]
    networks = [offhook.compile_grammar(phrases, model) for phrases in (menu, names)]
    call = offhook.Recognizer(model, networks[0])

    def switch() -> None:
        call.listen(networks[1])
        call.listen(networks[0])

    return {
        "compile a menu of 20 phrases": least_seconds(
            lambda: offhook.compile_grammar(menu, model), 5
        ),
        "compile 10,000 two-word names": least_seconds(
            lambda: offhook.compile_grammar(names, model), 1
        ),
        "`listen`, from the menu to the names and back": least_seconds(switch, 20),
    }


def figures(model: offhook.Model, orders: Task, digits: Task) -> Iterator[tuple[str, str]]:
    ways: dict[str, dict[str, Any]] = {
        "`--whole --threshold 0`": {},
        "endpointed, `--threshold 0`": {"whole": False},
        "endpointed, default threshold": {"whole": False, "threshold": None},
    }
    for label, settings in ways.items():
        error, _ = measure(Offhook(orders, model, **settings), orders)
        yield f"orders wrong, {label}", f"{error:.1%}"
    for task in (digits, orders):
        found = delays(model, task)
        median = f"{1000 * statistics.median(found):.0f} ms ({len(found)} answers)"
        yield f"median delay, {task.folder.name}", median
    for label, seconds in readiness(model).items():
        yield label, f"{1000 * seconds:,.2f} ms"


def main() -> None:
    models = chosen_models(command_line(__doc__).parse_args())
    orders, digits = (Task.load(SPEECH / "test" / name) for name in ("orders", "digits"))
    columns = [dict(figures(model, orders, digits)) for model in models]
    print_heading("measure", (model.name for model in models))
    for label in columns[0]:
        print_row(label, *(column[label] for column in columns))


if __name__ == "__main__":
    main()
