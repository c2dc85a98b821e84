"""Small lexicons for the tests."""

import itertools

from offhook.lexicon import Lexicon
from offhook_tools.train.lexicon.build import lexicon_arrays
from offhook_tools.train.lexicon.letter_to_sound import train_letter_to_sound

SYLLABLES = {
    "ca": "K AA", "ci": "S IY", "co": "K OW", "sha": "SH AA", "si": "S IY", "ho": "HH OW",
    "xa": "K S AA", "ti": "T IY", "lo": "L OW",
}  # fmt: skip


def regular_language():
    """Words whose spelling has a silent letter, a double phone and a letter that looks ahead."""
    return {
        "".join(parts): [tuple(" ".join(SYLLABLES[part] for part in parts).split())]
        for parts in itertools.product(SYLLABLES, repeat=3)
    }


def lexicon_of(entries, language="xx"):
    return Lexicon(lexicon_arrays(entries, language) | train_letter_to_sound(entries))


def said(lexicon, word, **options):
    return [" ".join(phones) for phones in lexicon.pronounce([word], **options).by_word[word]]
