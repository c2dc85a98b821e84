"""The meaning of words or keys, where no script is needed. It follows `grammar/meaning/`."""

from typing import NamedTuple

import numpy as np

from offhook.answers.conduct import CHECKED, CONTINUES, MEANS
from offhook.answers.hypotheses import FAILED_CHECK, NO_FAULT, OUTSIDE_GRAMMAR, TAG_ERROR
from offhook.grammar.meaning.builtin_values import FAILED, FALSE, NO_VALUE, TRUE, value_text
from offhook.kernels.decorators import kernel
from offhook.prebuild.static.grammar_tables import (
    BUILTIN,
    CLOSE,
    FOLDED,
    GIVES_VALUES,
    HAS_TAGS,
    IS_BUILTIN,
    IS_HIDDEN,
    IS_NUANCE,
    KEYED,
    LITERAL,
    NAME,
    NO_KEY,
    OPEN,
    PART,
    SET,
    SLOT,
    SPELLED,
    SWI_MEANING,
    TAKES_LAST,
    WORD,
    GrammarTables,
)
from offhook.prebuild.static.parsing import find_path, steps_of
from offhook.prebuild.static.values import (
    NOTHING,
    Heap,
    ascii_of,
    constant,
    end_text,
    entries_of,
    entry_of,
    merged,
    new_heap,
    sentence,
    with_entry,
    write_ascii,
    write_constant,
    write_value,
)

_USE = np.dtype([(name, "i8") for name in ("rule", "flags", "start", "value", "first_inner")])


class _Closed(NamedTuple):
    rule: int
    value: int
    start: int
    end: int


class _Outcome(NamedTuple):
    fault: int
    value: int
    is_own: bool  # whether a tag of the root itself gave it
    slots: int  # from name=value
    by_rule: int  # literals, and the values of builtins
    matches: int  # the words of the inner rules
    is_nuance: bool
    text: int


@kernel
def _result(heap: Heap, tables: GrammarTables, words: list[int], use: _Closed) -> int:
    return use.value or sentence(heap, tables, words, use.start, use.end)


@kernel
def _inherited(
    heap: Heap, tables: GrammarTables, words: list[int], inner: list[_Closed], flags: int
) -> int:
    if flags & TAKES_LAST:
        return _result(heap, tables, words, inner[-1])
    value = NOTHING
    for place, use in enumerate(inner):
        if use.rule in [later.rule for later in inner[place + 1 :]]:
            continue
        given = use.value
        if flags & IS_NUANCE and given < NOTHING:
            meant = entry_of(heap, given, SWI_MEANING)
            given = with_entry(heap, NOTHING, SWI_MEANING, meant) if meant else NOTHING
        if given < NOTHING and value < NOTHING:
            value = merged(heap, value, given)
        elif given != NOTHING and value >= NOTHING:
            value = given
    return value


@kernel
def _follow_steps(heap: Heap, tables: GrammarTables, steps: list[int]) -> _Outcome:
    uses, depth = np.zeros(len(steps) // 2 + 1, _USE), 0
    words, parts, closed = [0][:0], [""][:0], [_Closed(0, 0, 0, 0)][:0]
    slots = literals = reported = matches = NOTHING
    is_own = is_nuance = False
    for step in steps:
        kind, use = tables.acts[step, 0], uses[depth]
        first, second = tables.acts[step, 1] + 0, tables.acts[step, 2] + 0  # widened to int64
        if kind == WORD:
            words.append(first)
            if second and use.flags & IS_BUILTIN:
                parts += [ascii_of(tables, first), ","]
        elif kind == OPEN:
            depth += 1
            use, is_nuance = uses[depth], is_nuance or second & IS_NUANCE != 0
            use.rule, use.flags, use.value = first, second, NOTHING
            use.start, use.first_inner = len(words), len(closed)
        elif kind == CLOSE:
            depth, is_own = depth - 1, use.value != NOTHING
            if len(closed) > use.first_inner and not is_own:
                use.value = _inherited(heap, tables, words, closed[use.first_inner :], use.flags)
            closed = closed[: use.first_inner]
            closed.append(_Closed(use.rule, use.value, use.start, len(words)))
            if depth and len(words) > use.start and not uses[depth].flags & IS_BUILTIN:
                if not use.flags & IS_HIDDEN:
                    said = sentence(heap, tables, words, use.start, len(words))
                    matches = with_entry(heap, matches, use.rule, said)
                if use.flags & IS_BUILTIN:
                    given = _result(heap, tables, words, closed[-1])
                    reported = with_entry(heap, reported, use.rule, given)
        elif kind == PART:
            parts.append(ascii_of(tables, first))
        elif kind == BUILTIN:
            text, parts = value_text(ascii_of(tables, first), parts), parts[:0]
            if text in (NO_VALUE, FAILED):
                fault = OUTSIDE_GRAMMAR if text == NO_VALUE else FAILED_CHECK
                return _Outcome(fault, NOTHING, False, NOTHING, NOTHING, NOTHING, False, NOTHING)
            start = len(heap.characters)
            write_ascii(heap.characters, text)
            use.value = end_text(heap, start, text not in (TRUE, FALSE))
        elif kind == LITERAL:
            use.value = constant(heap, tables, first)
            if depth > 1 and not use.flags & (IS_BUILTIN | IS_HIDDEN):
                literals = with_entry(heap, literals, use.rule, use.value)
        elif kind == SET:
            given = constant(heap, tables, second)
            use.value = given if first == NO_KEY else with_entry(heap, use.value, first, given)
        elif kind == SLOT:
            slots = with_entry(heap, slots, first, constant(heap, tables, second))
    said = sentence(heap, tables, words, 0, len(words))
    value = (closed[-1].value or said) if closed else said
    by_rule = merged(heap, literals, reported)
    return _Outcome(NO_FAULT, value, is_own, slots, by_rule, matches, is_nuance, said)


@kernel
def _value_and_slots(
    heap: Heap, tables: GrammarTables, outcome: _Outcome, has_tags: int
) -> tuple[int, int]:
    value, slots = outcome.value, outcome.slots
    if not has_tags:
        return value, merged(heap, outcome.matches, outcome.by_rule)
    if value > NOTHING:
        slots = merged(heap, outcome.by_rule, slots)
        return slots if outcome.slots and not outcome.is_own else value, slots
    for key, text in entries_of(heap, value):
        if not outcome.is_nuance or ascii_of(tables, key)[:4] != "SWI_":
            slots = with_entry(heap, slots, key, text)
    if outcome.is_nuance:
        return entry_of(heap, value, SWI_MEANING) or slots or outcome.text, slots
    return slots, slots


@kernel
def _describe(
    out: list[int], heap: Heap, tables: GrammarTables, member: int, outcome: _Outcome
) -> None:
    write_constant(out, tables, tables.members[member, NAME])
    out.append(0)
    if tables.members[member, GIVES_VALUES]:
        value, slots = _value_and_slots(heap, tables, outcome, tables.members[member, HAS_TAGS])
        write_value(out, heap, tables, value)
        out.append(0)
        for key, text in entries_of(heap, slots):
            write_constant(out, tables, key)
            out.append(0)
            write_value(out, heap, tables, text)
            out.append(0)


@kernel
def interpret(tables: GrammarTables, symbols: np.ndarray, is_keys: bool) -> tuple[int, list[int]]:
    """Return a fault, and these strings, each ended by a zero.

    They are the name of the member that matched; and, if it gives them, the value, and each slot's
    name and value.
    """
    out, fault = [0][:0], FAILED_CHECK if tables.checks_values else TAG_ERROR
    for member in range(len(tables.members)):
        path = find_path(tables, member, KEYED if is_keys else SPELLED, symbols, False)
        if not path and not is_keys:
            folded = symbols.copy()
            for place in range(len(symbols)):
                folded[place] = tables.foldings[symbols[place]]
            path = find_path(tables, member, FOLDED, folded, False)
        if path:
            heap = new_heap()
            outcome = _follow_steps(heap, tables, steps_of(tables, path))
            if outcome.fault == NO_FAULT:
                _describe(out, heap, tables, member, outcome)
                return NO_FAULT, out
            fault = OUTSIDE_GRAMMAR if outcome.fault == OUTSIDE_GRAMMAR else fault
    return fault, out


@kernel
def match_keys(tables: GrammarTables, keys: np.ndarray) -> int:
    match = MEANS * (interpret(tables, keys, True)[0] == NO_FAULT) + CHECKED * tables.checks_values
    for member in range(len(tables.members)):
        match |= CONTINUES if find_path(tables, member, KEYED, keys, True) else 0
    return match
