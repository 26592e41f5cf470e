"""Breadth-first search, which can pause and go on."""

from typing import NamedTuple

import numpy as np

from pebbleplan.graph.adjacency import Adjacency
from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.kernels.jit import kernel, subkernel

FAR = 2**30
"""The distance where a search has not been."""
EVERYWHERE = -1


class BreadthFirst(NamedTuple):
    """A search in progress. A node is queued once, so n entries do."""

    distance: Nodes
    queue: Nodes
    """The nodes in the order in which they were reached."""
    ends: Counts
    """The head and the tail of the queue."""


def new_search(size: int) -> BreadthFirst:
    distance, queue = np.full(size, FAR, np.int32), np.empty(size, np.int32)
    return BreadthFirst(distance, queue, np.zeros(2, np.int64))


def distances(graph: Adjacency, sources: Nodes) -> Nodes:
    """From the nearest of the sources, which are distinct, to each node. O(n + edges)."""
    search = new_search(len(graph.first) - 1)
    _search_from(search, graph, sources)
    return search.distance


@kernel
def _search_from(search: BreadthFirst, graph: Adjacency, sources: Nodes) -> None:
    for source in sources:
        add_source(search, source)
    measure(search, graph, EVERYWHERE, FAR)


@subkernel
def clear(search: BreadthFirst) -> None:
    """Forget the nodes that were reached, in time proportional to their number."""
    for i in range(search.ends[1]):
        search.distance[search.queue[i]] = FAR
    search.ends[0] = search.ends[1] = 0


@subkernel
def add_source(search: BreadthFirst, node: int) -> None:
    """The node must not have been reached yet."""
    search.queue[search.ends[1]], search.distance[node] = node, 0
    search.ends[1] += 1


@subkernel
def measure(search: BreadthFirst, graph: Adjacency, goal: int, radius: int) -> int:
    """Go on until `goal` has a distance, or is not within `radius`; return the nodes passed.

    Unsigned indices save Numba's test for negative ones, which is a fifth of the time here.
    """
    first, neighbour = graph
    distance, queue, ends = search
    head, tail = ends[0], ends[1]
    while head < tail < len(queue) and (goal == EVERYWHERE or distance[goal] == FAR):
        nearer = np.uint32(queue[np.uint32(head)])
        if distance[nearer] >= radius:
            break
        head += 1
        for arc in range(np.uint64(first[nearer]), np.uint64(first[nearer + 1])):
            node = np.uint32(neighbour[arc])
            if distance[node] == FAR:
                distance[node], queue[np.uint32(tail)] = distance[nearer] + 1, node
                tail += 1
    passed = head - ends[0]
    ends[0], ends[1] = head, tail
    return int(passed)
