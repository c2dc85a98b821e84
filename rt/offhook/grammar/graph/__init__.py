"""The word graph, and how rules become one: expand, determinise, minimise. It may import rules."""

from offhook.grammar.graph.word_graph import EPSILON, Arc, WordGraph
from offhook.grammar.words import GARBAGE

__all__ = ["EPSILON", "GARBAGE", "Arc", "WordGraph"]
