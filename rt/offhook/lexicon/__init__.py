"""Pronunciations: a dictionary, rules for numerals and symbols, and guesses for the rest."""

from offhook.lexicon.files import read_lexicon
from offhook.lexicon.lexicon import Lexicon, Pronunciations

__all__ = ["Lexicon", "Pronunciations", "read_lexicon"]
