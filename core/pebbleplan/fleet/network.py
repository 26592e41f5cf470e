"""A layout as a fleet plans on it: an arc each way between neighbours, with a whole cost."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pebbleplan.kernels.arrays import Counts, Pairs
from pebbleplan.model.layout import Layout, arc_keys, per_layout

MOVE = 2**24
"""The cost of a move, or by length that of an edge of the median length."""
DEAREST_PATH = 2**56
NO_WAY = 0
"""In place of the cost of going against a lane."""


class Network(NamedTuple):
    """The arcs out of node v are those from `first[v]` up to `first[v + 1]`."""

    first: Counts
    arcs: Pairs
    twin: NDArray[np.uint32]
    """For each arc, the one that leads back."""
    cost: Counts
    """Even an edge of no length costs 1, so that a cheapest flow has no cycle."""


@per_layout
def network_by_moves(layout: Layout) -> Network:
    ways = np.concatenate([layout.all_edges, layout.edges[:, ::-1]])
    ways = ways[ways[:, 0] != ways[:, 1]]
    keys = np.sort(arc_keys(np.concatenate([ways, ways[:, ::-1]])))
    keys = keys[np.diff(keys, prepend=-1) > 0]  # numpy.unique takes many times as long.
    arcs = np.column_stack([keys >> 32, keys & 0xFFFFFFFF]).astype(np.int32)
    cost = np.full(len(keys), NO_WAY)
    cost[keys.searchsorted(arc_keys(ways))] = MOVE
    return Network(
        arcs[:, 0].searchsorted(np.arange(layout.size + 1)),
        arcs,
        keys.searchsorted(arc_keys(arcs[:, ::-1])).astype(np.uint32),
        cost,
    )


@per_layout
def network_by_length(layout: Layout) -> Network:
    """Every edge must have a length."""
    network = network_by_moves(layout)
    is_way, cost = network.cost != NO_WAY, network.cost.copy()
    lengths = layout.lengths_of(network.arcs[is_way])
    if lengths.any():
        with np.errstate(over="ignore"):
            scaled = lengths / np.median(lengths[lengths > 0]) * MOVE
        cost[is_way] = np.rint(scaled).clip(1, DEAREST_PATH // layout.size)
    return network._replace(cost=cost)
