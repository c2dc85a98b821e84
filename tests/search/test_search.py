"""The compiled network and the beam search, against an exhaustive Viterbi over every sentence."""

import itertools

import numpy as np
import pytest
from hypothesis import assume, given, settings

import offhook
from offhook.acoustic.units import NOISE, SILENCE
from offhook.grammar import load_grammar, parse_grammar
from offhook.kernels.costs import NAT, UNREACHABLE, to_cost
from offhook.search.decode import conclude, read_endings
from offhook.search.layout import END, FILLER, JUNCTION, START
from offhook.search.passing import absorb, foresee, propagate, restart
from offhook.search.state import new_search
from offhook.search.trace import is_short, make_room, new_trace
from tests.grammar.reference import graph_cost, random_grammars, sentences

ARPA = """\\data\\
ngram 1=5
ngram 2=4

\\1-grams:
-0.7 </s>
-99 <s> -0.3
-0.5 a -0.2
-0.6 to -0.4
-0.9 toe 0.1

\\2-grams:
-0.2 <s> a
-0.3 a to
-0.1 to </s>
-0.8 toe toe

\\end\\
"""
JSGF = "#JSGF V1.0;\ngrammar g;\npublic <s> = (/3/ a | /1/ to | /1/ toe) [eye | a]* ;\n"


@pytest.fixture(scope="module")
def plain(gmm):
    return gmm.with_search(
        hesitations=(),
        word_cost=0.5,
        silence_cost=0.2,
        noise_cost=0.4,
        state_duration_weight=0,
        ngram_word_cost=0,
    )


def search(model, network, costs, foresees=False, tally=None, **rules):
    """Return the paths as (cost, words, ends), best first; the most tokens; the trace's size."""
    rules = model.rules._replace(
        **{"beam": 3000 * NAT, "cut_cost": 1000 * NAT, "max_active": 10**5, "min_active": 0} | rules
    )
    state = new_search(network.layout, rules)
    trace, paid, passed, tally = new_trace(state), 0, 0, [] if tally is None else tally
    restart(state)
    for row in costs:
        if is_short(state, trace):
            trace = make_room(state, trace)
        if foresees:
            state.costs[:] = row
            foresee(rules, state, 0)
        wanted = state.wanted[: propagate(network.layout, rules, state, trace)]
        if not foresees:
            state.costs[:] = UNREACHABLE  # so that a state which was not asked for shows
            state.costs[wanted] = row[wanted]
        absorb(rules, state, 0, 0)
        counts = state.counts[0]
        live = state.live["cost"][: counts["live"]]
        paid += int(live.min())
        passed = max(passed, np.count_nonzero(live - live.min() <= counts["cutoff"]))
        tally.append(len(live))
    found = []
    for ending in read_endings(conclude(network.layout, rules, state, trace)):
        words = ending.path[ending.path[:, 0] >= 0]
        found.append(
            (paid + ending.cost, tuple(network.words[w] for w in words[:, 0]), words[:, 2].tolist())
        )
    return sorted(found), passed, len(trace)


def viterbi(states, costs, transitions):
    stay, leave = transitions[states].T.astype(float)
    best = np.where(np.arange(len(states)) == 0, costs[0, states[0]], np.inf)
    for row in costs[1:]:
        best = np.minimum(best + stay, np.append(np.inf, (best + leave)[:-1])) + row[states]
    return best[-1] + leave[-1]


def chains(model, words, room):
    """Yield the states and the pauses' cost of every way to say the words in so many steps."""
    units, spellings = model.units, model.lexicon.pronounce(words).by_word
    price = {SILENCE: to_cost(model.search.silence_cost), NOISE: to_cost(model.search.noise_cost)}
    for said in itertools.product(*(spellings[word] for word in words)):
        spare = room // 3 - sum(map(len, said))
        runs = [run for n in range(spare + 1) for run in itertools.product(price, repeat=n)]
        for pauses in itertools.product(runs, repeat=len(words) + 1):
            if sum(map(len, pauses)) > spare:
                continue
            phones = [(phone, 3) for phone in pauses[0]]
            for word, after in zip(said, pauses[1:], strict=True):
                phones += [
                    (units.phones.index(p), (n == 0) + 2 * (n == len(word) - 1))
                    for n, p in enumerate(word)
                ]
                phones += [(phone, 3) for phone in after]
            sides = [
                SILENCE,
                *(SILENCE if phone == NOISE else phone for phone, _ in phones),
                SILENCE,
            ]
            states = [
                s
                for n, (p, at) in enumerate(phones)
                for s in units.states(p, sides[n], sides[n + 2], at)
            ]
            yield states, sum(price[phone] for run in pauses for phone in run)


@pytest.mark.parametrize(("name", "text"), [("g.jsgf", JSGF), ("g.arpa", ARPA)])
@pytest.mark.parametrize("seed", range(3))
def test_the_n_best_equal_an_exhaustive_viterbi(plain, tmp_path, name, text, seed):
    (tmp_path / name).write_text(text)
    graph, steps = load_grammar(tmp_path / name).graph, 14
    costs = np.random.default_rng(seed).integers(0, 4 * NAT, (steps, plain.units.state_count + 1))
    expected, word_cost = {}, 0 if text == ARPA else 0.5
    for words in sentences(steps // 3, graph.words):
        if (grammar_cost := graph_cost(graph, words)) is not None:
            ways = [
                viterbi(s, costs, plain.rules.transitions) + c
                for s, c in chains(plain, words, steps)
                if s
            ]
            expected[words] = (
                min(ways, default=np.inf) + (grammar_cost + word_cost * len(words)) * NAT
            )
    network = offhook.compile_grammar(tmp_path / name, plain)
    for nbest in (1, 4):
        found, _, _ = search(plain, network, costs, nbest=nbest)
        assert [cost for cost, _, _ in found[:nbest]] == pytest.approx(
            sorted(expected.values())[:nbest], abs=4
        )
        assert all(
            cost == pytest.approx(expected[words], abs=4) for cost, words, _ in found[:nbest]
        )
        assert len({words for _, words, _ in found[:nbest]}) == nbest


def planted(model, words, repeats=2):
    """Costs that favour these words, with silence after each; and the step at which each ends."""
    units, states, ends = model.units, [], []
    for word in words:
        said = model.lexicon.pronounce([word]).by_word[word][0]
        states += units.isolated([units.phones.index(phone) for phone in said])
        ends.append(len(states) * repeats)
        states += units.states(SILENCE)
    costs = np.random.default_rng(0).integers(
        NAT, 3 * NAT, (len(states) * repeats, units.state_count + 1), np.int16
    )
    costs[np.arange(len(costs)), np.repeat(states, repeats)] = 0
    return costs, ends


@pytest.mark.parametrize(("rule", "paid"), [("one six [two]", 2), ("one (six | two)+", 3)])
def test_a_later_word_that_cannot_repeat_pays_half_the_word_cost(plain, rule, paid):
    grammar = parse_grammar(f"#JSGF V1.0; grammar g; public <s> = {rule};")
    costs, _ = planted(plain, ["one", "six", "two"])
    free, charged = (
        search(model, offhook.compile_grammar(grammar, model), costs)[0][0]
        for model in (plain.with_search(word_cost=0), plain.with_search(word_cost=1))
    )
    assert charged[1] == free[1] == ("one", "six", "two")
    assert charged[0] - free[0] == paid * NAT


def test_the_cap_limits_the_tokens_and_keeps_the_best_path(plain):
    words = ["seven", "one", "six"]
    network, (costs, ends) = offhook.compile_grammar("builtin:digits", plain), planted(plain, words)
    assert search(plain, network, costs, beam=12 * NAT)[1] > 100
    found, passed, _ = search(plain, network, costs, beam=12 * NAT, max_active=30)
    assert passed <= 30
    assert found[0][1:] == (tuple(words), ends)


@pytest.mark.parametrize("foresees", [False, True])
def test_a_least_number_of_tokens_keeps_a_path_that_falls_out_of_the_beam(plain, foresees):
    network = offhook.compile_grammar(["one two", "six nine"], plain)
    costs, _ = planted(plain, ["one", "two"])
    # A burst of noise, in which only the wrong phrase's first state fits.
    burst = np.full((3, costs.shape[1]), 5 * NAT, costs.dtype)
    said = plain.lexicon.pronounce(["six"]).by_word["six"][0]
    burst[:, plain.units.isolated([plain.units.phones.index(p) for p in said])[0]] = 0
    costs = np.concatenate([burst, costs])
    narrow, widened = (
        search(plain, network, costs, foresees, beam=8 * NAT, min_active=least)[0]
        for least in (0, 100)
    )
    assert narrow[0][1] == ("six", "nine")
    assert widened[0][1] == ("one", "two")


def test_a_least_number_of_tokens_does_not_lift_the_cap(plain):
    network = offhook.compile_grammar("builtin:digits", plain)
    costs, _ = planted(plain, ["seven", "one", "six"])
    assert search(plain, network, costs, beam=2 * NAT, max_active=30, min_active=500)[1] <= 30


def test_each_word_of_an_n_gram_pays_its_own_word_cost(plain, tmp_path):
    path, (costs, _) = tmp_path / "pairs.arpa", planted(plain, ["one", "six", "two"])
    singles = "".join(f"-1 {word}\n" for word in ("<s>", "</s>", "one", "two", "six"))
    path.write_text(f"\\data\\\nngram 1=5\n\n\\1-grams:\n{singles}\n\\end\\\n")
    free, other, charged = (
        search(model, offhook.compile_grammar(path, model), costs)[0][0]
        for settings in ({}, {"word_cost": 3}, {"ngram_word_cost": 1})
        for model in [plain.with_search(**settings)]
    )
    assert free[1] == charged[1] == ("one", "six", "two")
    assert (other[0] - free[0], charged[0] - free[0]) == (0, 3 * NAT)


def test_the_traceback_is_swept_and_loses_no_word(plain):
    words = np.random.default_rng(0).choice(["one", "two", "six"], 120).tolist()
    network = offhook.compile_grammar(offhook.grammar.word_loop(["one", "two", "six"]), plain)
    costs, ends = planted(plain, words)
    found, _, records = search(plain, network, costs, beam=40 * NAT)
    assert found[0][1:] == (tuple(words), ends)
    assert records < len(costs)


def test_a_long_pause_does_not_grow_the_traceback(plain):
    network = offhook.compile_grammar(["yes", "no"], plain)
    costs = np.random.default_rng(0).integers(
        NAT, 3 * NAT, (5000, plain.units.state_count + 1), np.int16
    )
    costs[:, :6] -= NAT  # silence and noise keep changing places
    assert (
        search(plain, network, costs, beam=12 * NAT)[2]
        == search(plain, network, costs[:9], beam=12 * NAT)[2]
    )


def network_cost(network, words):
    """Walk the arrays with no audio."""
    nodes, arcs = network.layout.nodes["first_arc"].tolist(), network.layout.arcs.tolist()
    best, queue = {(START, 0): 0}, [(START, 0)]
    for node, done in queue:
        for target, cost, label in arcs[nodes[node] : nodes[node + 1]]:
            if label == FILLER or (
                label >= 0 and (network.words[label],) != words[done : done + 1]
            ):
                continue
            key, total = (target, done + (label >= 0)), best[node, done] + cost
            if total < best.get(key, UNREACHABLE):
                best[key] = total
                queue.append(key)
    return best.get((END, len(words)))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(random_grammars())
def test_networks_agree_with_an_independent_matcher(plain, grammar):
    assume(not grammar.is_empty())
    network, language = (
        offhook.compile_grammar(parse_grammar(grammar.abnf()), plain.with_search(word_cost=0)),
        grammar.language(3),
    )
    for words in sentences(3):
        expected = pytest.approx(language[words] * NAT, abs=3) if words in language else None
        assert network_cost(network, words) == expected


def test_words_share_their_prefixes(plain):
    def size(phrases):
        return np.count_nonzero(
            offhook.compile_grammar(phrases, plain).layout.nodes["state"] != JUNCTION
        )

    words = ["representative", "representatives", "represented", "representing"]
    assert size(words) < 0.6 * sum(size([word]) for word in words)


def only_word(model, word):
    """Return a network of one word that no pause can join, and the word's states."""
    model = model.with_search(word_cost=0, silence_cost=100, noise_cost=100)
    phones = model.lexicon.pronounce([word]).by_word[word][0]
    states = list(model.units.isolated([model.units.phones.index(phone) for phone in phones]))
    return model, offhook.compile_grammar([word], model), states


@pytest.mark.parametrize("weight", [1, 0.3])
def test_the_summing_search_equals_the_forward_algorithm_on_one_word(plain, weight):
    model, network, states = only_word(
        plain.with_search(sum_paths=True, acoustic_weight=weight), "six"
    )
    costs = np.random.default_rng(0).integers(0, NAT, (30, model.units.state_count + 1))
    scale = weight * NAT
    stay, leave = model.rules.transitions[states].T / scale
    forward = np.r_[-costs[0, states[0]] / scale, np.full(len(states) - 1, -np.inf)]
    for row in costs[1:]:
        forward = (
            np.logaddexp(forward - stay, np.r_[-np.inf, (forward - leave)[:-1]])
            - row[states] / scale
        )
    summed = search(model, network, costs)[0][0][0]
    assert summed == pytest.approx((leave[-1] - forward[-1]) * scale, abs=8)
    assert summed < viterbi(states, costs, model.rules.transitions) - 4 * scale


@pytest.mark.parametrize("repeats", [1, 4, 12])
def test_durations_add_their_log_normal_costs(plain, repeats):
    model, _, states = only_word(plain, "six")
    costs = np.full((len(states) * repeats, model.units.state_count + 1), 200 * NAT)
    costs[np.arange(len(costs)), np.repeat(states, repeats)] = 0

    def cost(**settings):
        return search(*only_word(plain.with_search(**settings), "six")[:2], costs)[0][0][0]

    means, precisions, lengths = model.arrays["durations"][states].T
    expected = 0.5 * (precisions * (np.log(repeats) - means / 256) ** 2).sum()
    assert cost(state_duration_weight=0.5) - cost() == pytest.approx(expected, rel=0.03, abs=12)
    expected = 3 * NAT * np.log(len(costs) / (lengths.sum() / 16)) ** 2
    assert cost(word_duration_cost=3) - cost() == pytest.approx(expected, rel=0.1, abs=8)


def test_knowing_the_costs_first_finds_the_same_path_with_fewer_tokens(plain):
    network = offhook.compile_grammar("builtin:number", plain)
    costs = np.random.default_rng(0).integers(0, 8 * NAT, (60, plain.units.state_count + 1))
    blind, seeing = [], []
    expected = search(plain, network, costs, tally=blind, beam=15 * NAT)[0][0]
    assert search(plain, network, costs, True, seeing, beam=15 * NAT)[0][0] == expected
    assert sum(seeing) < 0.8 * sum(blind)
