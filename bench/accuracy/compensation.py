"""Errors under each live compensation, on lines that do not match the training speech.

    python -m bench.compensation [--model M]... [FOLDER]

In the first table every speaker has a line of their own, and their sentences are one call. In the
second each order is a new call, on a line with 12 dB of noise, a tilt and GSM.
"""

from pathlib import Path

import offhook
from bench.accuracy.noise import roughened
from bench.report import command_line, print_heading, print_row
from bench.studies.scores import Scores, gain, marked, scored, word_error
from bench.studies.speech import on_own_lines
from bench.tasks import SPEECH, Task, new_noises
from offhook.channel.settings import METHODS
from offhook_tools.evaluate.errors import hear_all

_ORDERS_SNR_DB = 12
_ROUGH_LINES = {"recorded noise": ("recorded", 6), "steady noise": ("coloured", 12)}  # and tilts


def _print_methods(title: str, columns: dict[str, dict[str, Scores]]) -> None:
    print_heading(title, [cell for name in columns for cell in (name, "over none", "over cms")])
    for method in METHODS:
        cells = []
        for scores in columns.values():
            own = scores[method]
            cells += [word_error(own), gain(own, scores["none"]), gain(own, scores["cms"])]
        print_row(method, *cells)


def sentences(model: offhook.Model, task: Task) -> None:
    plain = list(zip(task.utterances, task.audio, strict=True))
    network = offhook.compile_grammar(task.grammar, model)
    columns = {
        name: {m: scored(model, network, speech, compensation=m, estimate="call") for m in METHODS}
        for name, speech in (("plain lines", plain), ("own lines", on_own_lines(plain)))
    }
    _print_methods(f"word error, {model.name}", columns)


def orders(model: offhook.Model, task: Task) -> None:
    network = offhook.compile_grammar(task.grammar, model)

    def slots(rough: Task, method: str) -> Scores:
        speech = zip(rough.utterances, rough.audio, strict=True)
        heard = hear_all(speech, model, network, whole=True, threshold=0, compensation=method)
        return marked(rough.utterances, rough.rights([" ".join(each.words) for each in heard]))

    columns = {}
    for name, line in _ROUGH_LINES.items():
        rough = roughened(task, _ORDERS_SNR_DB, new_noises(), *line)
        columns[name] = {method: slots(rough, method) for method in METHODS}
    _print_methods(f"orders wrong, {model.name}", columns)


def main() -> None:
    parser = command_line(__doc__, default="en-us-gmm")
    parser.add_argument("folder", nargs="?", type=Path, default=SPEECH / "test" / "sentences")
    arguments = parser.parse_args()
    for model in map(offhook.load_model, arguments.model or ["en-us-gmm"]):
        orders(model, Task.load(SPEECH / "test" / "orders"))
        sentences(model, Task.load(arguments.folder))


if __name__ == "__main__":
    main()
