"""Regions: instances on disjoint sets of nodes, which therefore cannot get in each other's way."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pebbleplan.kernels.arrays import Counts, Flags, Floats, Nodes, Pairs, gather
from pebbleplan.kernels.jit import AHEAD, kernel, prefetch
from pebbleplan.model.ids import Ids
from pebbleplan.model.layout import Layout
from pebbleplan.model.problem import Problem


class Region(NamedTuple):
    """A range of a plan's nodes, numbered from 0, with the instance's own edges among them."""

    frame: Counts
    """The range's first node, its size, and its root."""
    edges: Pairs
    one_way: Pairs
    starts: Nodes
    targets: Nodes
    parent: Nodes
    """The forest that the moves follow. Empty in a mode that searches."""
    lengths: Floats = np.empty(0)
    """Of the edges and then the lanes, in a mode that searches, if the instance has any."""

    def as_problem(self) -> Problem:
        first, size, root = self.frame.tolist()
        ids = Ids(np.arange(first, first + size))
        lengths = self.lengths if len(self.lengths) else None
        layout = Layout(ids, self.edges, self.one_way, lengths=lengths)
        return Problem(layout, self.starts, self.targets, root)


def whole_region(problem: Problem) -> Region:
    frame = np.array([0, problem.size, problem.root])
    no_forest = np.empty(0, np.int32)
    return Region(frame, problem.edges, problem.one_way, problem.starts, problem.targets, no_forest)


def component_regions(problem: Problem, region: Counts) -> tuple[Nodes, Nodes, list[Region]]:
    """The nodes in their new order, the starts anew, and a region for each number in `region`."""
    node = np.argsort(region, kind="stable").astype(np.int32)
    place = np.empty_like(node)
    place[node] = np.arange(len(node))
    cuts = [0, *np.bincount(region).cumsum().tolist()]
    layout, root = problem.layout, int(place[problem.root])
    edges, two_way = layout.all_edges, len(layout.edges)
    lengths = layout.edge_lengths() if layout.has_lengths else None

    def sort_out(nodes: Nodes) -> list[Counts]:
        """The indices of those in each region."""
        ends = np.bincount(region[nodes], minlength=len(cuts) - 1).cumsum()
        return np.split(np.argsort(region[nodes], kind="stable"), ends[:-1])

    shares = map(sort_out, (edges[:, 0], problem.starts, problem.targets))
    regions = [
        Region(
            np.array([first, last - first, root - first if first <= root < last else 0]),
            place[edges[own[own < two_way]]] - first,
            place[edges[own[own >= two_way]]] - first,
            place[problem.starts[starts]] - first,
            place[problem.targets[targets]] - first,
            node[:0],
            np.empty(0) if lengths is None else lengths[own],
        )
        for (first, last), own, starts, targets in zip(pairwise(cuts), *shares, strict=True)
    ]
    return node, place[problem.starts], regions


class Renumbering:
    """A plan's own numbers: the nodes of its regions in order, then the pebbles that never move.

    Neighbours get numbers close together, so moves check quickly and compress well.
    """

    def __init__(self, problem: Problem, node: Nodes) -> None:
        self._problem = problem
        self._place, order, self.starts = _renumber(problem.size, node, problem.starts)
        self.ids = Ids(gather(problem.ids.values, order))

    def regions(self, cuts: list[int], pebble: Flags, target: Flags, parent: Nodes) -> list[Region]:
        """The region between each two cuts."""
        bounds = np.array(cuts, np.int64)
        edges = self._sort_out(self._problem.edges, bounds)
        lanes = self._sort_out(self._problem.one_way, bounds)
        root = int(self._place[self._problem.root])
        return [
            Region(
                np.array([first, last - first, root - first if first <= root < last else 0]),
                own_edges,
                own_lanes,
                pebble[first:last].nonzero()[0].astype(np.int32),
                target[first:last].nonzero()[0].astype(np.int32),
                np.maximum(parent[first:last] - first, -1),
            )
            for (first, last), own_edges, own_lanes in zip(
                pairwise(cuts), edges, lanes, strict=True
            )
        ]

    def _sort_out(self, edges: Pairs, cuts: Counts) -> list[Pairs]:
        keys = _keys(edges, self._place, cuts[-1])
        keys.sort()
        inside, ends = _localise(keys, cuts)
        return [inside[begin:end] for begin, end in pairwise(ends.tolist())]


@kernel
def _renumber(size: int, node: Nodes, starts: Nodes) -> tuple[Nodes, Nodes, Nodes]:
    """The new number of each node, or −1; the old number of each; and the starts anew."""
    place = np.full(size, -1, np.int32)
    order = np.empty(size, np.int32)
    for i in range(len(node)):
        prefetch(place, node[min(i + AHEAD, len(node) - 1)])
        place[node[i]], order[i] = i, node[i]
    count = len(node)
    placed = np.empty(len(starts), np.int32)
    for i in range(len(starts)):
        prefetch(place, starts[min(i + AHEAD, len(starts) - 1)])
        if place[starts[i]] < 0:
            place[starts[i]], order[count] = count, starts[i]
            count += 1
        placed[i] = place[starts[i]]
    return place, order[:count], placed


@kernel
def _keys(edges: Pairs, place: Nodes, size: int) -> Counts:
    """The edges among the first `size` new numbers, each as one integer."""
    keys = np.empty(len(edges), np.int64)
    count = 0
    for i in range(len(edges)):
        ahead = min(i + AHEAD, len(edges) - 1)
        prefetch(place, edges[ahead, 0])
        prefetch(place, edges[ahead, 1])
        u, v = place[edges[i, 0]], place[edges[i, 1]]
        keys[count] = np.int64(u) << 32 | v
        count += (min(u, v) >= 0) & (max(u, v) < size)
    return keys[:count]


@kernel
def _localise(keys: Counts, cuts: Counts) -> tuple[Pairs, Counts]:
    """Of the sorted edges, those within a region, in its numbers; and where each region's end."""
    inside = np.empty((len(keys), 2), np.int32)
    ends = np.zeros(len(cuts), np.int64)
    i = count = 0
    for region in range(len(cuts) - 1):
        first, last = cuts[region], cuts[region + 1]
        while i < len(keys) and keys[i] >> 32 < last:
            u, v = keys[i] >> 32, keys[i] & 0xFFFFFFFF
            inside[count, 0], inside[count, 1] = u - first, v - first
            count += first <= v < last
            i += 1
        ends[region + 1] = count
    return inside, ends
