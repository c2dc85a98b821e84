import itertools
import re

import pytest

import offhook
from offhook.grammar import any_of, load_grammar, parse_grammar, word_loop
from offhook.network.sound_alikes import sound_alikes


def jsgf(rule):
    return parse_grammar(f"#JSGF V1.0; grammar g; public <a> = {rule};")


@pytest.fixture(scope="module")
def warnings_of(gmm):
    def find(grammar):
        words = [word for word in grammar.graph.words if word != "[unk]"]
        return sound_alikes(grammar, gmm.lexicon.pronounce(words).by_word)

    return find


def pairs_in(warnings):
    return [re.search("'(.*)' and '(.*)' sound (the same|alike)", w).groups() for w in warnings]


@pytest.mark.parametrize(
    ("first", "second", "likeness"),
    [
        ("ann lee", "anne leigh", "the same"),
        ("a nice", "an ice", "the same"),
        ("i scream", "ice cream", "the same"),
        ("call pam", "call pan", "alike"),
        ("fifteen", "fifty", "alike"),
    ],
)
def test_whole_entries_of_a_list(warnings_of, first, second, likeness):
    found = warnings_of(load_grammar([first, "billing", second, "operator"]))
    assert pairs_in(found) == [(first, second, likeness)]


@pytest.mark.parametrize(
    "phrases", [["yes", "no"], ["pam fin", "pan thin"], ["jon smith", "john brown"], ["cat", "rat"]]
)
def test_entries_that_differ_enough(warnings_of, phrases):
    assert warnings_of(load_grammar(phrases)) == []


def test_only_different_values_matter(warnings_of):
    table = "phrase,value\njon lee,1\njohn lee,1\njon day,2\njohn day,3"
    assert pairs_in(warnings_of(parse_grammar(table, "staff.csv"))) == [
        ("john day", "jon day", "the same")
    ]
    assert warnings_of(jsgf("call (jon | john) {J} | call sue {S}")) == []


@pytest.mark.parametrize(
    ("rule", "first", "second"),
    [
        ("(call | ring) (jon {1} | john {2}) now [please]", "call john now", "call jon now"),
        ("(an ice {1} | a nice {2} | hot) (drink | one)+", "a nice drink", "an ice drink"),
        ("<GARBAGE> (right {R} | write {W} | left)+ stop", "right stop", "write stop"),
        ("sail {1} [away] | sale {2}", "sail", "sale"),
        ("<builtin:digits?length=1> | won {prize}", "one", "won"),
    ],
)
def test_rules_warn_once_for_each_cause(warnings_of, rule, first, second):
    assert pairs_in(warnings_of(jsgf(rule))) == [(first, second, "the same")]


def test_across_the_members_of_a_union(warnings_of):
    both = any_of({"menu": load_grammar(["sales", "help"]), "boat": load_grammar(["sails"])})
    assert pairs_in(warnings_of(both)) == [("sails", "sales", "the same")]


@pytest.mark.parametrize("kind", ["number", "time", "digits"])
def test_builtins_are_silent(warnings_of, kind):
    assert warnings_of(load_grammar(f"builtin:{kind}")) == []
    assert warnings_of(load_grammar([f"builtin:{kind}", "operator"])) == []


def test_an_ngram_is_silent(warnings_of):
    arpa = "\\data\\\nngram 1=3\n\n\\1-grams:\n-1 </s>\n-1 right\n-1 write\n\n\\end\\\n"
    assert warnings_of(parse_grammar(arpa)) == []


def twins(count):
    """Words in pairs, and pronunciations that only each pair shares."""
    sounds = itertools.islice(itertools.product("LRWY", repeat=5), count)
    said = [[phone for letter in sound for phone in (letter, "IY")] for sound in sounds]
    return {f"{side}{n}": [phones] for n, phones in enumerate(said) for side in "ab"}


def test_the_rest_are_counted():
    spellings = twins(300)
    *named, rest = sound_alikes(load_grammar(list(spellings)), spellings)
    assert len(pairs_in(named)) == 5
    assert rest == "phrase list: 295 more sound alike"


def test_few_sentences_of_rules_are_interpreted(monkeypatch):
    spellings, calls = twins(300), []
    grammar = word_loop(list(spellings))
    interpret = grammar.interpret
    monkeypatch.setattr(grammar, "interpret", lambda words: calls.append(words) or interpret(words))
    assert sound_alikes(grammar, spellings)[-1].endswith("up to 295 more sound alike")
    assert len(calls) == 40


def test_a_tag_that_fails_does_not_stop_compiling(warnings_of):
    assert warnings_of(jsgf("right {out = missing.key()} | write {out = 1 + 1}")) == []


def test_compiling_logs_and_keeps_them(gmm, caplog):
    assert offhook.compile_grammar(["right", "write"], gmm, warn=False).warnings == ()
    assert not caplog.records
    [warning] = offhook.compile_grammar(["right", "write"], gmm).warnings
    assert [(r.name, r.message) for r in caplog.records] == [
        ("offhook.grammar", f"warning: {warning}")
    ]
