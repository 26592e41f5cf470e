"""A layout as the flow sees it: one link for each pair of neighbours, with a cost each way."""

import math
from typing import NamedTuple

import numpy as np

from pebbleplan.graph.locality import local_order
from pebbleplan.kernels.arrays import Counts, Floats, Nodes, Pairs
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.layout import Layout, per_layout

CLOSED = 2**62
"""The cost of going against a lane."""
MOST_COST = 2**59
"""No path costs more, which leaves room to add potentials in 64 bits."""
_BITS = 36
"""Lengths keep this many bits, so that the noise in straight lines does not break their ties."""


class Costs(NamedTuple):
    """Whole numbers that stand for lengths, so that the flow's arithmetic is exact."""

    values: Counts
    """Times `unit`, none exceeds its length by more than one part in 2³⁶."""
    unit: float
    largest: int
    """Not counting `CLOSED`."""


class Links(NamedTuple):
    """Self loops are left out, and of parallel edges and lanes the shortest counts."""

    ends: Pairs
    """The lower node, and the higher."""
    lengths: Floats
    """From the lower node to the higher, and back; infinite against a lane."""


@per_layout
def unit_links(layout: Layout) -> tuple[Pairs, Costs]:
    """Each move costs 1."""
    ends, lengths = _merged(layout, np.ones(len(layout.edges) + len(layout.one_way)))
    return ends, Costs(np.where(lengths == 1, 1, CLOSED), 1.0, 1)


@per_layout
def length_costs(layout: Layout) -> Costs:
    """The costs of the same links, at their lengths."""
    if length := common_length(layout):
        return unit_links(layout)[1]._replace(unit=length)
    return _in_lowest_terms(capped_costs(layout, math.inf))


def capped_costs(layout: Layout, cap: float) -> Costs:
    """The same, with every length cut down to `cap`."""
    lengths = _merged(layout, np.minimum(layout.usable_lengths(), cap)).lengths
    return whole_costs(lengths, layout.size)


@per_layout
def common_length(layout: Layout) -> float:
    """The length that all edges have, as on a grid, or else 0. Refuses unusable lengths."""
    lengths = layout.usable_lengths()
    return float(lengths[0]) if len(lengths) and (lengths == lengths[0]).all() else 0.0


@per_layout
def node_order(layout: Layout) -> Nodes:
    """The nodes in their `local_order`, followed by one more, which is the hub."""
    return local_order(layout.size + 1, unit_links(layout)[0])


@per_layout
def is_floor(layout: Layout) -> bool:
    """Whether few links leave their region, as on any floor and unlike in a random graph."""
    ends, place = unit_links(layout)[0], np.empty(layout.size + 1, np.int32)
    place[node_order(layout)] = np.arange(len(place), dtype=np.int32)
    tails, heads = place[ends[:: len(ends) // 997 + 1]].T
    return bool(np.count_nonzero(abs(tails - heads) > layout.size // 8) < len(tails) / 8)


def whole_costs(lengths: Floats, nodes: int) -> Costs:
    """Lengths in as fine a unit as a path through all nodes allows."""
    is_open = lengths < math.inf
    fraction, exponent = np.frexp(np.where(is_open, lengths, 0))
    rounded = np.rint(fraction * 2.0**_BITS)
    top = int(exponent.max(where=fraction > 0, initial=-1000))
    shift = max(top + ((nodes + 1).bit_length() - MOST_COST.bit_length() + 1), -1074)
    values = np.ldexp(rounded, exponent - (_BITS + shift)).astype(np.int64)
    return Costs(np.where(is_open, values, CLOSED), 2.0**shift, int(values.max(initial=0)))


def _in_lowest_terms(costs: Costs) -> Costs:
    """Small whole lengths then fit the residual graph's narrow rows, which are faster."""
    is_open = costs.values != CLOSED
    divisor = int(np.gcd.reduce(costs.values[is_open])) or 1
    values = np.where(is_open, costs.values // divisor, CLOSED)
    return Costs(values, costs.unit * divisor, costs.largest // divisor)


def _merged(layout: Layout, lengths: Floats) -> Links:
    edges = layout.all_edges
    first, link_to = np.full((2, layout.size), -1, np.int64)
    links = Links(np.empty_like(edges), np.full(edges.shape, math.inf))
    later = np.empty(len(edges), np.int64)
    count = _merge(edges, len(layout.edges), lengths, first, later, link_to, *links)
    return Links(links.ends[:count], links.lengths[:count])


@kernel
def _merge(
    edges: Pairs,
    two_way: int,
    lengths: Floats,
    first: Counts,
    later: Counts,
    link_to: Counts,
    ends: Pairs,
    shortest: Floats,
) -> int:
    """List the edges by their lower node, and go through each list; return the number of links.

    A list runs from `first[u]` on through `later`. `first` and `link_to` come as a −1 for each
    node, and the rest need an entry for each edge, since an edge makes at most one link.
    """
    for i in range(len(edges) - 1, -1, -1):
        u = min(edges[i, 0], edges[i, 1])
        later[i], first[u] = first[u], i
    count = 0
    for u in range(len(first)):
        own, i = count, first[u]
        while i >= 0:
            v = max(edges[i, 0], edges[i, 1])
            if v != u:
                if link_to[v] < own:
                    link_to[v], ends[count, 0], ends[count, 1] = count, u, v
                    count += 1
                for way in range(2):
                    if i < two_way or edges[i, way] == u:
                        shortest[link_to[v], way] = min(shortest[link_to[v], way], lengths[i])
            i = later[i]
    return count
