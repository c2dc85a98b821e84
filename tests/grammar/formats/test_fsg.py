import math

import pytest

from offhook.errors import GrammarError
from offhook.grammar import Meaning, parse_grammar
from tests.grammar.reference import graph_cost
from tests.grammar.writing import accepts

FSG = """# A loop, a skip, a pause and a dead end.
FSG_BEGIN <moves>
N 5
S 0
F 3
T 0 1 0.8 go
T 0 1 0.2 walk
T 1 1 0.5 <sil>
T 1 2 0.5 left
T 1 4 0.5 nowhere
T 2 1 1.0
TRANSITION 2 3 1.0
FSG_END
"""


def test_sentences_run_from_the_start_to_the_final_state():
    grammar = parse_grammar(FSG)
    assert accepts(grammar, "go" + " left" * 30)
    assert not any(accepts(grammar, text) for text in ["go", "left", "go nowhere"])
    assert grammar.interpret(["walk", "left"]) == Meaning("walk left")
    assert graph_cost(grammar.graph, ["walk", "left"]) == pytest.approx(math.log(4))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("FSG_END", "", "stops before FSG_END"),
        ("F 3\n", "", "no FINAL_STATE"),
        ("T 2 1", "T 2 5", "11:1: there is no state 5"),
        ("0.8", "likely", "6:1: 'likely' is not a probability"),
        ("T 2 1 1.0", "T 2", "11:1: cannot read"),
    ],
)
def test_faults(old, new, message):
    with pytest.raises(GrammarError, match=message):
        parse_grammar(FSG.replace(old, new))


def test_sphinx_4s_fst():
    grammar = parse_grammar("I 1\nF 2 0.1\nT 1 0 go go 0\nT 0 2 , , 0\nT 0 2 on on 1.5\nT 2 1\n")
    assert accepts(grammar, "go go on") and not accepts(grammar, "on")
    assert graph_cost(grammar.graph, ["go", "on"]) == pytest.approx(1.5, abs=1e-4)
