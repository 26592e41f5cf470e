"""A problem laid out for searching in both directions."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pebbleplan.graph.adjacency import Adjacency, pack
from pebbleplan.graph.breadth_first import distances
from pebbleplan.kernels.arrays import Counts, Flags, Nodes, flags
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.layout import Layout, per_layout
from pebbleplan.model.problem import Problem

_NODE = np.dtype(
    [("next_arc", np.int64)]
    + [(name, np.int32) for name in ("rank", "low", "parent", "root", "below", "apart", "entries")],
    align=True,
)
"""`below` is the surplus of a node's subtree, and `apart` that of the node itself and the subtrees
that it cuts off. `entries` adds up the latter where they are positive."""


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
    entries = _forced_entries(undirected, -surplus if len(starts) > len(targets) else surplus)
    return Network(onward, backward, starts, targets, is_target, since, until, entries)


@per_layout
def _adjacencies(layout: Layout) -> tuple[Adjacency, Adjacency, Adjacency]:
    """Successors, predecessors, and both together."""
    size, edges, lanes = layout.size, layout.edges, layout.one_way
    onward = pack(size, edges, lanes)
    if not len(lanes):
        return onward, onward, onward
    return onward, pack(size, edges, lanes[:, ::-1].copy()), pack(size, layout.all_edges, lanes[:0])


def _forced_entries(graph: Adjacency, surplus: Nodes) -> Nodes:
    """For each node, the surplus pebbles of the parts that its removal would leave."""
    nodes = np.zeros(len(surplus), _NODE)
    nodes["next_arc"], nodes["below"], nodes["apart"] = graph.first[:-1], surplus, surplus
    _find_cut_parts(graph, nodes)
    rest = nodes["below"][nodes["root"]] - nodes["apart"]
    entries: Nodes = nodes["entries"] + np.maximum(rest, 0)
    return entries


@kernel
def _find_cut_parts(graph: Adjacency, nodes: NDArray[Any]) -> None:
    """Depth-first search with low points (Hopcroft and Tarjan, 1973)."""
    seen = 0
    for root in range(len(nodes)):
        index = -1 if nodes[root].rank else root
        while index >= 0:
            node = nodes[index]
            if not node.rank:
                seen += 1
                node.rank, node.low, node.root = seen, seen, root
            if node.next_arc < graph.first[index + 1]:
                other = graph.neighbour[node.next_arc]
                node.next_arc += 1
                if nodes[other].rank:
                    node.low = min(node.low, nodes[other].rank)
                else:
                    nodes[other].parent, index = index, other
                continue
            if index == root:
                break
            index, parent = node.parent, nodes[node.parent]
            parent.low = min(parent.low, node.low)
            parent.below += node.below
            if node.low >= parent.rank:
                parent.apart += node.below
                parent.entries += max(node.below, 0)
