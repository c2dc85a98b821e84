import itertools

import numpy as np
import pytest

from offhook.lexicon import letter_to_sound as decoder
from offhook_tools.train.lexicon import letter_to_sound as trainer
from offhook_tools.train.lexicon.letter_to_sound_alignment import align
from tests.lexicon.samples import lexicon_of, regular_language, said


def test_alignment_finds_which_letter_makes_which_sound():
    pairs = [(word, variants[0]) for word, variants in regular_language().items()]
    aligned = dict(zip(regular_language(), align(pairs), strict=True))
    assert [phones for _, phones in aligned["xacilo"]] == [
        ("K", "S"), ("AA",), ("S",), ("IY",), ("L",), ("OW",)
    ]  # fmt: skip
    for word, phones in pairs:
        assert tuple(phone for _, sound in aligned[word] for phone in sound) == phones


def test_spelling_rules_carry_over_to_unseen_words():
    entries = regular_language()
    held_out = {word: entries.pop(word) for word in list(entries)[::7]}
    result = lexicon_of(entries).pronounce(held_out)
    assert result.guessed == tuple(held_out)
    assert {word: list(variants) for word, variants in result.by_word.items()} == held_out


def test_a_letter_with_two_equally_likely_sounds_gets_two_guesses():
    entries = regular_language()
    for word, (phones,) in list(entries.items()):
        entries[f"e{word}"] = [("IY", *phones), ("EH", *phones)]
    assert sorted(said(lexicon_of(entries), "eloti")) == ["EH L OW T IY", "IY L OW T IY"]


def test_training_is_deterministic_whatever_the_order_of_entries():
    entries = regular_language()
    first = trainer.train_letter_to_sound(entries)
    second = trainer.train_letter_to_sound(dict(reversed(entries.items())))
    assert all(np.array_equal(first[name], second[name]) for name in first)


@pytest.mark.parametrize("most", [0, 300, 10**6])
def test_probabilities_sum_to_one_after_pruning(most):
    random = np.random.default_rng(0)
    orders = trainer._count([random.integers(1, 6, 7).tolist() for _ in range(200)])
    kept = trainer._prune(orders, most)
    assert 6 <= sum(keep.sum() for keep in kept) <= max(most, 6)
    estimates = trainer._estimate(orders, kept)
    assert estimates[0].probability.sum() == pytest.approx(1)
    for order, estimate, lower in zip(orders[1:], estimates[1:], estimates, strict=False):
        seen = np.bincount(order.parent, estimate.probability, len(estimate.backoff))
        shorter = np.bincount(order.parent, lower.probability[order.suffix], len(seen))
        assert seen + estimate.backoff * (1 - shorter) == pytest.approx(1)


def test_beam_search_finds_the_cost_of_exhaustive_search(english):
    model = decoder.LetterToSound(english.arrays, english.phones)
    tree = model._tree
    histories = [()]
    for node in range(len(tree.cost)):
        children = tree.graphone[tree.first_child[node] : tree.first_child[node + 1]]
        histories += [(*histories[node], graphone) for graphone in children.tolist()]
    nodes = {history: node for node, history in enumerate(histories)}

    def cost(ngram):
        if ngram in nodes:
            return tree.cost[nodes[ngram]]
        return (tree.backoff[nodes[ngram[:-1]]] if ngram[:-1] in nodes else 0) + cost(ngram[1:])

    for word in ["thy", "ghk", "cz", "knop", "bvd", "ax"]:
        spans = [*(model._spans[letter] for letter in reversed(word)), (0, 1)]
        paths = itertools.product([0], *(range(*span) for span in spans))
        best = min(sum(cost(path[:end]) for end in range(2, len(path) + 1)) for path in paths)
        costs, _ = decoder._search(tree, np.array(spans, np.int32), len(model._sounds))
        assert costs[0] == best, word


def test_a_twentieth_of_cmudict_already_teaches_much_of_english(english, cmudict):
    model = decoder.LetterToSound(english.arrays, english.phones)
    unseen = [word for word in list(cmudict)[10::100] if word.isalpha()]
    right = [model.guess(word)[0] in cmudict[word] for word in unseen]
    assert np.mean(right) > 0.45
