"""Pronunciations: a dictionary, rules for numerals and symbols, and guesses for the rest.

It may import errors, storage and the kernels' support.
"""

from offhook.lexicon.files import read_lexicon
from offhook.lexicon.lexicon import Lexicon, Pronunciations

__all__ = ["Lexicon", "Pronunciations", "read_lexicon"]
