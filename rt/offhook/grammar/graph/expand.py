"""Write rules out as an automaton. See automaton.py for how it records a parse."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from offhook.grammar.graph.automaton import (
    COST_UNIT,
    FINAL,
    MORE_GARBAGE,
    START,
    Automaton,
    Defer,
    Events,
    Move,
    Scope,
    Wrap,
)
from offhook.grammar.limits import CENTRE_DEPTH, MAX_EXPANSION, Allowance
from offhook.grammar.rules.recursion import find_recursion
from offhook.grammar.rules.tree import Call, Choice, Key, Node, Repeat, Rule, Series, Tag
from offhook.grammar.words import GARBAGE, key_of

_LEAST_PROBABILITY = 1e-6  # a repeat's probability changes its cost, never what it accepts


class _Span(NamedTuple):
    """Where a node goes: between two states, with what every way through it must carry.

    No node adds a move into its source or out of its target. That is what lets alternatives
    share both, without a loop in one leaking into another.
    """

    source: int
    target: int
    cost: int = 0
    before: Events = ()
    after: Events = ()
    first: bool = False  # only tags precede it in its rule
    last: bool = False  # only tags follow it


class _Body(NamedTuple):
    """One copy of a rule."""

    rule: int
    entry: int
    exit: int
    entries: dict[int, int]  # of all the copies that end at `exit`, by rule
    depths: dict[int, int]  # how many calls of each recursive rule enclose it
    left_exits: dict[int, int]  # of the copies in its left-recursive cycle, by rule


def expand(rules: Sequence[Rule], roots: Sequence[int], name: str) -> Automaton:
    return _Expander(rules, name).run(roots)


class _Expander:
    def __init__(self, rules: Sequence[Rule], name: str) -> None:
        self._rules = rules
        self._recursion = find_recursion(rules)
        self._moves: Automaton = [[], []]
        self._pending: list[_Body] = []
        self._returns: list[_Span] = []
        self._size = Allowance(
            MAX_EXPANSION,
            f"{name}: the rules have more than {MAX_EXPANSION:,} parts when written out; "
            "use smaller repeats, or fewer references to large or centre-recursive rules",
        )

    def run(self, roots: Sequence[int]) -> Automaton:
        for root in roots:
            self._enclose(root, _Span(START, FINAL), {})
        while self._pending:
            body = self._pending.pop()
            rule = self._rules[body.rule]
            self._add(
                rule.body, _Span(body.entry, body.exit, 0, (rule,), (None,), True, True), body
            )
        # Added last, so that left recursion prefers going on to returning, as a repeat does.
        for span in self._returns:
            self._skip(span)
        return self._moves

    def _state(self) -> int:
        self._moves.append([])
        return len(self._moves) - 1

    def _skip(self, span: _Span, *events: Tag) -> None:
        move = Move(None, None, span.target, span.cost, (*span.before, *events, *span.after))
        self._moves[span.source].append(move)

    def _add(self, node: Node, span: _Span, body: _Body) -> None:
        self._size.spend()
        if isinstance(node, str):
            self._word(node, span, body)
            return
        match node:
            case Series(items):
                self._series(items, span, body)
            case Choice(options, None):
                for option in options:
                    self._add(option, span, body)
            case Choice(options, tuple(weights)):
                heaviest = max(weights)
                for option, weight in zip(options, weights, strict=True):
                    self._add(option, _dearer(span, _cost(weight, heaviest)), body)
            case Repeat():
                self._repeat(node, span, body)
            case Call(rule):
                self._call(rule, span, body)
            case Key(key):
                move = Move(None, key, span.target, span.cost, (*span.before, key, *span.after))
                self._moves[span.source].append(move)
            case Tag():
                self._skip(span, node)

    def _word(self, word: str, span: _Span, body: _Body) -> None:
        if word == GARBAGE:
            inside = self._state()
            self._moves[span.source].append(Move(word, None, inside, span.cost, span.before))
            self._skip(_Span(inside, span.target, after=span.after))
            self._moves[inside].append(Move(MORE_GARBAGE, None, inside, 0, ()))
            return
        key = None if self._rules[body.rule].builtin else key_of(word)
        move = Move(word, key, span.target, span.cost, (*span.before, word, *span.after))
        self._moves[span.source].append(move)

    def _series(self, items: tuple[Node, ...], span: _Span, body: _Body) -> None:
        """Tags take no states: each rides on the next item, or on the last."""
        spoken: list[tuple[Events, Node]] = []
        tags = list(span.before)
        for item in items:
            if isinstance(item, Tag):
                tags.append(item)
            else:
                spoken.append((tuple(tags), item))
                tags = []
        after = (*tags, *span.after)
        self._size.spend(len(items) - len(spoken) + (len(span.before) + len(after)) // 16)
        if not spoken:
            self._skip(_Span(span.source, span.target, span.cost, after=after))
            return
        source, cost, first = span.source, span.cost, span.first
        for before, item in spoken[:-1]:
            target = self._state()
            self._add(item, _Span(source, target, cost, before, (), first), body)
            source, cost, first = target, 0, False
        before, item = spoken[-1]
        self._add(item, _Span(source, span.target, cost, before, after, first, span.last), body)

    def _repeat(self, node: Repeat, span: _Span, body: _Body) -> None:
        more, stop = _repeat_costs(node.probability)
        self._size.spend(2)
        if (node.least, node.most) == (0, 1):
            self._add(node.item, _dearer(span, more), body)
            self._skip(_dearer(span, stop))
            return
        state = self._state()
        self._skip(_Span(span.source, state, span.cost, span.before))
        # An open repeat's last required copy is also the one that loops.
        for count in range(node.least - 1 if node.most is None else node.most):
            following = self._state()
            self._add(node.item, _Span(state, following, more if count >= node.least else 0), body)
            if count >= node.least:
                self._size.spend()
                self._skip(_Span(state, span.target, stop, after=span.after))
            state = following
        if node.most is not None:
            self._skip(_Span(state, span.target, after=span.after))
            return
        entry, again = (state, self._state()) if node.least else (self._state(), state)
        self._add(node.item, _Span(entry, again), body)
        self._skip(_Span(again, entry, more))
        self._skip(_Span(again, span.target, stop, after=span.after))

    def _call(self, rule: int, span: _Span, body: _Body) -> None:
        if span.first and rule in body.left_exits:
            wrap = (Wrap(span.before),)
            self._skip(_Span(body.left_exits[rule], span.target, span.cost, wrap, span.after))
        elif span.last and (rule in body.entries or rule not in self._recursion.left):
            # A call that ends its rule is a jump, to a copy shared by all that end here.
            if rule not in body.entries:
                entry = body.entries[rule] = self._state()
                self._pending.append(_Body(rule, entry, body.exit, body.entries, body.depths, {}))
            defer = (Defer(span.after),)
            self._skip(_Span(span.source, body.entries[rule], span.cost, span.before, defer))
        else:
            self._enclose(rule, span, body.depths)

    def _enclose(self, rule: int, span: _Span, depths: dict[int, int]) -> None:
        """Call a new copy of a rule, with copies of the rest of its left-recursive cycle."""
        if rule in self._recursion.recursive:
            if depths.get(rule, 0) > CENTRE_DEPTH:
                return
            depths = {**depths, rule: depths.get(rule, 0) + 1}
        cycle = self._recursion.left.get(rule)
        entry = self._state()
        exits = {member: self._state() for member in cycle or [rule]}
        self._size.spend(2 * len(exits) + len(depths) // 16)
        for member, exit in exits.items():
            # A shared entry leads to every rule of the cycle, so none of them may jump to it.
            entries = {member: entry} if len(exits) == 1 else {}
            self._pending.append(
                _Body(member, entry, exit, entries, depths, exits if cycle else {})
            )
        self._skip(_Span(span.source, entry, span.cost, span.before, (Scope.BEGIN,)))
        self._returns.append(_Span(exits[rule], span.target, 0, (Scope.END,), span.after))


def _dearer(span: _Span, cost: int) -> _Span:
    return span._replace(cost=span.cost + cost) if cost else span


def _cost(weight: float, heaviest: float) -> int:
    return round((math.log(heaviest) - math.log(weight)) / COST_UNIT)


def _repeat_costs(probability: float | None) -> tuple[int, int]:
    """The costs of going on and of stopping."""
    if probability is None:
        return 0, 0
    more, stop = (max(chance, _LEAST_PROBABILITY) for chance in (probability, 1 - probability))
    return _cost(more, max(more, stop)), _cost(stop, max(more, stop))
