"""The pronunciations that a compiled network holds, read back from its states."""

import functools
from collections.abc import Sequence

from offhook.acoustic.units import Units
from offhook.network.network import Network
from offhook.search.layout import IN_PAUSE, JUNCTION, NO_LABEL, Layout

Phones = tuple[str, ...]


def spellings_of(network: Network, units: Units) -> dict[str, list[Phones]]:
    begun = ["" if place else units.phones[phone] for phone, place in units.owners]
    return {network.words[n]: ways for n, ways in pronunciations_in(network.layout, begun).items()}


def pronunciations_in(layout: Layout, begun: Sequence[str]) -> dict[int, list[Phones]]:
    """Return each word's, by its label. `begun` names the phone that a state begins, if any."""
    states, firsts, flags = (layout.nodes[name].tolist() for name in layout.nodes.dtype.names or ())
    targets, labels = layout.arcs["target"].tolist(), layout.arcs["label"].tolist()

    def is_in_word(node: int) -> bool:
        return JUNCTION < states[node] < len(begun) and not flags[node] & IN_PAUSE

    @functools.cache
    def endings(node: int) -> frozenset[tuple[int, Phones]]:
        found: set[tuple[int, Phones]] = set()
        for arc in range(firsts[node], firsts[node + 1]):
            found |= endings(targets[arc]) if labels[arc] == NO_LABEL else {(labels[arc], ())}
        phone = begun[states[node]]
        return frozenset((label, (phone, *rest) if phone else rest) for label, rest in found)

    entries = {
        target
        for node in range(len(states) - 1)
        if states[node] == JUNCTION
        for target in targets[firsts[node] : firsts[node + 1]]
        if is_in_word(target)
    }
    by_label: dict[int, list[Phones]] = {}
    for label, phones in sorted(set().union(*map(endings, entries))):
        # In a string, a word of one state has it several times over.
        said, own = phones[:1] if len(set(phones)) == 1 else phones, by_label.setdefault(label, [])
        own += [said] * (said not in own)
    return by_label
