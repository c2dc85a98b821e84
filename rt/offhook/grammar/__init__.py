"""Grammars to word graphs, and words to meanings. It may import errors, storage and lexicon.

Each layer imports only those after it: load, linking, builtins, formats, kinds, graph or meaning,
rules, and the loose modules.
"""

from offhook.grammar.graph.word_graph import EPSILON, Arc, WordGraph
from offhook.grammar.kinds.grammar import Grammar, KeyMatch
from offhook.grammar.kinds.phrase_list import word_loop
from offhook.grammar.kinds.union import any_of
from offhook.grammar.load import load_grammar, parse_grammar
from offhook.grammar.meaning.interpretation import Meaning
from offhook.grammar.words import GARBAGE

__all__ = [
    "EPSILON",
    "GARBAGE",
    "Arc",
    "Grammar",
    "KeyMatch",
    "Meaning",
    "WordGraph",
    "any_of",
    "load_grammar",
    "parse_grammar",
    "word_loop",
]
