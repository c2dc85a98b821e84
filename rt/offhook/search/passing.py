"""Token passing with a beam and a cap on active tokens.

One step is `propagate`, then the scorer on `search.wanted`, then `absorb`. A scorer that gives
every state's cost goes first instead, and `foresee` then spares most tokens that would be pruned.
"""

from typing import Any

import numpy as np

from offhook.kernels.costs import MAX_COST, UNREACHABLE
from offhook.kernels.decorators import frame_kernel, inline_kernel
from offhook.kernels.vector import stay_apart
from offhook.search.durations import leave_state, leave_word
from offhook.search.layout import (
    BETWEEN_PHRASES,
    JUNCTION,
    NO_LABEL,
    NO_SENSE,
    OVERRUN,
    START,
    Layout,
)
from offhook.search.settings import WIDENING
from offhook.search.state import NO_RIVAL, NONE, Rules, Search
from offhook.search.trace import MAX_MISFIT, add_record

_NOTHING_RECORDED = -1 << 16
_OVERRUN_TEXT = -2
_UNFORESEEN = 1 << 40  # as a ceiling


@inline_kernel
def _clear_fit(token: Any) -> None:
    token.misfit, token.peak, token.exit_misfit, token.states = 0, -MAX_COST, 0, 0
    token.dwell = token.expected = 0


@frame_kernel
def restart(search: Search) -> None:
    counts, token = search.counts[0], search.live[0]
    counts.step = counts.records = counts.kept = counts.best = counts.repeats = 0
    counts.live, counts.cutoff, counts.ceiling = 1, UNREACHABLE, _UNFORESEEN
    token.node, token.state, token.cost, token.history = START, JUNCTION, 0, NONE
    token.text, token.margin = 0, MAX_COST
    token.last_sense, token.word_margin = NO_SENSE, NO_RIVAL
    _clear_fit(token)


@inline_kernel
def _price_garbage(rules: Rules, search: Search, speech_cost: int) -> None:
    search.costs[len(search.costs) - 1] = speech_cost + rules.garbage_cost


@inline_kernel
def foresee(rules: Rules, search: Search, speech_cost: int) -> None:
    """Tell the next `propagate` that `search.costs` already holds its step's."""
    _price_garbage(rules, search, speech_cost)
    search.counts[0].ceiling = UNREACHABLE


@inline_kernel
def _has_hope(rules: Rules, search: Search, state: int, cost: int) -> bool:
    counts = search.counts[0]
    if counts.ceiling == _UNFORESEEN or state == JUNCTION:
        return True
    total = cost + search.costs[np.uint32(state)]
    counts.ceiling = min(counts.ceiling, total + counts.width)
    return total <= counts.ceiling


@inline_kernel
def _offer(
    rules: Rules, search: Search, token: Any, node: int, state: int, cost: int, in_word: bool
) -> None:
    """Put a copy of a token on a node, unless better ones hold it."""
    counts, fresh, slots = search.counts[0], search.fresh, search.slots
    mask = len(slots) - 1
    slot, holders, rival = np.uint64(node * rules.nbest & mask), 0, NONE
    word_margin: Any = np.int64(token.word_margin)
    while slots[slot] != NONE:
        holder = fresh[np.uint32(slots[slot])]
        if holder.node == node:
            holders += 1
            if holder.text == token.text:
                holders, rival = rules.nbest, slots[slot]
                break
            if holder.last_sense != token.last_sense:
                holder.word_margin = min(holder.word_margin, max(0, cost - holder.cost))
                word_margin = min(word_margin, max(0, holder.cost - cost))
            if rival == NONE or holder.cost > fresh[rival].cost:
                rival = slots[slot]
            if holders == rules.nbest:
                break
        slot = np.uint64(np.int64(slot) + 1 & mask)
    margin = token.margin
    if holders == rules.nbest:
        index, holder = rival, fresh[np.uint32(rival)]
        lead, same_words = holder.cost - cost, holder.text == token.text
        if abs(lead) < len(rules.sum_gains) and same_words and in_word:
            cost = holder.cost = min(cost, holder.cost) - rules.sum_gains[abs(lead)]
        if same_words:
            word_margin = min(word_margin + max(0, -lead), holder.word_margin + max(0, lead))
            holder.word_margin = word_margin
        if lead <= 0:
            holder.margin = min(holder.margin, (margin if same_words else 0) - lead)
            return
        margin = min(margin, (holder.margin if same_words else 0) + lead)
    elif counts.fresh < len(fresh):
        index = counts.fresh
        counts.fresh += 1
        slots[slot], search.slot_of[np.uint32(index)] = index, slot
    else:
        return
    fresh[np.uint32(index)] = token
    placed = fresh[np.uint32(index)]
    placed.node, placed.state, placed.cost, placed.margin = node, state, cost, margin
    placed.word_margin = word_margin
    if state == JUNCTION and counts.queued < len(search.queue):
        search.queue[counts.queued] = index
        counts.queued += 1


@inline_kernel
def _pass_on(
    layout: Layout, rules: Rules, search: Search, trace: np.ndarray, token: Any, cost: int
) -> None:
    """Send a token, at this cost, along each arc of its node."""
    node, limit = np.uint32(token.node), search.counts[0].cutoff
    traced = rules.trace_states and token.state != JUNCTION
    recorded, carrier = _NOTHING_RECORDED, search.live[len(search.live) - 1]
    is_timed = len(rules.durations) > 0 and not rules.trace_states
    word_end = leave_word(rules, search, trace, token) if is_timed else 0
    for index in range(layout.nodes[node].first_arc, layout.nodes[node + 1].first_arc):
        arc = layout.arcs[np.uint32(index)]
        if not -UNREACHABLE < cost + arc.cost <= limit:
            continue
        state = layout.nodes[np.uint32(arc.target)].state
        total = cost + arc.cost + (word_end if arc.label >= 0 else 0)
        if not _has_hope(rules, search, state, total):
            continue
        sent = token
        if arc.label != NO_LABEL or traced:
            if arc.label != recorded:  # a word's arcs to each next phone share one record
                recorded = arc.label
                carrier.history = add_record(search, trace, token, arc.label, not traced)
                carrier.text, carrier.margin = token.text, token.margin
                carrier.last_sense, carrier.word_margin = token.last_sense, token.word_margin
                _clear_fit(carrier)
                sense = layout.senses[np.uint32(arc.label)] if arc.label >= 0 else NO_SENSE
                if arc.label >= 0:
                    carrier.last_sense, carrier.word_margin = sense, NO_RIVAL
                if arc.label == OVERRUN:  # all such are one rival, and take one place in the N-best
                    carrier.text = _OVERRUN_TEXT
                elif sense != NO_SENSE:
                    carrier.text = (token.text * 1_000_003 + sense) % 2_147_483_629 + 1
            if carrier.history == NONE:
                continue
            sent = carrier
        in_word = token.state != JUNCTION and state != JUNCTION
        _offer(rules, search, sent, arc.target, state, total, in_word)


@frame_kernel
def propagate(layout: Layout, rules: Rules, search: Search, trace: np.ndarray) -> int:
    """Move the live tokens on, and return how many states of `search.wanted` they need."""
    stay_apart()
    counts, live = search.counts[0], search.live
    counts.fresh = counts.queued = 0
    cutoff, best_cost = counts.cutoff, live[counts.best].cost
    counts.width = rules.beam if counts.step == 0 else max(rules.beam, cutoff)
    counts.cutoff = UNREACHABLE if counts.step == 0 else counts.width
    # The best token goes first, so that it is not the one to find the arrays full.
    live[len(live) - 1] = live[0]
    live[0] = live[counts.best]
    live[counts.best] = live[len(live) - 1]
    counts.best, index = 0, 0
    while index < counts.live + counts.queued:
        if index < counts.live:
            token = live[index]
            cost = token.cost - best_cost
        else:
            token = search.fresh[search.queue[index - counts.live]]
            cost = token.cost
            if layout.nodes[np.uint32(token.node)].flags & BETWEEN_PHRASES:
                token.margin = MAX_COST  # each phrase has rivals of its own
        index += 1
        if token.state != JUNCTION:
            if cost > cutoff:
                continue
            stay = rules.transitions[np.uint32(token.state), 0]
            token.dwell += 1
            if _has_hope(rules, search, token.state, cost + stay):
                _offer(rules, search, token, token.node, token.state, cost + stay, True)
            cost += rules.transitions[np.uint32(token.state), 1]
            if len(rules.durations):
                cost += leave_state(rules, token)
            token.dwell = 0
            token.exit_misfit += token.excess
            token.states += 1
        _pass_on(layout, rules, search, trace, token, cost)
    for index in range(counts.fresh):
        search.slots[np.uint32(search.slot_of[index])] = NONE
    is_foreseen, counts.ceiling = counts.ceiling != _UNFORESEEN, _UNFORESEEN
    return 0 if is_foreseen else _list_states(rules, search)


@inline_kernel
def _list_states(rules: Rules, search: Search) -> int:
    wanted, garbage = 0, len(rules.transitions) - 1
    search.is_wanted[garbage] = 1  # not the scorer's, so it and junctions are never listed
    for index in range(search.counts[0].fresh):
        state = min(np.uint32(search.fresh[index].state), np.uint32(garbage))
        search.wanted[np.uint32(wanted)] = state
        wanted += 1 - search.is_wanted[state]
        search.is_wanted[state] = 1
    for index in range(wanted):
        search.is_wanted[np.uint32(search.wanted[index])] = 0
    return wanted


@frame_kernel
def absorb(rules: Rules, search: Search, speech_cost: int, pause_cost: int) -> None:
    """Charge each fresh token its state's cost, and find the next cutoff."""
    counts, live, costs = search.counts[0], search.live, search.costs
    background = min(speech_cost, pause_cost)
    # A pause is a misfit only as far as speech beats it by more than the margin for voice.
    allowance = min(speech_cost + rules.voice_margin, pause_cost) - background
    _price_garbage(rules, search, speech_cost)
    count, best, best_cost = 0, 0, 1 << 31
    for index in range(counts.fresh):
        if search.fresh[index].state == JUNCTION:
            continue
        live[np.uint32(count)] = search.fresh[index]
        token = live[np.uint32(count)]
        excess = token.excess = costs[np.uint32(token.state)] - background
        token.cost += excess
        excess -= allowance * (token.state < rules.pause_states)
        token.misfit = max(-MAX_MISFIT, min(MAX_MISFIT, token.misfit + excess))
        token.peak = max(token.peak, excess)
        if token.cost < best_cost:
            best, best_cost = count, token.cost
        count += 1
    if count == 0:  # only a network with a dead end gets here
        live[0].history = NONE
    counts.live, counts.best, counts.cutoff = count, best, rules.beam
    counts.step += 1
    if count > rules.max_active * rules.nbest:
        counts.cutoff = _narrowed(search, best_cost, rules.beam, rules.max_active * rules.nbest)
    if rules.min_active and counts.cutoff == rules.beam:
        wanted = min(rules.min_active, rules.max_active) * rules.nbest
        counts.cutoff = max(rules.beam, _narrowed(search, best_cost, WIDENING * rules.beam, wanted))


@inline_kernel
def _narrowed(search: Search, best_cost: int, beam: int, tokens: int) -> int:
    """Narrow a beam until at most so many tokens are in it, or only the very best."""
    histogram = search.histogram
    width = beam // len(histogram) + 1
    reciprocal = (1 << 32) // width + 1
    for index in range(len(histogram)):
        histogram[index] = 0
    for index in range(search.counts[0].live):
        cost = search.live[index].cost - best_cost
        if cost <= beam:
            histogram[min(cost * reciprocal >> 32, len(histogram) - 1)] += 1
    total = 0
    for index in range(len(histogram)):
        total += histogram[index]
        if total > tokens:
            return max(0, index * width - 1)
    return beam
