"""Adjacency lists, packed into two arrays."""

from typing import NamedTuple

import numpy as np

from pebbleplan.kernels.arrays import Counts, Nodes, Pairs
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.problem import Problem


class Adjacency(NamedTuple):
    """Node v's list is `neighbour[first[v]:first[v + 1]]`, without repeats and without v itself."""

    first: Counts
    neighbour: Nodes


def successors(problem: Problem) -> Adjacency:
    """For each node, the nodes that a pebble on it may move to. O(n + edges)."""
    return pack(problem.size, problem.edges, problem.one_way)


def pack(size: int, edges: Pairs, one_way: Pairs) -> Adjacency:
    """The successors of `size` nodes, given two-way `edges` and `one_way` lanes."""
    return Adjacency(*_pack(size, edges, one_way))


@kernel
def _pack(size: int, edges: Pairs, one_way: Pairs) -> tuple[Counts, Nodes]:
    """Sort the arcs by their tail with a counting sort, which keeps the input's order.

    `neighbour` has a slot for each arc that was counted, and dropping repeats only frees some.
    """
    first = np.zeros(size + 2, np.int64)
    for i in range(len(edges)):
        first[edges[i, 0] + 2] += 1
        first[edges[i, 1] + 2] += 1
    for i in range(len(one_way)):
        first[one_way[i, 0] + 2] += 1
    for v in range(size):
        first[v + 2] += first[v + 1]

    # first[v + 1] is v's next free slot, so it ends as the start of the next node's list.
    neighbour = np.empty(first[size + 1], np.int32)
    for i in range(len(edges)):
        for end in range(2):
            neighbour[first[edges[i, end] + 1]] = edges[i, 1 - end]
            first[edges[i, end] + 1] += 1
    for i in range(len(one_way)):
        neighbour[first[one_way[i, 0] + 1]] = one_way[i, 1]
        first[one_way[i, 0] + 1] += 1

    listed_by = np.full(size, -1, np.int32)
    kept = begin = 0
    for v in range(size):
        listed_by[v] = v
        for slot in range(begin, first[v + 1]):
            if listed_by[neighbour[slot]] != v:
                listed_by[neighbour[slot]] = v
                neighbour[kept] = neighbour[slot]
                kept += 1
        begin, first[v + 1] = first[v + 1], kept
    return first[: size + 1], neighbour[:kept]
