"""Scenes from a phone menu, with the default timers and threshold.

    python -m bench.conversation [--model M]... [--sets FOLDER] [--music FOLDER] [--only PART]

Each trial is a new call, with a little hiss and as G.711. Only its first result counts.
"""

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import offhook
from bench.report import chosen_models, command_line, print_heading, print_row
from bench.scenes import machines
from bench.scenes.echoes import Echoes
from bench.scenes.numbers import BETWEEN_GROUPS, Numbers
from bench.scenes.scene import TRIALS, Scene
from bench.tasks import CHUNK, SPEECH, Task, new_noises

_HOLD_MUSIC = Path("/usr/share/asterisk/moh")
_PATIENT = offhook.Timers(no_input=None)  # as while a prompt plays
_PAIRED = ("en-us", "en-us-large")  # each can take a second look for the other
_ECHOES = {
    "echo, caller silent: taken for the caller": (False, "line"),
    "the same, through GSM": (False, "mobile"),
    "the same, with a delay that jumps by 20 ms": (False, "moving"),
    '"yes" or "no" over the echo: right': (True, "line"),
    "the same, over echo through GSM": (True, "mobile"),
    "the same, on a line with no echo": (True, "none"),
}
_NUMBERS = {  # the groups said, the pauses between them, and the builtin
    "4 digits": ([4], BETWEEN_GROUPS, "digits?length=4"),
    "10 digits in groups": ([3, 3, 4], BETWEEN_GROUPS, "digits?length=10"),
    "16 digits in groups": ([4, 4, 4, 4], BETWEEN_GROUPS, "digits?length=16"),
    "10 digits, 1.3 to 1.6 s between groups": ([3, 3, 4], (1.3, 1.6), "digits?length=10"),
    "the same, as a phone number": ([3, 3, 4], (1.3, 1.6), "phone"),
    "11 digits said, 10 asked for": ([3, 4, 4], BETWEEN_GROUPS, "digits?length=10"),
    "the same, with the last one apart": ([3, 3, 4, 1], BETWEEN_GROUPS, "digits?length=10"),
    "9 digits said, 10 asked for": ([3, 3, 3], BETWEEN_GROUPS, "digits?length=10"),
}


def converse(call: offhook.Recognizer, scene: Scene) -> tuple[bool, offhook.Result]:
    """Return whether the caller ever seemed to speak, and the first result."""
    has_spoken, results = False, []
    if scene.asked_at:
        call.feed(scene.heard[: scene.asked_at])
        call.listen()
    for start in range(scene.asked_at, len(scene.heard), CHUNK):
        own = slice(start, start + CHUNK)
        results = call.feed(scene.heard[own], None if scene.played is None else scene.played[own])
        has_spoken = has_spoken or call.speaking
        if results:
            break
    first = (results or call.finish())[0]
    return has_spoken or first.status != "no-input", first


def count_taken(model: offhook.Model, network: offhook.Network, scenes: Iterable[Scene]) -> int:
    return sum(converse(offhook.Recognizer(model, network, timers=_PATIENT), s)[0] for s in scenes)


def count_answers(
    model: offhook.Model, grammar: str | list[str], scenes: Iterable[Scene], **settings: Any
) -> tuple[int, int]:
    """Return how many were right, and how many wrong and accepted."""
    network, right, accepted = offhook.compile_grammar(grammar, model), 0, 0
    for scene in scenes:
        _, result = converse(offhook.Recognizer(model, network, **settings), scene)
        right += result.value == scene.said
        accepted += result.status == "match"
    return right, accepted - right


def _print_echoes(model: offhook.Model, echoes: Echoes) -> None:
    network = offhook.compile_grammar(["yes", "no"], model)
    print_heading(f"of {TRIALS} trials, {model.name}", ["without `played`", "with"])
    for name, (talks, path) in _ECHOES.items():
        scenes = list(echoes.draw(talks, path))
        both = ([scene._replace(played=None) for scene in scenes], scenes)
        if talks:
            print_row(
                name, *(count_answers(model, ["yes", "no"], s, timers=_PATIENT)[0] for s in both)
            )
        else:
            print_row(name, *(count_taken(model, network, own) for own in both))


def _print_numbers(model: offhook.Model, numbers: Numbers, echoes: Echoes) -> None:
    looks = {False: ""} | ({True: ", with a second look"} if model.name in _PAIRED else {})
    counted = [kind + way for way in looks.values() for kind in ("right", "wrong and accepted")]
    print_heading(f"of {TRIALS} trials, {model.name}", counted)
    rows = {name: (numbers.read(a, b), kind) for name, (a, b, kind) in _NUMBERS.items()}
    rows["4 digits, with a talker 20 dB down"] = numbers.beside_a_talker(20), "digits?length=4"
    rows["the same, stopping as the question begins"] = numbers.after_talk(20), "digits?length=4"
    open_ended = {
        "6 digits after an aside, no length set": numbers.after_an_aside((0, 4)),
        "the same, with the aside 6 to 14 dB down": numbers.after_an_aside((6, 14)),
        "6 digits beside a bump, no length set": numbers.beside_a_bump(new_noises()),
        "6 digits that fade by 20 dB, no length set": numbers.read([3, 3], BETWEEN_GROUPS, 20),
        "6 digits over an echo, no length set": echoes.behind(numbers.read([3, 3], BETWEEN_GROUPS)),
        "6 digits begun before the question, no length set": numbers.begun_early(),
    }
    rows |= {name: (scenes, "digits") for name, scenes in open_ended.items()}
    for name, (scenes, kind) in rows.items():
        grammar, trials = f"builtin:{kind}", list(scenes)
        counts = (count_answers(model, grammar, trials, second_look=look) for look in looks)
        print_row(name, *itertools.chain(*counts))


def _print_machines(model: offhook.Model, music: Path) -> None:
    networks = [offhook.compile_grammar(f"builtin:{kind}", model) for kind in ("boolean", "digits")]
    print_heading(f"taken for the caller, {model.name}", ["yes or no", "digits"])
    for name, scenes in ("tones", list(machines.tones())), ("music", list(machines.music(music))):
        print_row(name, *(f"{count_taken(model, n, scenes)} of {len(scenes)}" for n in networks))


def main() -> None:
    parser = command_line(__doc__, "en-us")
    parser.add_argument("--sets", type=Path, help="use these of bench.tuning_sets, not the tests'")
    parser.add_argument("--music", type=Path, default=_HOLD_MUSIC)
    parser.add_argument("--only", choices=["echoes", "numbers", "machines"])
    arguments = parser.parse_args()
    folder = arguments.sets or SPEECH / "test"
    sentences = Task.load(folder / ("books" if arguments.sets else "sentences"))
    echoes = Echoes(sentences, Task.load(folder / "commands"))
    for model in chosen_models(arguments) if arguments.model else [offhook.load_model()]:
        if arguments.only in (None, "echoes"):
            _print_echoes(model, echoes)
        if arguments.only in (None, "numbers"):
            _print_numbers(model, Numbers.of(Task.load(folder / "digits"), sentences), echoes)
        if arguments.only in (None, "machines"):
            _print_machines(model, arguments.music)


if __name__ == "__main__":
    main()
