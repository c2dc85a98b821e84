"""Take the synthetic calls of calls.toml, 20 ms at a time, as a telephone menu would."""

import tomllib
from pathlib import Path

import soundfile

import offhook

HERE = Path(__file__).parent
RATE = 8000
CHUNK = 160  # samples: 20 ms, as a telephone line delivers them


def main() -> None:
    script = tomllib.loads((HERE / "calls.toml").read_text())
    questions = script["questions"]
    print("The callers are synthetic, and delays are in seconds of audio.")
    print("The first run compiles the recogniser, which can take a minute.", flush=True)

    # Load and compile once. Any number of calls can share these.
    model = offhook.load_model()
    networks = {
        name: offhook.compile_grammar(locate(question["grammar"]), model)
        for name, question in questions.items()
    }

    for number, caller in enumerate(script["calls"], 1):
        call = offhook.Recognizer(model, networks["account"], sample_rate=RATE)
        print(f"\nCall {number}")
        for answer in caller["answers"]:
            question = answer["question"]
            print(f"\n  {questions[question]['prompt']}  [{questions[question]['grammar']}]")
            show("said", answer.get("said") or f"(keys) {answer['keyed']}")

            call.listen(networks[question])  # a new grammar; what is known of the line is kept
            audio, _ = soundfile.read(HERE / "calls" / answer["file"], dtype="int16")
            stopped = call.time + len(audio) / RATE - script["closing_pause"]
            for start in range(0, len(audio), CHUNK):
                for result in call.feed(audio[start : start + CHUNK]):
                    report(result, delay=call.time - stopped)
        for result in call.finish():
            report(result, delay=call.time - stopped)


def locate(grammar: str) -> str | Path:
    return grammar if grammar.startswith("builtin:") else HERE / grammar


def report(result: offhook.Result, delay: float) -> None:
    show("heard", result.text or f"({result.status})")
    show("confidence", f"{result.confidence:.2f}")
    if result.slots:
        show("slots", " ".join(f"{name}={value}" for name, value in result.slots.items()))
    elif result.status == "match":
        show("value", result.value)
    show("answered", f"{abs(delay):.2f} s {'before' if delay < 0 else 'after'} the caller stopped")


def show(label: str, text: str) -> None:
    print(f"    {label:<11} {text}")


if __name__ == "__main__":
    main()
