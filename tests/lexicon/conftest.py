import pytest

from offhook.lexicon import Lexicon
from offhook_tools.train.lexicon.build import lexicon_arrays, read_entries
from offhook_tools.train.lexicon.letter_to_sound import train_letter_to_sound


@pytest.fixture(scope="session")
def cmudict():
    return read_entries("cmudict", "en")


@pytest.fixture(scope="session")
def english(cmudict):
    """All of CMUdict, with a letter-to-sound model from a sample that trains quickly."""
    sample = dict(list(cmudict.items())[::20])
    return Lexicon(lexicon_arrays(cmudict, "en") | train_letter_to_sound(sample))
