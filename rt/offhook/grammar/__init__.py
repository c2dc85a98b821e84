"""Grammars to word graphs, and words to meanings."""

from offhook.grammar.base import Grammar, KeyMatch, Meaning
from offhook.grammar.graph import EPSILON, GARBAGE, Arc, WordGraph
from offhook.grammar.load import load_grammar, parse_grammar
from offhook.grammar.phrases import word_loop

__all__ = [
    "EPSILON",
    "GARBAGE",
    "Arc",
    "Grammar",
    "KeyMatch",
    "Meaning",
    "WordGraph",
    "load_grammar",
    "parse_grammar",
    "word_loop",
]
