"""Find the calls that are a whole sentence: nothing can be said before or after them."""

import dataclasses
from collections.abc import Callable, Sequence

from offhook.grammar.rules.tree import Call, Choice, Node, Repeat, Rule, Series, Tag, leaves


def redirect_whole_calls(rules: Sequence[Rule], redirect: Callable[[Call], Node]) -> list[Rule]:
    """The rules, with each such call replaced by what `redirect` makes of it."""
    own = {number: rule for number, rule in enumerate(rules) if not rule.builtin}
    inside = [
        leaf.rule
        for rule in own.values()
        for leaf in leaves(_with_lone_calls(rule.body, lambda _: Series(())))
        if isinstance(leaf, Call)
    ]
    partial: set[int] = set()
    while inside:
        if (number := inside.pop()) in own and number not in partial:
            partial.add(number)
            inside += [leaf.rule for leaf in leaves(own[number].body) if isinstance(leaf, Call)]
    return [
        dataclasses.replace(rule, body=_with_lone_calls(rule.body, redirect))
        if number in own and number not in partial
        else rule
        for number, rule in enumerate(rules)
    ]


def _with_lone_calls(node: Node, replace: Callable[[Call], Node]) -> Node:
    """Replace the calls that have only tags beside them in this node."""
    match node:
        case Call():
            return replace(node)
        case Choice(options, weights):
            return Choice(tuple([_with_lone_calls(each, replace) for each in options]), weights)
        case Series(items) if sum(not isinstance(item, Tag) for item in items) == 1:
            return Series(tuple([_with_lone_calls(item, replace) for item in items]))
        case Repeat(item, _, 1):
            return dataclasses.replace(node, item=_with_lone_calls(item, replace))
    return node
