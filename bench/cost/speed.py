"""The time of one `feed`, error against CPU as the beam varies, and growth with size.

python -m bench.speed [--model M]...
"""

import functools
import threading
import time
from collections.abc import Callable

import numpy as np

import offhook
from bench.accuracy.compare import Offhook, System, measure
from bench.peer import PocketSphinx
from bench.report import chosen_models, command_line, least_seconds, print_heading, print_row
from bench.tasks import RATE, SPEECH, Task, chunked

_BEAM_FACTORS = (0.6, 0.8, 1, 1.25)
_ENTRIES = (10, 1000, 100_000)
_SECONDS = (1, 10, 600)


def _timed(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def feed_times(models: list[offhook.Model], task: Task) -> None:
    print_heading(
        "µs on sentences", ["`feed`, median", "99th percentile", "worst", "`finish`, median"]
    )
    peer = PocketSphinx(task, "fast")
    calls: dict[str, Callable[[], tuple[Callable[[bytes], object], Callable[[], object]]]] = {
        peer.name: peer.start
    }
    calls |= {model.name: Offhook(task, model).start for model in models}
    for name, start in calls.items():
        feeds, ends = [], []
        for chunks in task.sample(50).chunks():
            feed, finish = start()
            for chunk in chunks:
                before = time.perf_counter()
                feed(chunk)
                feeds.append(time.perf_counter() - before)
            ends.append(_timed(finish))
        figures = (*np.percentile(feeds, [50, 99, 100]), np.median(ends))
        print_row(name, *(f"{1e6 * seconds:,.0f}" for seconds in figures))


def beam_curve(models: list[offhook.Model], task: Task) -> None:
    print_heading("beam, on sentences", ["nats", "error", "CPU ms for each second"])
    for model in models:
        network = offhook.compile_grammar(task.grammar, model)
        for factor in _BEAM_FACTORS:
            width = {
                "beam": factor * model.search.beam,
                "max_active": round(factor**2 * model.search.max_active),
            }
            error, cost = measure(Offhook(task, model, network, **width), task)
            print_row(model.name, f"{width['beam']:.1f}", f"{error:.1%}", f"{1000 * cost:.2f}")


def vocabulary_growth(models: list[offhook.Model], task: Task) -> None:
    """The commands hide among dictionary words."""
    said = sorted({word for utterance in task.utterances for word in utterance.words or ()})
    others = [word for word in models[0].lexicon.entries() if word.isalpha() and word not in said]
    order, task = np.random.default_rng(0).permutation(len(others)), task.sample(100)
    print_heading("entries in a list", ["model", "seconds to compile", "times real time"])
    for size in _ENTRIES:
        entries = [*said, *(others[index] for index in order[:size])][:size]
        for model in models:
            start = time.process_time()
            network = offhook.compile_grammar(entries, model)
            seconds, system = time.process_time() - start, Offhook(task, model, network)
            print_row(
                f"{size:,}", model.name, f"{seconds:.2f}", f"{1 / measure(system, task)[1]:,.0f}"
            )


def length_growth(models: list[offhook.Model], task: Task) -> None:
    print_heading(
        "CPU ms for each second, in one utterance of", [f"{seconds} s" for seconds in _SECONDS]
    )
    audio = np.resize(np.concatenate(task.audio), max(_SECONDS) * RATE)
    for model in models:
        system: System = Offhook(task, model, offhook.compile_grammar("builtin:digits", model))
        costs = (
            least_seconds(functools.partial(system.hear, chunked(audio[: seconds * RATE])), 3)
            / seconds
            for seconds in _SECONDS
        )
        print_row(model.name, *(f"{1000 * cost:.2f}" for cost in costs))


def _in_threads(count: int, system: System, files: list[list[bytes]]) -> None:
    threads = [threading.Thread(target=lambda: list(map(system.hear, files))) for _ in range(count)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


def thread_growth(models: list[offhook.Model], task: Task) -> None:
    print_heading("two threads over one, on sentences", ["20 ms chunks", "whole files"])
    task = task.sample(100)
    for model in models:
        system, gains = Offhook(task, model), []
        for files in (task.chunks(), [[samples.tobytes()] for samples in task.audio]):
            one, two = (
                min(_timed(functools.partial(_in_threads, count, system, files)) for _ in range(2))
                for count in (1, 2)
            )
            gains.append(f"{2 * one / two:.2f}")
        print_row(model.name, *gains)


def main() -> None:
    models = chosen_models(command_line(__doc__).parse_args())
    sentences, commands, digits = (
        Task.load(SPEECH / "test" / n) for n in ("sentences", "commands", "digits")
    )
    feed_times(models, sentences)
    beam_curve(models, sentences)
    vocabulary_growth(models, commands)
    length_growth(models, digits)
    thread_growth(models, sentences)


if __name__ == "__main__":
    main()
