"""Whether confidence means what it says: the share of answers that are right, by their confidence.

    python -m bench.confidence [--model M]...

Each file is a new call. An answer is right if all its words are, or for an order all its slots.
The last two columns mix in as many answers that the grammar does not hold.
"""

import itertools

import numpy as np

import offhook
from bench.accuracy.compare import Offhook
from bench.accuracy.conversation import converse
from bench.report import chosen_models, command_line, print_heading, print_row
from bench.scenes.numbers import BETWEEN_GROUPS, Numbers
from bench.tasks import SPEECH, TEST_SETS, Task

EDGES = (0, 0.3, 0.5, 0.7, 0.9, 0.97, 1.001)

Answers = list[tuple[float, bool]]


def _answers(task: Task, model: offhook.Model, network: offhook.Network | None = None) -> Answers:
    system = Offhook(task, model, network)
    results = [system.results(chunks)[0] for chunks in task.chunks()]
    rights = task.rights([result.text for result in results])
    return [(r.confidence, right) for r, right in zip(results, rights, strict=True) if r.text]


def _long_numbers(numbers: Numbers, model: offhook.Model) -> Answers:
    answers = []
    for groups in ([3, 3], [3, 3, 4], [4, 4, 4, 4]):
        network = offhook.compile_grammar(f"builtin:digits?length={sum(groups)}", model)
        for scene in numbers.read(groups, BETWEEN_GROUPS):
            _, result = converse(offhook.Recognizer(model, network), scene)
            answers += [(a.confidence, a.value == scene.said) for a in result.alternatives]
    return answers


def _cell(answers: Answers, low: float, high: float) -> str:
    rights = [right for confidence, right in answers if low <= confidence < high]
    return f"{np.mean(rights):.0%} of {len(rights)}" if rights else ""


def main() -> None:
    arguments = command_line(__doc__, "en-us").parse_args()
    models = chosen_models(arguments) if arguments.model else [offhook.load_model()]
    tasks = {name: Task.load(SPEECH / "test" / name) for name in TEST_SETS}
    commands, digits = tasks["commands"], tasks["digits"]
    half = sorted({word for u in commands.utterances for word in u.words or ()})[::2]
    for model in models:
        columns = {name: _answers(task, model) for name, task in tasks.items()}
        columns["6 to 16 digits"] = _long_numbers(Numbers.of(digits, tasks["sentences"]), model)
        among_digits = _answers(commands, model, offhook.compile_grammar(digits.grammar, model))
        columns["digits and commands, as digits"] = columns["digits"] + among_digits
        columns["commands, half of them listed"] = _answers(
            commands, model, offhook.compile_grammar(half, model)
        )
        print_heading(f"confidence, {model.name}", columns)
        for low, high in itertools.pairwise(EDGES):
            cells = (_cell(answers, low, high) for answers in columns.values())
            print_row(f"{low:g} to {min(high, 1):g}", *cells)


if __name__ == "__main__":
    main()
