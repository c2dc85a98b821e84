"""Short ways to write a grammar in a test."""

from offhook.grammar import parse_grammar
from tests.grammar.reference import graph_cost

XML_HEAD = (
    '<grammar xmlns="http://www.w3.org/2001/06/grammar" version="1.0" xml:lang="en" root="a">'
)


def jsgf(rules):
    return parse_grammar(f"#JSGF V1.0;\ngrammar menu;\n{rules}", name="menu")


def abnf(rules, tag_format=None):
    declaration = f"tag-format <{tag_format}>;" if tag_format else ""
    return parse_grammar(f"#ABNF 1.0;\nlanguage en; root $a; {declaration}\n{rules}", name="menu")


def xml(body):
    return parse_grammar(f'{XML_HEAD}<rule id="a">\n{body}</rule></grammar>', name="menu")


def accepts(grammar, text):
    """Whether a grammar allows the text. Its graph and `interpret` must agree."""
    in_graph = graph_cost(grammar.graph, text.split()) is not None
    assert in_graph == (grammar.interpret(text.split()) is not None)
    return in_graph
