"""A layout as the flow sees it: one link for each pair of neighbours, with a cost each way."""

import math
from typing import NamedTuple

import numpy as np

from pebbleplan.graph.clusters import cluster
from pebbleplan.kernels.arrays import Counts, Floats, Nodes, Pairs
from pebbleplan.kernels.jit import in_place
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
    """No value but `CLOSED` exceeds it."""


class _Links(NamedTuple):
    ends: Pairs
    """The lower node, and the higher."""
    costs: Counts
    """From the lower node to the higher, and back."""


@per_layout
def unit_links(layout: Layout) -> tuple[Pairs, Costs]:
    """Each move costs 1. Self loops are left out, and parallel edges and lanes are merged."""
    ends, values = _merged(layout, np.ones(len(layout.edges) + len(layout.one_way), np.int64))
    return ends, Costs(values, 1.0, 1)


@per_layout
def length_costs(layout: Layout) -> Costs:
    """The costs of the same links, at the length of the shortest edge or lane each way."""
    if length := common_length(layout):
        return unit_links(layout)[1]._replace(unit=length)
    return _in_lowest_terms(capped_costs(layout, math.inf))


def capped_costs(layout: Layout, cap: float) -> Costs:
    """The same, with every length cut down to `cap`."""
    costs = whole_costs(np.minimum(layout.usable_lengths(), cap), layout.size)
    return costs._replace(values=_merged(layout, costs.values).costs)


@per_layout
def common_length(layout: Layout) -> float:
    """The length that all edges have, as on a grid, or else 0. Refuses unusable lengths."""
    lengths = layout.usable_lengths()
    return float(lengths[0]) if len(lengths) and (lengths == lengths[0]).all() else 0.0


@per_layout
def node_places(layout: Layout) -> Nodes:
    """Each node's place in an order that keeps neighbours close, and a last one for the dummy."""
    return cluster(layout.size + 1, unit_links(layout)[0]).place


@per_layout
def is_floor(layout: Layout) -> bool:
    """Whether few links leave their region, as on any floor and unlike in a random graph."""
    ends = unit_links(layout)[0]
    tails, heads = node_places(layout)[ends[:: len(ends) // 997 + 1]].T
    return bool(np.count_nonzero(abs(tails - heads) > layout.size // 8) < len(tails) / 8)


def whole_costs(lengths: Floats, nodes: int) -> Costs:
    """Lengths in as fine a unit as a path through all nodes allows."""
    fraction, exponent = np.frexp(lengths)
    rounded = np.rint(fraction * 2.0**_BITS)
    top = int(exponent.max(where=fraction > 0, initial=-1000))
    shift = max(top + ((nodes + 1).bit_length() - MOST_COST.bit_length() + 1), -1074)
    values = np.ldexp(rounded, exponent - (_BITS + shift)).astype(np.int64)
    return Costs(values, 2.0**shift, int(values.max(initial=0)))


def _in_lowest_terms(costs: Costs) -> Costs:
    """Small whole lengths then fit the residual graph's narrow vertices, which are faster."""
    is_open = costs.values != CLOSED
    divisor = math.gcd(np.gcd.reduce(costs.values[is_open]), costs.largest) or 1
    values = np.where(is_open, costs.values // divisor, CLOSED)
    return Costs(values, costs.unit * divisor, costs.largest // divisor)


def _merged(layout: Layout, costs: Counts) -> _Links:
    """An edge makes at most one link."""
    edges = layout.all_edges
    lists = np.full(layout.size, -1, np.int32), np.empty(len(edges), np.int32)
    links = _Links(np.empty_like(edges), np.full(edges.shape, CLOSED))
    count = _merge(edges, len(layout.edges), costs, *lists, lists[0].copy(), links)
    return _Links(links.ends[:count], links.costs[:count])


@in_place
def _merge(
    edges: Pairs,
    two_way: int,
    costs: Counts,
    first: Nodes,
    later: Nodes,
    link_to: Nodes,
    links: _Links,
) -> int:
    """List the edges by their lower node, and go through each list; return the number of links.

    A list runs from `first[u]` on through `later`. `first` and `link_to` have a −1 for each node.
    """
    for i in range(len(edges) - 1, -1, -1):
        u = min(edges[i, 0], edges[i, 1])
        later[i], first[u] = first[u], i
    count = 0
    for u in range(len(first)):
        own, i = count, first[u]
        while i >= 0:
            v = edges[i, 0] + edges[i, 1] - u
            if v != u:
                if link_to[v] < own:
                    link_to[v], links.ends[count, 0], links.ends[count, 1] = count, u, v
                    count += 1
                for way in range(2):
                    if i < two_way or edges[i, way] == u:
                        links.costs[link_to[v], way] = min(links.costs[link_to[v], way], costs[i])
            i = later[i]
    return count
