"""What the digits grammar accepts, of digits and of everything else, as the threshold varies.

    python -m bench.rejection [--model M]...

Each file is a new call, streamed with the default timers. It counts as accepted if any of its
results is a match.
"""

import itertools

import numpy as np

import offhook
from bench.report import chosen_models, command_line, print_heading, print_row
from bench.tasks import RATE, RECIPE, SPEECH, Task
from offhook_tools.train.recipes.recipe import read_recipe

THRESHOLDS = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)


def answers(
    model: offhook.Model, network: offhook.Network, samples: np.ndarray
) -> list[offhook.Result]:
    call = offhook.Recognizer(model, network, threshold=0)
    return [result for result in call.feed(samples) + call.finish() if result.status == "match"]


def _noise_pieces() -> dict[str, list[np.ndarray]]:
    noise, size = Task.load(SPEECH / "train" / "noise"), 2 * RATE
    unheard = {kind for corpus in read_recipe(RECIPE).corpus for kind in corpus.leave_out}
    pieces = [
        (utterance.speaker in unheard, samples[start : start + size])
        for utterance, samples in zip(noise.utterances, noise.audio, strict=True)
        for start in range(0, len(samples) - size + 1, size)
    ]
    return {
        "noise": [p for _, p in pieces],
        "noise of new kinds": [p for is_new, p in pieces if is_new],
    }


def main() -> None:
    models = chosen_models(command_line(__doc__).parse_args())
    digits, commands, sentences = (
        Task.load(SPEECH / "test" / n) for n in ("digits", "commands", "sentences")
    )
    truth = [" ".join(utterance.words or ()) for utterance in digits.utterances]
    is_other = [" ".join(utterance.words or ()) not in truth for utterance in commands.utterances]
    others = {
        "other commands": list(itertools.compress(commands.audio, is_other)),
        "sentences": sentences.audio,
        **_noise_pieces(),
    }
    for model in models:
        network = offhook.compile_grammar(digits.grammar, model)
        heard = [answers(model, network, samples) for samples in digits.audio]
        best = {
            name: np.array(
                [max((r.confidence for r in answers(model, network, s)), default=-1) for s in audio]
            )
            for name, audio in others.items()
        }
        headings = [
            f"digits right ({len(truth)})",
            *(f"{name} ({len(best[name])})" for name in best),
        ]
        print_heading(f"threshold, {model.name}", headings)
        for threshold in sorted({*THRESHOLDS, model.calibration.threshold}):
            texts = [
                " ".join(r.text for r in results if r.confidence >= threshold) for results in heard
            ]
            shares = [
                np.mean(np.array(texts) == truth),
                *(np.mean(c >= threshold) for c in best.values()),
            ]
            label = f"{threshold:g}" + " (default)" * (threshold == model.calibration.threshold)
            print_row(label, *(f"{share:.1%}" for share in shares))


if __name__ == "__main__":
    main()
