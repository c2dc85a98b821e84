"""Random grammars, and a matcher for them that shares no code with Offhook's.

    @given(random_grammars())
    def test(grammar):
        loaded = parse_grammar(grammar.abnf())  # raises if grammar.is_empty()
        for words in sentences():
            grammar.cost(words)  # None if the grammar does not allow them

An expansion is a word, or ("series", items), ("choice", options, weights or None),
("repeat", item, least, most), ("call", rule), ("tag", text) or ("void",). Rule 0 is the root.
"""

import itertools
import math
from dataclasses import dataclass

from hypothesis import strategies as st

from offhook.grammar import EPSILON

WORDS = ("one", "two", "go")


@dataclass(frozen=True)
class RandomGrammar:
    rules: tuple

    def abnf(self):
        rules = "".join(f"$r{n} = {_abnf(body)};\n" for n, body in enumerate(self.rules))
        return f"#ABNF 1.0;\nlanguage en-US;\nroot $r0;\n{rules}"

    def jsgf(self):
        rules = "".join(f"<r{n}> = {_jsgf(body)};\n" for n, body in enumerate(self.rules))
        return f"#JSGF V1.0;\ngrammar random;\npublic {rules}"

    def xml(self):
        rules = "".join(f'<rule id="r{n}">{_xml(body)}</rule>' for n, body in enumerate(self.rules))
        return (
            '<grammar xmlns="http://www.w3.org/2001/06/grammar" version="1.0" xml:lang="en-US" '
            f'root="r0">{rules}</grammar>'
        )

    def languages(self, longest):
        """For each rule, its sentences of up to `longest` words, each with its least cost."""
        return _fixed_point(self.rules, lambda left, right: left + right, longest)

    def language(self, longest=4):
        """The root's sentences, with costs relative to the likeliest sentence of any length."""
        best = self._least_cost()
        return {words: cost - best for words, cost in self.languages(longest)[0].items()}

    def cost(self, words):
        return self.language(len(words)).get(tuple(words))

    def is_empty(self):
        return self._least_cost() is None

    def _least_cost(self):
        return _fixed_point(self.rules, lambda left, right: (), 1)[0].get(())


def sentences(longest=4, words=WORDS):
    """Every sentence of up to `longest` words."""
    for length in range(longest + 1):
        yield from itertools.product(words, repeat=length)


def graph_cost(graph, words):
    """The least cost of a sentence in a WordGraph, or None."""
    costs = _closure(graph, {0: 0.0})
    for word in words:
        arrivals = [
            (arc.target, cost + arc.cost)
            for state, cost in costs.items()
            for arc in graph.arcs[state]
            if arc.word != EPSILON and graph.words[arc.word] == word
        ]
        costs = _closure(graph, _cheapest(arrivals))
    ends = [cost + graph.finals[state] for state, cost in costs.items() if state in graph.finals]
    return min(ends, default=None)


@st.composite
def random_grammars(draw, words=WORDS, weights=True, recursion=("none", "right", "left")):
    """Grammars whose recursion is all on one side, so that Offhook must match them exactly."""
    count = draw(st.integers(1, 4))
    side = draw(st.sampled_from(recursion))
    cycle = 0 if side == "none" else draw(st.integers(1, count))  # the first rules call each other
    rules = []
    for rule in range(count):
        part = _expansions(words, range(max(rule + 1, cycle), count), weights)
        options = [draw(part)]
        for _ in range(draw(st.integers(1, 2)) if rule < cycle else 0):
            items = [draw(part), ("call", draw(st.integers(0, cycle - 1))), ("tag", "t")]
            options.append(("series", items if side == "right" else items[::-1]))
        rules.append(draw(_choices(st.permutations(options), weights)))
    return RandomGrammar(tuple(rules))


def _expansions(words, callable_rules, weights):
    calls = [("call", rule) for rule in callable_rules]
    leaves = st.sampled_from([*words, *words, *calls, ("series", []), ("tag", "t"), ("void",)])
    counts = st.sampled_from([(0, 1), (0, None), (1, None), (2, None), (0, 0), (2, 2), (1, 3)])
    return st.recursive(
        leaves,
        lambda part: st.one_of(
            st.tuples(st.just("series"), st.lists(part, min_size=2, max_size=3)),
            _choices(st.lists(part, min_size=2, max_size=3), weights),
            st.builds(lambda item, count: ("repeat", item, *count), part, counts),
        ),
        max_leaves=5,
    )


@st.composite
def _choices(draw, option_lists, weights):
    options = draw(option_lists)
    if not weights or draw(st.integers(0, 2)) < 2:
        return ("choice", options, None)
    return ("choice", options, [draw(st.sampled_from([1, 2, 0.5, 10])) for _ in options])


def _fixed_point(rules, join, longest):
    """Grow each rule's set of sentences, by the definition of a context-free grammar."""
    known = [{} for _ in rules]

    def product(left, right):
        return _cheapest(
            (join(first, second), cost + more)
            for first, cost in left.items()
            for second, more in right.items()
            if len(first) + len(second) <= longest
        )

    def language(node):
        match node:
            case str():
                return product({(): 0.0}, {(node,): 0.0})
            case ("series", items):
                result = {(): 0.0}
                for item in items:
                    result = product(result, language(item))
                return result
            case ("choice", options, weights):
                weights = weights or [1] * len(options)
                return _cheapest(
                    (words, cost + math.log(max(weights) / weight))
                    for option, weight in zip(options, weights, strict=True)
                    for words, cost in language(option).items()
                )
            case ("repeat", item, least, most):
                once, powers = language(item), [{(): 0.0}]
                for _ in range(least + longest if most is None else most):
                    powers.append(product(powers[-1], once))
                return _cheapest(pair for power in powers[least:] for pair in power.items())
            case ("call", rule):
                return known[rule]
            case ("tag", _):
                return {(): 0.0}
        return {}

    while (grown := [language(body) for body in rules]) != known:
        known = grown
    return known


def _cheapest(pairs):
    costs = {}
    for key, cost in pairs:
        costs[key] = min(round(cost, 9), costs.get(key, math.inf))
    return costs


def _closure(graph, costs):
    skips = [
        (arc.target, cost + arc.cost)
        for state, cost in costs.items()
        for arc in graph.arcs[state]
        if arc.word == EPSILON
    ]
    if not skips:
        return costs
    return _cheapest([*costs.items(), *_closure(graph, _cheapest(skips)).items()])


def _alternatives(options, weights, write):
    prefixes = [f"/{weight}/ " for weight in weights] if weights else [""] * len(options)
    pairs = zip(prefixes, options, strict=True)
    return f"({' | '.join(prefix + write(option) for prefix, option in pairs)})"


def _abnf(node):
    match node:
        case ("series", items):
            return f"({' '.join(map(_abnf, items))})"
        case ("choice", options, weights):
            return _alternatives(options, weights, _abnf)
        case ("repeat", item, least, most):
            return f"({_abnf(item)}<{least}-{'' if most is None else most}>)"
        case ("call", rule):
            return f"$r{rule}"
        case ("tag", text):
            return f"{{{text}}}"
        case ("void",):
            return "$VOID"
    return node


def _jsgf(node):
    match node:
        case ("series", items):
            return f"({' '.join(map(_jsgf, items)) or '<NULL>'})"
        case ("choice", options, weights):
            return _alternatives(options, weights, _jsgf)
        case ("repeat", item, least, most):
            once = _jsgf(item)
            rest = [f"{once}*"] if most is None else [f"[{once}]"] * (most - least)
            return f"({' '.join([once] * least + rest) or '<NULL>'})"
        case ("call", rule):
            return f"<r{rule}>"
        case ("tag", text):
            return f"(<NULL> {{{text}}})"
        case ("void",):
            return "<VOID>"
    return node


def _xml(node):
    match node:
        case ("series", items):
            return f"<item>{' '.join(map(_xml, items))}</item>"
        case ("choice", options, weights):
            pairs = zip(weights or [1] * len(options), options, strict=True)
            items = (f'<item weight="{weight}">{_xml(option)}</item>' for weight, option in pairs)
            return f"<one-of>{''.join(items)}</one-of>"
        case ("repeat", item, least, most):
            return f'<item repeat="{least}-{"" if most is None else most}">{_xml(item)}</item>'
        case ("call", rule):
            return f'<ruleref uri="#r{rule}"/>'
        case ("tag", text):
            return f"<tag>{text}</tag>"
        case ("void",):
            return '<ruleref special="VOID"/>'
    return node
