"""The flow network of a problem: its graph, a hub that takes up the spares, and the flow so far."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pebbleplan.graph.locality import local_order
from pebbleplan.kernels.arrays import Flags, Nodes, Pairs
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.problem import Problem

Indices: TypeAlias = NDArray[np.uint32]
"""Numbers of nodes or arcs. Unsigned, which spares a kernel the test for a negative index."""


class Network:
    """Each edge has two arcs, one each way. Node v's are `first[v]` up to `first[v + 1]`.

    Pebbles roll downhill. Two rules hold throughout, and make the flow a cheapest one once no
    excess is left: the height falls by at most 1 along a usable arc, and by exactly 1 along the
    flow. An arc is *tight* if more pebbles can follow it without breaking the second rule.

    Nodes are renumbered so that neighbours lie close in memory. The last one is the hub. It holds
    a stand-in pebble for each spare target and has a lane to every target, or it is the target of
    each spare pebble and has a lane from every start. A stand-in always takes the direct lane,
    which costs the same everywhere, so the real pebbles choose.
    """

    node: Nodes
    """The number that each node has in the problem."""
    place: Nodes
    """The number that each of the problem's nodes has here."""
    mean_degree: float
    """Not counting the hub."""
    supply: Nodes
    """A node's pebbles minus its targets."""
    excess: Nodes
    """The pebbles that have yet to leave a node or, if negative, to arrive at it."""
    height: Nodes
    direction: int
    """−1 while reversed, and otherwise 1."""

    first: Indices
    head: Indices
    twin: Indices
    """The arc in the other direction."""
    outward: Flags
    """Whether a pebble may follow the arc."""
    inward: Flags
    """Whether a pebble may follow its twin."""
    flow: Nodes
    """The pebbles that follow the arc. Its twin holds the same number, negated."""

    def __init__(self, problem: Problem) -> None:
        hub = problem.size
        pairs = problem.all_edges
        self.mean_degree = 2 * len(pairs) / max(problem.size, 1)
        self.node = local_order(hub + 1, pairs)
        self.place = np.empty_like(self.node)
        self.place[self.node] = np.arange(hub + 1, dtype=np.int32)

        self.supply, self.excess, self.height = np.zeros((3, hub + 1), np.int32)
        self.supply[self.place[problem.starts]] = 1
        self.supply[self.place[problem.targets]] -= 1
        self.supply[hub] = spare_targets = len(problem.targets) - len(problem.starts)
        if spare_targets:
            ends = (hub, problem.targets) if spare_targets > 0 else (problem.starts, hub)
            lanes = np.column_stack(np.broadcast_arrays(*ends))
            pairs = np.concatenate([pairs, lanes], dtype=np.int32)

        self.first = np.zeros(hub + 2, np.uint32)
        self.head, self.twin = np.empty((2, 2 * len(pairs)), np.uint32)
        self.outward, self.inward = np.ones((2, 2 * len(pairs)), np.bool_)
        self.flow = np.zeros(2 * len(pairs), np.int32)
        self.direction = 1
        arcs = self.first, self.head, self.twin, self.outward, self.inward
        _link(*arcs, self.place, pairs, len(problem.edges))

    @property
    def unsettled(self) -> int:
        """The sum of the excesses."""
        return _sum_positive(self.excess)

    def reverse(self) -> None:
        """Run time backwards: pebbles and targets trade places, and every lane turns round."""
        for signed in self.flow, self.excess, self.height:
            np.negative(signed, out=signed)
        self.outward, self.inward = self.inward, self.outward
        self.direction = -self.direction

    def close_gaps(self) -> None:
        """Renumber the heights in use 1, 2, 3 and so on, which keeps both rules."""
        self.height -= self.height.min()
        self.height[:] = np.cumsum(np.bincount(self.height) > 0)[self.height]


@kernel
def _sum_positive(values: Nodes) -> int:
    total = 0
    for i in range(len(values)):
        total += int(max(values[i], 0))
    return total


@kernel
def _link(
    first: Indices,
    head: Indices,
    twin: Indices,
    outward: Flags,
    inward: Flags,
    place: Nodes,
    pairs: Pairs,
    two_way: int,
) -> None:
    """Sort the arcs by their tail, with a counting sort. The first `two_way` pairs are no lanes."""
    for v in pairs.ravel():
        first[place[v]] += 1
    first[:] = np.cumsum(first)

    for i in range(len(pairs) - 1, -1, -1):
        u, v = place[pairs[i, 0]], place[pairs[i, 1]]
        first[u] -= 1
        along = first[u]
        first[v] -= 1
        against = first[v]
        head[along], head[against] = v, u
        twin[along], twin[against] = against, along
        if i >= two_way:
            inward[along] = outward[against] = False
