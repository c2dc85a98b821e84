"""Find which rules are recursive, and which of them on the left."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from offhook.grammar.rules.tree import Call, Choice, Node, Repeat, Rule, Series, Tag


class Recursion(NamedTuple):
    recursive: set[int]
    left: dict[int, list[int]]  # for a left-recursive rule, all the rules of its cycle


class _Site(NamedTuple):
    rule: int  # the rule that is called
    first: bool  # only tags come before the call
    last: bool  # only tags come after it


def find_recursion(rules: Sequence[Rule]) -> Recursion:
    sites = [list(_sites(rule.body, True, True)) for rule in rules]
    found = Recursion(set(), {})
    for cycle in _cycles([[site.rule for site in own] for own in sites]):
        found.recursive.update(cycle)
    for cycle in _cycles([[site.rule for site in own if site.first] for own in sites]):
        members = set(cycle)
        calls = (site for rule in cycle for site in sites[rule] if site.rule in members)
        # A cycle that adds no words, such as <a> = <b> | x; <b> = <a>, is right recursion too.
        if any(site.first and not site.last for site in calls):
            found.left.update(dict.fromkeys(cycle, sorted(cycle)))
    return found


def _sites(node: Node, first: bool, last: bool) -> Iterator[_Site]:
    match node:
        case Call(rule):
            yield _Site(rule, first, last)
        case Series(items):
            spoken = [item for item in items if not isinstance(item, Tag)]
            for place, item in enumerate(spoken, 1):
                if not isinstance(item, str):
                    yield from _sites(item, first and place == 1, last and place == len(spoken))
        case Choice(options):
            for option in options:
                yield from _sites(option, first, last)
        case Repeat(item, _, most):
            yield from _sites(item, first and most == 1, last and most == 1)


def _cycles(callees: list[list[int]]) -> Iterator[list[int]]:
    """The strongly connected components that hold a cycle, by Kosaraju's method."""
    callers: list[list[int]] = [[] for _ in callees]
    for rule, called in enumerate(callees):
        for callee in called:
            callers[callee].append(rule)
    everything = range(len(callees))
    seen: set[int] = set()
    finished = [rule for start in everything for rule in _post_order(start, callees, seen)]
    seen.clear()
    for start in reversed(finished):
        component = list(_post_order(start, callers, seen))
        if len(component) > 1 or (component and start in callees[start]):
            yield component


def _post_order(start: int, successors: list[list[int]], seen: set[int]) -> Iterator[int]:
    if start in seen:
        return
    seen.add(start)
    stack = [(start, iter(successors[start]))]
    while stack:
        node, rest = stack[-1]
        following = next((other for other in rest if other not in seen), None)
        if following is None:
            stack.pop()
            yield node
        else:
            seen.add(following)
            stack.append((following, iter(successors[following])))
