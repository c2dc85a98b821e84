"""Measure letter-to-sound on CMUdict words that it was not trained on.

Run from the checkout: python bench/letter_to_sound.py
"""

import math
import time
import zlib

from kaldialign import edit_distance

from offhook.lexicon import Lexicon
from offhook.lexicon.letter_to_sound import LetterToSound
from offhook_tools.train.lexicon.build import lexicon_arrays, read_entries
from offhook_tools.train.lexicon.letter_to_sound import train_letter_to_sound


def is_held_out(word: str) -> bool:
    """Pick a tenth of the words. The trainer's settings were chosen on remainder 1."""
    return zlib.crc32(word.encode()) % 10 == 0


def main() -> None:
    entries = read_entries("cmudict", "en")
    training = {word: variants for word, variants in entries.items() if not is_held_out(word)}
    # Hyphens and full stops never reach the model: the lexicon splits words there.
    words = [word for word in entries if is_held_out(word) and word.replace("'", "").isalpha()]
    arrays = train_letter_to_sound(training)
    model = LetterToSound(arrays, Lexicon(lexicon_arrays(training, "en")).phones)

    model.guess(words[0])  # compiles the kernel
    start = time.process_time()
    guesses = [model.guess(word) for word in words]
    seconds = time.process_time() - start

    first_right = any_right = phone_errors = phones = 0
    for word, offered in zip(words, guesses, strict=True):
        first = offered[0] if offered else ()
        first_right += first in entries[word]
        any_right += any(guess in entries[word] for guess in offered)
        errors, length = min(
            (edit_distance(variant, first)["total"], len(variant)) for variant in entries[word]
        )
        phone_errors += errors
        phones += length

    accuracy = first_right / len(words)
    margin = 1.96 * math.sqrt(accuracy * (1 - accuracy) / len(words))
    print(f"trained on {len(training):,} words, tested on {len(words):,} others")
    print(f"first guess exactly right  {accuracy:.1%} ± {margin:.1%} (95%)")
    print(f"either guess right         {any_right / len(words):.1%}")
    print(f"words with a second guess  {sum(len(each) > 1 for each in guesses) / len(words):.1%}")
    print(f"phone error, first guess   {phone_errors / phones:.1%}")
    print(f"size                       {sum(array.nbytes for array in arrays.values()):,} bytes")
    print(f"CPU time for a word        {1000 * seconds / len(words):.2f} ms")


if __name__ == "__main__":
    main()
