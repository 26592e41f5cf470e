"""The dual step: shift the potentials until admissible paths join the excess to the deficits.

This is Dijkstra's algorithm on reduced costs, from all of one side at once. Running forward, the
*sources* are the vertices with an excess, and the *goals* those with a deficit. Running backward,
it is the other way round, and so are all signs. The vertices at one distance form a *level*, which
is searched breadth first. Only offers for later levels go through the heap.
"""

from typing import NamedTuple

import numpy as np

from pebbleplan.graph.flow.radix_heap import (
    RadixHeap,
    file_offer,
    new_heap,
    take_lowest_bucket,
)
from pebbleplan.graph.flow.residual import Indices, Records, Residual, ResidualGraph
from pebbleplan.kernels.arrays import Flags, Integers
from pebbleplan.kernels.jit import fused, prefetch, subkernel

UNRANKED = 2**32 - 2
"""The rank of a vertex that the search has not scanned."""
_GOAL = UNRANKED + 1
"""The same, for a goal."""
_BATCH = 64
"""Vertices are scanned this many at a time, so that their neighbours load side by side."""

_TALLY = np.dtype(
    [
        ("level", np.int64),
        ("excess", np.int64),  # of all sources
        ("goals", np.int64),
        ("found", np.int64),  # the goals that have a rank
        ("queued", np.int64),  # the end of `order`
        ("ranked", np.int64),  # the first so many of those have been scanned
        ("offered", np.int64),  # the end of the heap's offers
        ("filed", np.int64),  # the first so many of those are in a bucket
        ("waits", np.int64),  # the length of the queue, summed over the scans
    ]
)


class Search(NamedTuple):
    order: Indices
    """The queue. Each vertex in it is a source, or has an admissible arc from an earlier one."""
    in_need: Flags
    """By rank, whether the vertex is a goal."""
    height: Integers
    """Each vertex's potential times the search's sign, or `top` once it is queued. So an offer to a
    queued vertex comes out negative, and a scan reads only this small array of its neighbours."""
    top: int
    due: Indices
    """The vertices to which the last batch offered the present level, with repeats."""
    heap: RadixHeap
    tally: Records


def new_search(graph: ResidualGraph) -> Search:
    """A vertex is queued and scanned once, so an arc makes one offer at most.

    Lists are written one entry beyond their end, and `order` is read up to a batch beyond.
    """
    size, kind = len(graph.vertices), graph.vertices.dtype["potential"]
    order, in_need = np.zeros(size + _BATCH + 1, np.uint32), np.empty(size, np.bool_)
    top = 2 * graph.most_spread  # That is more than any potential plus the cost of a path.
    due = np.empty(_BATCH * graph.slots, np.uint32)
    heap = new_heap(size * graph.slots + 1, kind)
    return Search(order, in_need, np.empty(size, kind), top, due, heap, np.zeros(1, _TALLY))


@subkernel
def find_paths(graph: Residual, search: Search, way: int) -> None:
    """Rank the vertices up to the farthest goal, and shift each potential by its distance."""
    tally, vertices = search.tally[0], graph.vertices
    _begin(graph, search, 1 - 2 * way)
    while tally.found < tally.goals:
        if tally.ranked < tally.queued:
            _enqueue(search, _scan_batch(graph, search, way))
        elif not _next_level(vertices, search):
            break
    # Those without a rank lie at least as far away as the last with one.
    shift = (1 - 2 * way) * tally.level
    for v in range(len(vertices) if shift else 0):
        vertices[v].potential += shift & -np.int64(vertices[v].rank >= UNRANKED)


@fused
def _begin(graph: Residual, search: Search, sign: int) -> None:
    """Mark the goals, and queue the sources."""
    tally, vertices = search.tally[0], graph.vertices
    queued = excess = goals = 0
    for v in range(len(vertices)):
        vertices[v].rank, search.height[v] = UNRANKED, sign * vertices[v].potential
        if sign * graph.excess[v] > 0:
            search.order[queued], search.height[v] = v, search.top
            queued, excess = queued + 1, excess + sign * graph.excess[v]
        elif graph.excess[v]:
            vertices[v].rank, goals = _GOAL, goals + 1
    tally.queued, tally.excess, tally.goals = queued, excess, goals
    tally.level = tally.found = tally.ranked = tally.waits = search.heap.in_use[0] = 0
    tally.offered = tally.filed = 1


@fused
def _scan_batch(graph: Residual, search: Search, way: int) -> int:
    """Rank the next vertices, and sort their arcs' offers into due and later. Say how many are due.

    Whether an item belongs in a list is a coin toss, here and below. So nothing branches on it: the
    item is always written, and the list grows over it if it does belong.
    """
    vertices, order, tally = graph.vertices, search.order, search.tally[0]
    slots, sign, present = len(vertices[0].twin), 1 - 2 * way, tally.level
    begin, end = tally.ranked, min(tally.queued, tally.ranked + _BATCH)
    due, offered, found = 0, tally.offered, tally.found
    for rank in range(begin, end):
        prefetch(vertices, order[np.uint64(rank + _BATCH)])
        soon = vertices[order[np.uint64(rank + _BATCH // 4)]]
        for slot in range(slots):
            prefetch(search.height, soon.twin[slot] // slots)
        vertex = vertices[order[np.uint64(rank)]]
        search.in_need[np.uint64(rank)] = is_goal = vertex.rank == _GOAL
        own = sign * vertex.potential + present
        vertex.rank, vertex.potential, found = rank, sign * own, found + is_goal
        for slot in range(slots):
            v, cost = np.uint32(vertex.twin[slot] // slots), vertex.cost[np.uint32(way), slot]
            level = (own + cost - search.height[v]) | -np.int64(cost == graph.closed)
            offer = search.heap.offers[np.uint64(offered)]
            search.due[np.uint64(due)], offer.vertex, offer.level = v, v, level
            due += level == present
            offered += level > present
    tally.waits += (end - begin) * (tally.queued - begin)
    tally.ranked, tally.offered, tally.found = end, offered, found
    return due


@fused
def _enqueue(search: Search, count: int) -> None:
    """Queue the first `count` vertices of `due`, unless they have been before."""
    queued = search.tally[0].queued
    for i in range(count):
        v = search.order[np.uint64(queued)] = search.due[i]
        queued += search.height[v] != search.top
        search.height[v] = search.top
    search.tally[0].queued = queued


@fused
def _next_level(vertices: Records, search: Search) -> bool:
    """Go on to the least level on offer, if there is one, and queue its vertices."""
    heap, offers, tally = search.heap, search.heap.offers, search.tally[0]
    # Most of the last level's offers went to vertices that it has queued since.
    end = tally.filed
    for i in range(tally.filed, tally.offered):
        offer, kept = offers[np.uint64(i)], offers[np.uint64(end)]
        end += search.height[offer.vertex] != search.top
        kept.vertex, kept.level = offer.vertex, offer.level
    for i in range(tally.filed, end):
        file_offer(heap, i, tally.level)
    tally.filed = tally.offered = end
    if not heap.in_use[0]:
        return False
    entry, tally.level = take_lowest_bucket(heap)
    while entry:
        v, level, following = offers[entry].vertex, offers[entry].level, offers[entry].next
        if level == tally.level:
            search.due[0] = v
            _enqueue(search, 1)
        elif search.height[v] != search.top:
            file_offer(heap, entry, tally.level)
            # With uneven lengths a level is one vertex, too few for a scan to load any ahead.
            prefetch(vertices, v)
            prefetch(vertices, v + 1)
        entry = int(following)
    return True
