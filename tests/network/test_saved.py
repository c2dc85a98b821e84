"""Networks that the first release saved for the models that it shipped."""

import shutil
from pathlib import Path

import pytest

import offhook
from offhook.grammar import GARBAGE, parse_grammar
from offhook.lexicon import read_lexicon
from offhook.network.pronunciations import spellings_of
from tests.speech import say

SAVED = Path(__file__).parents[1] / "storage" / "version-1" / "shipped"
ENGLISH = ("en-us", "en-us-gmm", "en-us-tiny")


def value_of(text, model, network):
    call = offhook.Recognizer(model, network, whole=True, threshold=0)
    return (call.feed(say(text)) + call.finish())[0].value


def held(network, model):
    return {word: set(ways) for word, ways in spellings_of(network, model.units).items()}


@pytest.mark.parametrize("name", ENGLISH)
def test_a_released_network_keeps_its_enrolled_and_respelled_names(name):
    model = offhook.load_model(name)
    network = offhook.load_network(SAVED / f"{name}.network", model)
    assert value_of("call gonzalez", model, network) == "first"
    assert value_of("call misaki", model, network) == "second"
    assert list(network.guessed) == ["Zorblatt"]
    assert held(network, model)["Ærø"] == set(read_lexicon(SAVED / "names.dict")["Ærø"])


def test_one_among_several_grammars_keeps_its_names_too(default_model):
    several = {"name": SAVED / "en-us.network", "command": ["operator"], "code": "builtin:digits"}
    network = offhook.compile_grammar(several, default_model)
    call = offhook.Recognizer(default_model, network, whole=True, threshold=0)
    results = [(call.feed(say(text)) + call.finish())[0] for text in ("call gonzalez", "operator")]
    assert [(r.grammar, r.value) for r in results] == [("name", "first"), ("command", "operator")]


def test_a_released_mandarin_network_opens():
    model = offhook.load_model("zh-cn")
    network = offhook.load_network(SAVED / "zh-cn.network", model)
    assert held(network, model)["hao"] == set(model.lexicon.pronounce(["hao"]).by_word["hao"])


def test_it_is_compiled_again_once_with_a_notice_and_its_file_is_left(
    default_model, tmp_path, caplog
):
    later, path = default_model.with_search(word_cost=2.25), tmp_path / "call.network"
    shutil.copy(SAVED / "en-us.network", path)
    network = offhook.compile_grammar(path, later)
    assert offhook.load_network(path, later) is network
    [notice] = caplog.messages
    assert "call.network: was compiled for an earlier en-us" in notice
    assert path.read_bytes() == (SAVED / "en-us.network").read_bytes()
    network.save(path)
    assert value_of("call gonzalez", later, offhook.load_network(path, later)) == "first"
    assert len(caplog.messages) == 1


def test_a_model_of_another_name_still_refuses_it(gmm):
    with pytest.raises(offhook.ModelError, match="another model"):
        offhook.load_network(SAVED / "en-us.network", gmm)


def test_every_pronunciation_can_be_read_back(model):
    grammar = parse_grammar(
        "#ABNF 1.0;\nlanguage en-US; root $r;"
        "$r = (a | and | an | either | read | red | reader | 21)<1-> [$GARBAGE] uh;"
    )
    network = offhook.compile_grammar(grammar, model)
    listed = model.lexicon.pronounce(word for word in network.words if word != GARBAGE).by_word
    assert held(network, model) == {word: set(variants) for word, variants in listed.items()}


def test_a_saved_network_knows_which_words_make_strings(gmm, tmp_path):
    grammar = parse_grammar("#JSGF V1.0; grammar g; public <g> = room (one | two) (one | two);")
    offhook.compile_grammar(grammar, gmm).save(tmp_path / "g.network")
    assert offhook.load_network(tmp_path / "g.network", gmm).repeatable == {"one", "two"}
