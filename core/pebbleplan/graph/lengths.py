"""The length of a flow on a forest, and the potential that proves it least on a tree."""

import math

import numpy as np

from pebbleplan.graph.links import common_length, whole_costs
from pebbleplan.kernels.arrays import Counts, Floats, Nodes, Pairs
from pebbleplan.kernels.jit import in_place
from pebbleplan.model.layout import Layout
from pebbleplan.tree.rooting import Rooting, Table


def crossing_lengths(layout: Layout, rooting: Rooting) -> tuple[Floats, float]:
    """For each node, the shortest way across the edge above it in the flow's direction, or 0 if no
    pebble takes it; and the length of the whole flow, which is infinite if a way has no length."""
    shortest = np.full(layout.size, math.inf)
    edges = layout.all_edges, len(layout.edges), layout.edge_lengths()
    return shortest, _measure(rooting.table, *edges, shortest)


def tree_potential(layout: Layout, rooting: Rooting) -> tuple[Counts, float]:
    """A potential that rises by each edge's length along the flow, and the unit that it is in."""
    if length := common_length(layout):
        return rooting.heights().astype(np.int64), length
    costs = whole_costs(crossing_lengths(layout, rooting)[0], layout.size)
    potential = np.append(costs.values * np.sign(rooting.demand), 0)
    _add_ancestors(rooting.order, rooting.above, potential)
    return potential[:-1], costs.unit


@in_place
def _measure(table: Table, edges: Pairs, two_way: int, lengths: Floats, shortest: Floats) -> float:
    """`lengths` has an entry for each edge, and `shortest` comes as an infinity for each node."""
    for i in range(len(edges)):
        tail, head = np.uint32(edges[i, 0]), np.uint32(edges[i, 1])
        is_down = table[head].parent == tail
        if is_down | (table[tail].parent == head):
            child = head if is_down else tail
            # A positive demand draws pebbles down, so a lane then has to end at the child.
            is_open = (i < two_way) | ((table[child].demand > 0) == is_down)
            if is_open & (lengths[i] < shortest[child]):
                shortest[child] = lengths[i]
    total = lost = 0.0  # Kahan's summation
    for v in range(len(shortest)):
        if table[v].demand == 0:
            shortest[v] = 0
        elif total < math.inf:
            term = abs(table[v].demand) * shortest[v] - lost
            total, lost = total + term, (total + term - total) - term
    return total


@in_place
def _add_ancestors(order: Nodes, above: Nodes, potential: Counts) -> None:
    """Parents first. `potential` has an entry for each node, and a last one above the roots."""
    for i in range(len(order) - 1, -1, -1):
        potential[order[i]] += potential[above[i]]
