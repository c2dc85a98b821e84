"""Syllable accuracy on test/mandarin, with a free loop of syllables.

python -m bench.mandarin [--model M]...
"""

import offhook
from bench.report import command_line, print_heading, print_row
from bench.studies.lab import accuracy, errors, sample_size, test_set
from bench.tasks import syllable_loop


def main() -> None:
    names, speech = command_line(__doc__, default="zh-cn").parse_args().model, test_set("mandarin")
    print_heading("model", [f"accuracy ({sample_size(speech)})"])
    for model in map(offhook.load_model, names or ["zh-cn"]):
        print_row(model.name, accuracy(errors(model, syllable_loop(), speech)))


if __name__ == "__main__":
    main()
