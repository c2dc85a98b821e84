"""Word error on speakers set aside from training, in the ways that real calls are hard.

    python -m bench.hard [--model M]... [--sets FOLDER] [--no-peer]

`bench.tuning_sets` describes the sets. The peer's figure is its best of three settings.
"""

import tempfile
from pathlib import Path

import offhook
from bench.accuracy.compare import Offhook, measure
from bench.report import chosen_models, command_line, print_heading, print_row
from bench.tasks import Task
from bench.tuning_sets import write_sets

HARD_SETS = (
    "accents",
    "digit-strings",
    "voices-fast",
    "words",
    "words-rough",
    "voices-rough",
    "digit-strings-rough",
)


def _peers_error(task: Task) -> float:
    from bench.peer import SETTINGS, PocketSphinx

    # It lacks some of these words, and takes the pronunciations that we guess for them.
    guessed = offhook.compile_grammar(task.grammar, offhook.load_model()).guessed
    return min(measure(PocketSphinx(task, setting, guessed), task)[0] for setting in SETTINGS)


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("--sets", type=Path, help="where bench.tuning_sets has written them")
    parser.add_argument("--no-peer", action="store_true")
    arguments = parser.parse_args()
    models = chosen_models(arguments)
    with tempfile.TemporaryDirectory() as temporary:
        if arguments.sets is None:
            write_sets(Path(temporary))
        peers = [] if arguments.no_peer else ["PocketSphinx"]
        print_heading("set", ["words", *(model.name for model in models), *peers])
        for name in HARD_SETS:
            task = Task.load(Path(arguments.sets or temporary, name))
            errors = [measure(Offhook(task, model), task)[0] for model in models]
            errors += [_peers_error(task) for _ in peers]
            words = sum(len(utterance.words or ()) for utterance in task.utterances)
            print_row(name, f"{words:,}", *(f"{error:.1%}" for error in errors))


if __name__ == "__main__":
    main()
