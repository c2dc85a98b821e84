"""Syllable accuracy on test/mandarin, with a free loop of syllables.

python -m bench.mandarin [--model M]...
"""

import offhook
from bench.report import command_line, print_heading, print_row
from bench.studies.scores import accuracy, sample_size, scored
from bench.studies.speech import test_set
from bench.tasks import syllable_loop


def main() -> None:
    names, speech = command_line(__doc__, default="zh-cn").parse_args().model, test_set("mandarin")
    print_heading("model", ["accuracy", "sample"])
    for model in map(offhook.load_model, names or ["zh-cn"]):
        scores = scored(model, syllable_loop(), speech)
        print_row(model.name, accuracy(scores), sample_size(scores))


if __name__ == "__main__":
    main()
