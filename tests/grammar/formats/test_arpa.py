import gzip
import math

import pytest

from offhook.errors import GrammarError
from offhook.grammar import EPSILON, Meaning, load_grammar, parse_grammar
from tests.grammar.reference import graph_cost

TRIGRAMS = r"""Made for a test.
\data\
ngram 1=5
ngram 2=4
ngram 3=2

\1-grams:
-1.0 </s>
-99 <s> -0.5
-0.7 go -0.3
-0.9 home -0.2
-2.0 <unk>

\2-grams:
-0.2 <s> go -0.1
-0.4 go home -0.15
-0.3 home </s>
-1.5 go <unk>

\3-grams:
-0.05 <s> go home
-0.5 <s> go </s>

\end\
"""


@pytest.mark.parametrize(
    ("text", "logarithms"),
    [
        ("go", [0.2, 0.5]),
        ("go home", [0.2, 0.05, 0.15 + 0.3]),
        ("home", [0.5 + 0.9, 0.3]),
        ("go go", [0.2, 0.1 + 0.3 + 0.7, 0.3 + 1.0]),
        ("home go home", [0.5 + 0.9, 0.2 + 0.7, 0.4, 0.15 + 0.3]),
    ],
)
def test_costs_follow_back_off(text, logarithms):
    cost = graph_cost(parse_grammar(TRIGRAMS).graph, text.split())
    assert cost == pytest.approx(sum(logarithms) * math.log(10))


def test_compressed(tmp_path):
    path = tmp_path / "model.lm.gz"
    path.write_bytes(gzip.compress(TRIGRAMS.encode()))
    assert load_grammar(path).graph == parse_grammar(TRIGRAMS).graph


def test_meaning_is_the_text_of_known_words():
    grammar = parse_grammar(TRIGRAMS)
    assert sorted(grammar.graph.words) == ["go", "home"]
    assert grammar.interpret(["Go", "home."]) == Meaning("go home")
    assert grammar.interpret(["go", "away"]) is None


def test_word_pairs_have_no_back_off():
    graph = parse_grammar(
        "\\data\\\nngram 1=4\nngram 2=3\n\\1-grams:\n-1 </s>\n-99 <s> -99\n-1 a -99\n-1 b -99\n"
        "\\2-grams:\n0 <s> a\n-0.3 a b\n-0.3 a </s>\n\\end\\\n"
    ).graph
    assert graph.words == ["a"]  # no sentence can end after b
    assert all(arc.word != EPSILON for arcs in graph.arcs for arc in arcs)


def test_unigrams_without_sentence_marks():
    graph = parse_grammar("\\data\\\nngram 1=2\n\\1-grams:\n-1 a\n-2 b\n\\end\\").graph
    assert graph_cost(graph, ["b", "a"]) == pytest.approx(3 * math.log(10))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\\end\\", "", r"stops before"),
        ("-0.7 go", "often go", "lm:10:1: cannot read"),
        ("-0.7 go", "nan go", "lm:10:1: cannot read"),
        ("-0.7 go", "0.7 go", "lm:10:1: cannot read"),
        ("-0.3 home </s>", "-0.3 home", "lm:17:1: cannot read"),
        ("ngram 2=4", "ngram 2=3", "lm:18:1: more 2-grams"),
        ("ngram 2=4", "ngram 2=6", "2 of the header's 2-grams are missing"),
        ("ngram 3=2", "", "does not count"),
        ("ngram 3=2", "ngram 3=2000000", "lm:5:1: more than 2,000,000"),
    ],
)
def test_damaged_models(old, new, message):
    with pytest.raises(GrammarError, match=message):
        parse_grammar(TRIGRAMS.replace(old, new), name="lm")


def test_a_model_in_which_no_sentence_ends_may_end_anywhere():
    text = "\\data\\\nngram 1=3\n\\1-grams:\n-99 <s>\n-99.0000 </s>\n-0.1 go\n\\end\\\n"
    assert graph_cost(parse_grammar(text).graph, ["go", "go"]) == pytest.approx(0.2 * math.log(10))
