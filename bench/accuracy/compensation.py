"""Word error under each live compensation, when every speaker has a mismatched line of their own.

    python -m bench.compensation [--model M]... [FOLDER]

A speaker's sentences are one call. "Removed" is the share of the error that the lines add without
compensation which the method takes away again.
"""

from pathlib import Path

import offhook
from bench.report import command_line, print_heading, print_row
from bench.studies.lab import errors, on_own_lines, sample_size, word_error
from bench.tasks import SPEECH, Task
from offhook.channel.settings import METHODS
from offhook_tools.corpus.scoring import ErrorCounts


def main() -> None:
    parser = command_line(__doc__, default="en-us-gmm")
    parser.add_argument("folder", nargs="?", type=Path, default=SPEECH / "test" / "sentences")
    arguments = parser.parse_args()
    task = Task.load(arguments.folder)
    plain = list(zip(task.utterances, task.audio, strict=True))
    lines = (plain, on_own_lines(plain))
    for model in map(offhook.load_model, arguments.model or ["en-us-gmm"]):
        network, without = offhook.compile_grammar(task.grammar, model), None
        print_heading(
            f"{model.name} ({sample_size(plain)})", ["plain lines", "own lines", "removed"]
        )
        for method, estimate in [*((method, "call") for method in METHODS), ("cms", "speaker")]:
            runs = [
                errors(model, network, s, compensation=method, estimate=estimate) for s in lines
            ]
            matched, mismatched = (sum(counts, ErrorCounts()).errors for counts in runs)
            without = without or (matched, mismatched)
            removed = (without[1] - mismatched) / max(1, without[1] - without[0])
            name = method if estimate == "call" else "cms, from all the speaker's audio"
            print_row(name, *map(word_error, runs), f"{removed:.0%}")


if __name__ == "__main__":
    main()
