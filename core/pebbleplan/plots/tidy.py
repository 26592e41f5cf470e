"""Tidy drawings of trees: in levels, in rings if bushy, spread out if deep, winding if a path."""

import math

import numpy as np

from pebbleplan.graph.adjacency import Adjacency
from pebbleplan.kernels.arrays import Floats, Nodes
from pebbleplan.kernels.jit import kernel
from pebbleplan.plots import stress

_LONGEST_ROW, _MOST_LEVELS = 12, 8
_WIDTH_TO_HEIGHT = 1.6


def draw_forest(neighbours: Adjacency, root: int) -> Floats:
    """Positions for a breadth-first spanning forest, with `root` on top or in the centre."""
    degree = np.diff(neighbours.first)
    is_path = degree.max() <= 2 and degree.sum() == 2 * (len(degree) - 1) and degree.min() == 1
    across, depth = _levels(neighbours, int(degree.argmin()) if is_path else root)
    breadth, height = across.max() + 1, depth.max()
    if height == len(depth) - 1:
        return _wind(depth)
    if height == 0:
        return _wind(np.arange(len(depth), dtype=np.int32))
    if breadth > max(_LONGEST_ROW, 6 * height):
        # Several roots cannot share the centre, so they get the innermost ring.
        radius = (depth + (np.count_nonzero(depth == 0) > 1) * height) * breadth / height / 6
        angle = 2 * math.pi * across / breadth
        return np.column_stack([radius * np.sin(angle), radius * np.cos(angle)])
    if height > _MOST_LEVELS and len(depth) <= stress.MOST_NODES:
        return stress.relax(neighbours)
    stretch = breadth / height / _WIDTH_TO_HEIGHT
    return np.column_stack([across / min(max(stretch, 0.25), 1), -depth * max(stretch, 1)])


def _wind(place: Nodes) -> Floats:
    """Rows that run left to right and right to left in turn."""
    columns = max(_LONGEST_ROW, math.isqrt(int(1.5 * _WIDTH_TO_HEIGHT * len(place))))
    row, column = np.divmod(place, columns)
    return np.column_stack([np.where(row % 2, columns - 1 - column, column), -1.5 * row])


@kernel
def _levels(neighbours: Adjacency, root: int) -> tuple[Floats, Nodes]:
    """Each node's place across and its depth. Leaves are 1 apart, and a node is amid its own.

    Each array has an entry for each node. Two have one more, for the roots' parent, −1.
    """
    order, parent, depth = _span(neighbours, root)
    leaves = np.zeros(len(order) + 1, np.int64)
    for v in order[::-1]:
        leaves[v] = max(leaves[v], 1)
        leaves[parent[v]] += leaves[v]
    across, next_free = np.empty(len(order)), np.zeros(len(order) + 1, np.int64)
    for v in order:
        next_free[v] = next_free[parent[v]]
        next_free[parent[v]] += leaves[v]
        across[v] = next_free[v] + (leaves[v] - 1) / 2
    return across, depth


@kernel
def _span(neighbours: Adjacency, root: int) -> tuple[Nodes, Nodes, Nodes]:
    """Search from `root`, then from each node not yet reached: the order, parents and depths.

    A node enters `order` as it gets its depth, and so once: n entries are enough. `root` is a node.
    """
    size = len(neighbours.first) - 1
    order = np.empty(size, np.int32)
    parent, depth = np.full(size, -1, np.int32), np.full(size, -1, np.int32)
    reached = 0
    for i in range(size):
        if i == reached:
            while depth[root] >= 0:
                root = (root + 1) % size
            order[i], depth[root] = root, 0
            reached += 1
        u = order[i]
        for v in neighbours.neighbour[neighbours.first[u] : neighbours.first[u + 1]]:
            if depth[v] < 0:
                order[reached], parent[v], depth[v] = v, u, depth[u] + 1
                reached += 1
    return order, parent, depth
