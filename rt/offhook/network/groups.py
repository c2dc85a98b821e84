"""One network for several groups of speakers, which the search then tries side by side."""

import numpy as np

from offhook.acoustic.units import Units
from offhook.search.layout import END, JUNCTION, NO_LABEL


def side_by_side(nodes: np.ndarray, arcs: np.ndarray, units: Units) -> dict[str, np.ndarray]:
    """Copy the network with each group's states. The copies share only a new start and end."""
    count, size = len(units.groups), len(nodes) - 1
    starts = END + 1 + size * np.arange(count)
    all_nodes = [np.array([[JUNCTION, 0, 0], [JUNCTION, count, 0]])]
    all_arcs = [np.array([[start, 0, NO_LABEL] for start in starts])]
    is_tied = (nodes[:-1, 0] != JUNCTION) & (nodes[:-1, 0] != units.state_count)
    for group, (states, start) in enumerate(zip(units.groups, starts, strict=True)):
        own_nodes, own_arcs = nodes[:-1].copy(), arcs.copy()
        own_nodes[is_tied, 0] = states[own_nodes[is_tied, 0]]
        own_nodes[:, 1] += count + group * len(arcs)
        own_arcs[arcs[:, 0] != END, 0] += start
        all_nodes.append(own_nodes)
        all_arcs.append(own_arcs)
    all_nodes.append(np.array([[JUNCTION, count + count * len(arcs), 0]]))
    return {
        "nodes": np.concatenate(all_nodes, dtype=np.int32),
        "arcs": np.concatenate(all_arcs, dtype=np.int32),
    }
