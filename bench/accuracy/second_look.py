"""What a second look gains, and what it costs.

    python -m bench.second_look [--model M]... [FOLDER...]

The error is that of `bench.compare`. The other columns are at the default threshold.
"""

import time
from pathlib import Path

import numpy as np

import offhook
from bench.accuracy.compare import Offhook, measure
from bench.report import command_line, print_heading, print_row
from bench.tasks import SPEECH, TEST_SETS, Task

_COLUMNS = ("error", "right and accepted", "wrong and accepted", "CPU ms for each second")


def figures(model: offhook.Model, task: Task, second_look: bool) -> list[str]:
    network, files = offhook.compile_grammar(task.grammar, model), task.chunks()
    error, _ = measure(Offhook(task, model, network, second_look=second_look), task)
    system = Offhook(task, model, network, second_look=second_look, threshold=None)
    start = time.process_time()
    texts = [system.hear(chunks) for chunks in files]
    cost = (time.process_time() - start) / task.seconds
    rights, accepted = np.array(task.rights(texts)), np.array([bool(text) for text in texts])
    shares = (error, rights.mean(), (accepted & ~rights).mean())
    return [*(f"{share:.1%}" for share in shares), f"{1000 * cost:.1f}"]


def main() -> None:
    parser = command_line(__doc__, "en-us")
    parser.add_argument("folders", nargs="*", type=Path, help="default: the English test sets")
    arguments = parser.parse_args()
    for model in map(offhook.load_model, arguments.model or ["en-us"]):
        print_heading(f"{model.name}, without / with", _COLUMNS)
        for folder in arguments.folders or [SPEECH / "test" / name for name in TEST_SETS]:
            task = Task.load(folder)
            both = zip(figures(model, task, False), figures(model, task, True), strict=True)
            print_row(folder.name, *map(" / ".join, both))


if __name__ == "__main__":
    main()
