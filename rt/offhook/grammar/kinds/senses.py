"""Which words of the builtins in a grammar are synonyms, and which only carry the answer.

The names of the builtins' rules tell, so a saved grammar keeps its senses. The words of a rule
`same_...` stand for its first. A word is idle if only rules `idle_...` and decoys (`unsure...`)
have it. Rules `idle_after...` are tails.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence, Set

from offhook.grammar.rules.tree import VOID, Choice, Node, Repeat, Rule, Series, leaves
from offhook.grammar.words import fold

Senses = Mapping[str, str]


def senses_of_rules(rules: Sequence[Rule], spoken: Sequence[str]) -> Senses:
    """`spoken` are the words of their graph."""
    return _spelled(_folded_senses(rules), spoken)


def without_tails(rules: Sequence[Rule], bearing: Set[str]) -> Sequence[Rule]:
    """Take out of the tails each word that is `bearing` or not idle. Else return the same rules.

    Such a tail would keep the endpointer waiting after every whole answer.
    """
    tails = {n: r for n, r in enumerate(rules) if r.builtin and r.name.startswith("idle_after")}
    senses = _folded_senses(rules) if tails else {}
    words = {leaf for rule in tails.values() for leaf in leaves(rule.body) if isinstance(leaf, str)}
    lost = {word for word in words if fold(word) in bearing or senses.get(fold(word)) != ""}
    if not lost:
        return rules
    return [
        dataclasses.replace(rule, body=_without(rule.body, lost)) if number in tails else rule
        for number, rule in enumerate(rules)
    ]


def _without(node: Node, words: Set[str]) -> Node:
    match node:
        case Series(items):
            return Series(tuple([_without(item, words) for item in items]))
        case Choice(options, weights):
            return Choice(tuple([_without(option, words) for option in options]), weights)
        case Repeat(item):
            return dataclasses.replace(node, item=_without(item, words))
    return VOID if isinstance(node, str) and node in words else node


def _folded_senses(rules: Sequence[Rule]) -> Senses:
    given: dict[str, set[str]] = defaultdict(set)
    bearing: set[str] = set()
    own: set[str] = set()
    for rule in rules:
        words = [fold(leaf) for leaf in leaves(rule.body) if isinstance(leaf, str)]
        if not rule.builtin:
            own.update(words)
        elif rule.name.startswith("idle_"):
            for word in words:
                given[word].add("")
        elif not rule.name.startswith("unsure"):
            bearing.update(words)
            for word in words if rule.name.startswith("same_") else ():
                given[word].add(words[0])
    senses = {word: sense for word, (sense, *others) in given.items() if not others}
    return {
        word: sense
        for word, sense in senses.items()
        if own.isdisjoint((word, sense))
        and (senses.get(sense) == sense if sense else word not in bearing)
    }


def shared_senses(members: Iterable[tuple[Sequence[str], Senses]], spoken: Sequence[str]) -> Senses:
    """The senses that hold in a union of grammars, given the words and the senses of each.

    A member that has "zero" and no "oh" might answer for the one, and leave the other to the next.
    """
    folded = [
        (set(map(fold, words)), {fold(word): fold(sense) for word, sense in senses.items()})
        for words, senses in members
    ]
    return _spelled(
        {
            word: sense
            for _, senses in folded
            for word, sense in senses.items()
            if all(
                own.get(word) == sense or words.isdisjoint((word, sense)) for words, own in folded
            )
        },
        spoken,
    )


def _spelled(senses: Senses, spoken: Sequence[str]) -> Senses:
    if not senses:
        return {}
    spelling = {fold(word): word for word in spoken} | {"": ""}
    return {
        word: spelling[senses[folded]]
        for word in spoken
        if senses.get(folded := fold(word), folded) != folded and senses[folded] in spelling
    }
