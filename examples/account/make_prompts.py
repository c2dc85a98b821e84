"""Synthesise the prompts with flite, into ./prompts or the folder given.

Recordings with the same names can replace them.
"""

import shutil
import subprocess
import sys
from pathlib import Path

PROMPTS = {
    "welcome": "Welcome. At any time, you can say go back, or operator.",
    "account": "Please say or key your six digit account number.",
    "heard": "I heard",
    "confirm": "Is that right? Say yes or no, or press one for yes and two for no.",
    "no-match": "Sorry, I did not understand.",
    "too-short": "Sorry, I heard only part of that.",
    "too-long": "Sorry, that was more than I expected.",
    "not-valid": "Sorry, that is not an account number.",
    "no-input": "Sorry, I did not hear anything.",
    "thanks": "Thank you. Goodbye.",
    "goodbye": "Sorry, I cannot help you today. Goodbye.",
    **{digit: digit for digit in "0123456789"},
}


def make_prompts(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in PROMPTS.items():
        subprocess.run(["flite", "-t", text, "-o", folder / f"{name}.wav"], check=True)


if __name__ == "__main__":
    if not shutil.which("flite"):
        sys.exit("the flite synthesiser is missing; install it, as with `apt install flite`")
    make_prompts(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent / "prompts")
