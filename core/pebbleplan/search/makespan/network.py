"""A problem laid out for searching in both directions."""

from typing import NamedTuple

import numpy as np

from pebbleplan.graph.adjacency import Adjacency, pack
from pebbleplan.graph.breadth_first import distances
from pebbleplan.kernels.arrays import Counts, Flags, Nodes, flags
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.layout import Layout, per_layout
from pebbleplan.model.problem import Problem


class Network(NamedTuple):
    onward: Adjacency
    backward: Adjacency
    starts: Nodes
    targets: Nodes
    is_target: Flags
    since: Nodes
    """Each node's distance from the nearest start."""
    until: Nodes
    """Each node's distance to the nearest target."""
    forced_entries: Nodes
    """How many pebbles have no way but through each node, to or from the parts that it cuts off."""

    @property
    def size(self) -> int:
        return len(self.is_target)

    @property
    def has_spare_pebbles(self) -> bool:
        return len(self.starts) > len(self.targets)

    def useful_times(self, horizon: int, nodes: Counts | slice = slice(None)) -> Counts:
        """At how many times each node lies on some walk from a start to a target."""
        shortest: Counts = self.since[nodes].astype(np.int64) + self.until[nodes]
        return np.maximum(horizon + 1 - shortest, 0)

    def reversed(self) -> "Network":
        """The problem with time reversed, which turns spare pebbles into spare targets."""
        return self._replace(
            onward=self.backward,
            backward=self.onward,
            starts=self.targets,
            targets=self.starts,
            is_target=flags(self.size, self.starts),
            since=self.until,
            until=self.since,
        )


def build_network(problem: Problem) -> Network:
    size, starts, targets = problem.size, problem.starts, problem.targets
    onward, backward, undirected = _adjacencies(problem.layout)
    since, until = distances(onward, starts), distances(backward, targets)
    is_target = flags(size, targets)
    surplus = flags(size, starts).astype(np.int32) - is_target
    entries = np.zeros(size, np.int32)
    _count_entries(undirected, -surplus if len(starts) > len(targets) else surplus, entries)
    return Network(onward, backward, starts, targets, is_target, since, until, entries)


@per_layout
def _adjacencies(layout: Layout) -> tuple[Adjacency, Adjacency, Adjacency]:
    """Successors, predecessors, and both together."""
    size, edges, lanes = layout.size, layout.edges, layout.one_way
    onward = pack(size, edges, lanes)
    if not len(lanes):
        return onward, onward, onward
    return onward, pack(size, edges, lanes[:, ::-1].copy()), pack(size, layout.all_edges, lanes[:0])


@kernel
def _count_entries(graph: Adjacency, surplus: Nodes, entries: Nodes) -> None:
    """Add up, for each node, the surplus pebbles of the parts that its removal would leave.

    Depth-first search with low points (Hopcroft and Tarjan, 1973). `below` is the surplus of a
    node's subtree, and `apart` that of the node itself and the subtrees that it cuts off.
    Every buffer has an entry for each node, which joins `order` once.
    """
    first, neighbour = graph
    size = len(surplus)
    order, parent = np.empty(size, np.int32), np.empty(size, np.int32)
    rank, low = np.zeros(size, np.int32), np.zeros(size, np.int32)
    next_arc, below, apart = first.copy(), surplus.copy(), surplus.copy()
    seen = 0
    for root in range(size):
        if rank[root]:
            continue
        node, parent[root], begin = root, -1, seen
        while node >= 0:
            if not rank[node]:
                order[seen] = node
                seen += 1
                rank[node] = low[node] = seen
            if next_arc[node] < first[node + 1]:
                other = neighbour[next_arc[node]]
                next_arc[node] += 1
                if rank[other]:
                    low[node] = min(low[node], rank[other])
                else:
                    parent[other], node = node, other
                continue
            child, node = node, parent[node]
            if node >= 0:
                low[node] = min(low[node], low[child])
                below[node] += below[child]
                if low[child] >= rank[node]:
                    apart[node] += below[child]
                    entries[node] += max(below[child], 0)
        for i in range(begin, seen):
            entries[order[i]] += max(below[root] - apart[order[i]], 0)
