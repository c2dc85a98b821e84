"""The words of the builtins' rarer forms, which a model need not be able to pronounce."""

from offhook.grammar.graph.word_graph import EPSILON
from offhook.grammar.kinds.grammar import Grammar

# Those that the dictionary lacks, in words that it has.
RESPELLINGS = {
    "nought": ["naught"],
    "lakh": ["lock", "lack"],
    "lakhs": ["locks", "lacks"],
    "crore": ["crow er"],
    "crores": ["crow oars"],
}


def spare_words(grammar: Grammar) -> frozenset[str]:
    """Those that only builtins have, and none of the likeliest sentences."""
    graph, spare = grammar.graph, set(grammar.builtin_words)
    reached, stack = {0}, [0] if spare else []
    while stack:
        for word, target, cost in graph.arcs[stack.pop()]:
            if word != EPSILON and cost == 0:
                spare.discard(graph.words[word])
            if (word == EPSILON or cost == 0) and target not in reached:
                reached.add(target)
                stack.append(target)
    return frozenset(spare)
