"""Graphs and meanings against the independent matcher of reference.py."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from offhook.errors import GrammarError
from offhook.grammar import EPSILON, Grammar, load_grammar, parse_grammar
from tests.grammar.reference import WORDS, RandomGrammar, graph_cost, random_grammars, sentences

seeded = settings(
    max_examples=100, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)


def futures(graph):
    """How many different futures the states of a deterministic, unweighted graph have."""
    classes = [state in graph.finals for state in range(len(graph.arcs))]
    for _ in graph.arcs:
        seen = {}
        classes = [
            seen.setdefault((own, frozenset((a.word, classes[a.target]) for a in arcs)), len(seen))
            for own, arcs in zip(classes, graph.arcs, strict=True)
        ]
    return len(set(classes))


def is_deterministic(graph):
    return all(len({arc.word for arc in arcs}) == len(arcs) for arcs in graph.arcs)


def with_parse_tags(grammar):
    """The same grammar, in which each rule's value lists its words and its rules' values."""

    def tagged(node):
        match node:
            case str():
                return ("series", [node, ("tag", f"out.push('{node}')")])
            case ("call", rule):
                return ("series", [node, ("tag", f"out.push(rules.r{rule})")])
            case ("series" | "choice" as kind, parts, *rest):
                return (kind, [tagged(part) for part in parts], *rest)
            case ("repeat", item, *counts):
                return ("repeat", tagged(item), *counts)
            case ("tag", _):
                return ("series", [])
        return node

    bodies = enumerate(map(tagged, grammar.rules))
    return RandomGrammar(tuple(("series", [("tag", f"out=[{n}]"), body]) for n, body in bodies))


def words_of(tree, languages):
    """The words under a parse tree, each rule of which must allow its own."""
    rule, *parts = tree
    words = ()
    for part in parts:
        words += (part,) if isinstance(part, str) else words_of(part, languages)
    assert words in languages[rule]
    return words


@seeded
@given(random_grammars(), st.sampled_from(["abnf", "jsgf", "xml"]))
def test_graph_and_interpret_accept_what_the_rules_do(grammar, form):
    text = getattr(grammar, form)()
    if grammar.is_empty():
        with pytest.raises(GrammarError, match="nothing can match"):
            parse_grammar(text)
        return
    loaded = parse_grammar(text)
    restored = Grammar.from_json(loaded.to_json())
    language = grammar.language()
    assert all(arc.word != EPSILON and arc.cost >= 0 for arcs in loaded.graph.arcs for arc in arcs)
    for words in sentences():
        assert graph_cost(loaded.graph, words) == pytest.approx(language.get(words), abs=1e-4)
        assert (loaded.interpret(words) is not None) == (words in language)
        assert restored.interpret(words) == loaded.interpret(words)
    for words in sentences(words=("one", "two")):
        keys = "".join({"one": "1", "two": "2"}[word] for word in words)
        assert loaded.match_keys(keys).meaning == loaded.interpret(words)


@seeded
@given(random_grammars(weights=False).filter(lambda grammar: not grammar.is_empty()))
def test_parses_are_derivations_and_graphs_are_minimal(grammar):
    loaded = parse_grammar(with_parse_tags(grammar).abnf())
    languages = grammar.languages(4)
    for words in languages[0]:
        assert words_of(loaded.interpret(words).value, languages) == words
    assert is_deterministic(loaded.graph)
    assert futures(loaded.graph) == len(loaded.graph.arcs)


@seeded
@given(st.lists(st.lists(st.sampled_from(WORDS), min_size=1, max_size=4).map(tuple), min_size=1))
def test_a_list_accepts_its_phrases_and_no_others(phrases):
    loaded = load_grammar([" ".join(phrase) for phrase in phrases])
    for words in sentences():
        assert graph_cost(loaded.graph, words) == (0 if words in phrases else None)
        assert (loaded.interpret(words) is not None) == (words in phrases)
    assert is_deterministic(loaded.graph)
    assert futures(loaded.graph) == len(loaded.graph.arcs)
