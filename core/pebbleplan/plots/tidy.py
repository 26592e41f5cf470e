"""Tidy drawings of trees: in levels, in rings if bushy, spread out if deep, winding if a path."""

import math

import numpy as np

from pebbleplan.graph.adjacency import Adjacency
from pebbleplan.graph.breadth_first import (
    EVERYWHERE,
    FAR,
    BreadthFirst,
    add_source,
    measure,
    new_search,
)
from pebbleplan.kernels.arrays import Floats, Nodes
from pebbleplan.kernels.jit import kernel
from pebbleplan.plots import stress

_LONGEST_ROW, _MOST_LEVELS = 12, 8
_WIDTH_TO_HEIGHT = 1.6


def draw_forest(neighbours: Adjacency, root: int) -> Floats:
    """Positions for a breadth-first spanning forest, with `root` on top or in the centre."""
    degree = np.diff(neighbours.first)
    is_path = degree.max() <= 2 and degree.sum() == 2 * (len(degree) - 1) and degree.min() == 1
    depth, order, _ = search = new_search(len(degree))
    across = _line_up(order, _span(neighbours, int(degree.argmin()) if is_path else root, search))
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
def _line_up(order: Nodes, parent: Nodes) -> Floats:
    """Each node's place across. Leaves are 1 apart, and a node is amid its own.

    Each array has an entry for each node. Two have one more, for the roots' parent, −1.
    """
    leaves = np.zeros(len(order) + 1, np.int64)
    for v in order[::-1]:
        leaves[v] = max(leaves[v], 1)
        leaves[parent[v]] += leaves[v]
    across, next_free = np.empty(len(order)), np.zeros(len(order) + 1, np.int64)
    for v in order:
        next_free[v] = next_free[parent[v]]
        next_free[parent[v]] += leaves[v]
        across[v] = next_free[v] + (leaves[v] - 1) / 2
    return across


@kernel
def _span(neighbours: Adjacency, root: int, search: BreadthFirst) -> Nodes:
    """Search from `root`, then from each node not yet reached. Returns each node's parent."""
    depth, order, _ = search
    for i in range(len(order)):
        if depth[(root + i) % len(order)] == FAR:
            add_source(search, (root + i) % len(order))
            measure(search, neighbours, EVERYWHERE, FAR)
    parent = np.full(len(order), -1, np.int32)
    for u in order[::-1]:  # Of a node's neighbours, the first in the order has the last word.
        for v in neighbours.neighbour[neighbours.first[u] : neighbours.first[u + 1]]:
            if depth[v] > depth[u]:
                parent[v] = u
    return parent
