import numpy as np
import pytest

from offhook import GrammarError, Recognizer, Timers, compile_grammar, load_network
from offhook.grammar import parse_grammar
from tests.speech import pause, say

KEYWORDS = ["billing", "operator", "orange juice"]
ASKING = "could you put me through to billing"
OTHER = "what is the weather like in paris"


def hear(model, network, *parts, **settings):
    call = Recognizer(model, network, timers=Timers(no_input=None), **settings)
    audio = np.concatenate([say(p) if isinstance(p, str) else pause(p) for p in (0.5, *parts, 3)])
    return call.feed(audio) + call.finish()


def test_a_phrase_is_found_inside_other_speech(model):
    assert hear(model, compile_grammar(KEYWORDS, model), ASKING)[0].status == "no-match"
    [result] = hear(model, compile_grammar(KEYWORDS, model, spot=True), ASKING)
    assert result.value == "billing" and result.start > 1.4 and result.end - result.start < 0.8


def test_other_speech_alone_is_one_no_match(default_model):
    network = compile_grammar(KEYWORDS, default_model, spot=True)
    assert [r.status for r in hear(default_model, network, OTHER, 0.3, OTHER)] == ["no-match"]


@pytest.mark.parametrize("whole", [False, True])
def test_each_phrase_of_a_long_stream_is_a_result(default_model, tmp_path, whole):
    compile_grammar(KEYWORDS, default_model, spot=True).save(tmp_path / "n")
    stream = [OTHER, ASKING, "orange juice", *[OTHER] * 6, "operator", OTHER]
    results = hear(default_model, load_network(tmp_path / "n", default_model), *stream, whole=whole)
    assert [r.text for r in results if r.text] == ["billing", "orange juice", "operator"]


def test_rules_keep_their_meaning_and_may_be_all_optional(default_model):
    grammar = parse_grammar("#JSGF V1.0; grammar g; public <a> = [to] [billing {accounts}];")
    network = compile_grammar(grammar, default_model, spot=True)
    assert hear(default_model, network, ASKING, threshold=0.1)[-1].tags == ["accounts"]


def test_a_saved_network_cannot_be_made_to_spot(default_model, tmp_path):
    compile_grammar(KEYWORDS, default_model).save(tmp_path / "n")
    with pytest.raises(GrammarError, match="not compiled to spot"):
        compile_grammar(tmp_path / "n", default_model, spot=True)
