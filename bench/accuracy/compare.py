"""Error and CPU time of Offhook and PocketSphinx, on the same audio in one run.

    python -m bench.compare [--model M]... [--repeats N] [FOLDER...]

Both are fed 20 ms chunks from Python. Offhook makes a new recogniser for each file, inside the
timed part. Loading models and compiling grammars is outside it for both.
"""

import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

import offhook
from bench.report import chosen_models, command_line, print_heading, print_row
from bench.tasks import SPEECH, TEST_SETS, Task


class System(Protocol):
    name: str

    def hear(self, chunks: list[bytes]) -> str: ...


class Offhook:
    def __init__(
        self,
        task: Task,
        model: offhook.Model,
        network: offhook.Network | None = None,
        **settings: Any,
    ) -> None:
        self.name, self._model = model.name, model
        self._network = network or offhook.compile_grammar(task.grammar, model)
        self._settings: dict[str, Any] = {"whole": True, "threshold": 0} | settings

    def start(self) -> tuple[Callable[[bytes], object], Callable[[], object]]:
        """Begin a call, and return the functions that feed it and end it."""
        call = offhook.Recognizer(self._model, self._network, **self._settings)
        return call.feed, call.finish

    def results(self, chunks: list[bytes]) -> list[offhook.Result]:
        call, results = offhook.Recognizer(self._model, self._network, **self._settings), []
        for chunk in chunks:
            results += call.feed(chunk)
        return results + call.finish()

    def hear(self, chunks: list[bytes]) -> str:
        return " ".join([result.text for result in self.results(chunks)])


def measure(system: System, task: Task) -> tuple[float, float]:
    """Return the error, and the CPU seconds for each second of audio."""
    files = task.chunks()
    system.hear(files[0])
    start = time.process_time()
    texts = [system.hear(chunks) for chunks in files]
    seconds = time.process_time() - start
    return task.error(texts), seconds / task.seconds


def main() -> None:
    from bench.peer import SETTINGS, PocketSphinx  # the other benchmarks do without it

    parser = command_line(__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="default: the English test sets")
    parser.add_argument(
        "--repeats", type=int, default=3, help="timed runs, of which the best counts"
    )
    parser.add_argument("--fast-only", action="store_true", help="skip the peer's slow settings")
    arguments = parser.parse_args()
    models = chosen_models(arguments)
    print_heading("set", ("system", "error", "CPU ms for each second", "times faster"))
    speed_ups: dict[str, list[float]] = {model.name: [] for model in models}
    for folder in arguments.folders or [SPEECH / "test" / name for name in TEST_SETS]:
        task = Task.load(folder)
        timed: list[System] = [
            PocketSphinx(task, "fast"),
            *(Offhook(task, model) for model in models),
        ]
        rounds = [[measure(system, task) for system in timed] for _ in range(arguments.repeats)]
        rows = [
            (system.name, runs[0][0], min(cost for _, cost in runs))
            for system, runs in zip(timed, zip(*rounds, strict=True), strict=True)
        ]
        for setting in () if arguments.fast_only else list(SETTINGS)[1:]:
            peer = PocketSphinx(task, setting)
            rows.append((peer.name, *measure(peer, task)))
        for name, error, cost in rows:
            ratio = f"{rows[0][2] / cost:.1f}"
            print_row(folder.name, name, f"{error:.1%}", f"{1000 * cost:.2f}", ratio)
            if name in speed_ups and folder.name != "spelling":
                speed_ups[name].append(rows[0][2] / cost)
    for name, ratios in speed_ups.items():
        if ratios:
            print_row(
                "geometric mean, without spelling",
                name,
                "",
                "",
                f"{statistics.geometric_mean(ratios):.1f}",
            )


if __name__ == "__main__":
    main()
