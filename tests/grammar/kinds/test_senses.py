import random

import pytest

from offhook.grammar import EPSILON, Grammar, any_of, load_grammar
from tests.grammar.builtins.test_answers import KINDS, builtin, jsgf, random_sentence

_MOST_IDLE = 2  # words in a row, that a rival may add


def rivals(grammar, words):
    """Sentences of the graph that have the same senses as this one."""
    graph, senses = grammar.graph, grammar.senses
    wanted = [sense for word in words if (sense := senses.get(word, word))]
    stack, seen = [(0, 0, 0, ())], set()
    while stack:
        state, place, idle, said = stack.pop()
        if place == len(wanted) and state in graph.finals:
            yield said
        if (state, place) not in seen:
            seen.add((state, place))
            for word, target in ((graph.words[a.word], a.target) for a in graph.arcs[state]):
                sense = senses.get(word, word)
                if not sense and idle < _MOST_IDLE:
                    stack.append((target, place, idle + 1, (*said, word)))
                elif [sense] == wanted[place : place + 1]:
                    stack.append((target, place + 1, 0, (*said, word)))


def waits_after(grammar, text):
    """Whether a word that bears on the value may follow."""
    graph = grammar.graph

    def onward(states, is_free):
        for state in states:
            states += [a.target for a in graph.arcs[state] if is_free(a) and a.target not in states]
        return [arc for state in states for arc in graph.arcs[state] if arc.word != EPSILON]

    states = [0]
    for word in text.split():
        arcs = onward(states, lambda arc: arc.word == EPSILON)
        states = [arc.target for arc in arcs if graph.words[arc.word] == word]
    assert not graph.finals.keys().isdisjoint(states)
    return any(grammar.senses.get(graph.words[a.word]) != "" for a in onward(states, bool))


@pytest.mark.parametrize("kind", KINDS)
def test_sentences_with_the_same_senses_have_the_same_value(kind):
    grammar, rng = builtin(kind), random.Random(0)
    for words in (random_sentence(grammar.graph, rng) for _ in range(60)):
        others = list(rivals(grammar, words))
        meanings = map(grammar.interpret, [words, *rng.sample(others, min(5, len(others)))])
        assert len({meaning and meaning.value for meaning in meanings}) == 1, words


def test_the_usual_senses():
    digits, boolean = builtin("digits").senses, builtin("boolean").senses
    assert [digits[word] for word in ("oh", "my", "please", "thanks")] == ["zero", "", "", ""]
    assert [boolean[word] for word in ("yeah", "nope", "please")] == ["yes", "no", ""]
    assert digits.keys().isdisjoint(["five", "no", "sorry", "double"])
    assert boolean.keys().isdisjoint(["yes", "no", "not", "maybe"])
    assert load_grammar(["oh", "zero", "please"]).senses == {}


def test_a_word_that_others_use_has_no_sense():
    union = any_of({"pin": builtin("digits"), "menu": load_grammar(["my account", "zero"])})
    for grammar in (union, jsgf("<builtin:digits> | my account | zero {operator}")):
        assert grammar.senses.keys().isdisjoint(["my", "account", "oh"])
        assert grammar.senses["thanks"] == ""
        assert Grammar.from_json(grammar.to_json()).senses == grammar.senses
    both = any_of({"pin": builtin("digits"), "confirm": builtin("boolean")}).senses
    assert both.keys().isdisjoint(["yeah", "oh"])
    assert both["please"] == ""


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("digits?length=4", "one two three four"),
        ("digits?length=1", "one"),
        ("alphanumeric?length=2", "m four"),
        ("zipcode?length=5", "nine oh two one oh"),
        ("boolean", "correct"),
        ("boolean", "yes please"),
        ("boolean", "no thanks"),
        ("time", "three thirty p.m."),
        ("date", "may first nineteen ninety nine"),
        ("currency", "two dollars and ten cents"),
    ],
)
def test_a_finished_answer_leaves_nothing_to_wait_for(kind, text):
    assert not waits_after(builtin(kind), text)


def test_a_tail_gives_up_a_word_that_bears_on_another_answer():
    pin = "builtin:digits?length=2"
    union = any_of({"pin": load_grammar(pin), "menu": load_grammar(["operator [please]"])})
    for grammar in (union, load_grammar([pin, "operator [please]"])):
        assert not waits_after(grammar, "one two")
        assert not waits_after(grammar, "one two thanks")
        assert waits_after(grammar, "operator")
