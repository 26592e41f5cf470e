"""The flow network of a problem: its graph, a hub that takes up the spares, and the flow so far."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pebbleplan.arrays import Bytes, Counts, Nodes
from pebbleplan.graph.adjacency import pack
from pebbleplan.jit import kernel
from pebbleplan.problem import Problem

Indices: TypeAlias = NDArray[np.uint32]
"""Numbers of nodes or arcs. Unsigned, which spares a kernel the test for a negative index."""

OUTWARD = 1
INWARD = 2


class Network(NamedTuple):
    """Each pair of neighbours has two arcs, one each way. Node v's are first[v] to first[v + 1].

    Two rules hold throughout, and make the flow a cheapest one once no excess is left: the
    potential rises by at most 1 along a usable arc, and by exactly 1 along the flow.
    """

    first: Indices
    head: Indices
    twin: Indices
    """The arc in the other direction."""
    ways: Bytes
    """OUTWARD if a pebble may follow the arc, plus INWARD if one may follow its twin."""
    flow: Nodes
    """The pebbles that follow the arc. Its twin holds the same number, negated."""
    excess: Nodes
    """The pebbles that have yet to leave a node or, if negative, to arrive at it."""
    potential: Nodes


def build_network(problem: Problem) -> Network:
    """The network with no flow yet. O(n + edges).

    Node n is the hub. It holds a stand-in pebble for each spare target and has a lane to every
    target, or it is the target of each spare pebble and has a lane from every start. A stand-in
    always takes the direct lane, which costs the same everywhere, so the real pebbles choose.
    """
    hub = problem.size
    excess = np.zeros(hub + 1, np.int32)
    excess[problem.starts] = 1
    excess[problem.targets] -= 1
    excess[hub] = spare_targets = len(problem.targets) - len(problem.starts)

    lanes = problem.one_way
    if spare_targets:
        ends = (hub, problem.targets) if spare_targets > 0 else (problem.starts, hub)
        lanes = np.concatenate([lanes, np.column_stack(np.broadcast_arrays(*ends))], dtype=np.int32)
    usable = linked = pack(hub + 1, problem.edges, lanes)
    if len(lanes):
        linked = pack(hub + 1, np.concatenate([problem.edges, lanes]), lanes[:0])

    first = linked.first.astype(np.uint32)
    head, twin = _pair_arcs(first, linked.neighbour)
    ways = np.full(len(head), 0 if len(lanes) else OUTWARD | INWARD, np.uint8)
    _open_ways(first, head, twin, ways, usable.first[: None if len(lanes) else 1], usable.neighbour)
    flow = np.zeros(len(head), np.int32)
    return Network(first, head, twin, ways, flow, excess, np.zeros_like(excess))


@kernel
def _pair_arcs(first: Indices, neighbour: Nodes) -> tuple[Indices, Indices]:
    """Sort each list by transposing; an arc's twin is then the next unclaimed arc of its head."""
    head = np.empty(len(neighbour), np.uint32)
    twin = np.empty(len(neighbour), np.uint32)
    free = first.copy()
    for v in range(len(first) - 1):
        for arc in range(first[v], first[v + 1]):
            head[free[neighbour[arc]]] = v
            free[neighbour[arc]] += 1
    free = first.copy()
    for arc in range(len(head)):
        twin[arc] = free[head[arc]]
        free[head[arc]] += 1
    return head, twin


@kernel
def _open_ways(
    first: Indices, head: Indices, twin: Indices, ways: Bytes, begin: Counts, successor: Nodes
) -> None:
    """Mark the arcs from each node v to `successor[begin[v]:begin[v + 1]]` as usable."""
    arc_to = np.empty(len(first), np.uint32)
    for v in range(len(begin) - 1):
        for arc in range(first[v], first[v + 1]):
            arc_to[head[arc]] = arc
        for slot in range(begin[v], begin[v + 1]):
            ways[arc_to[successor[slot]]] |= OUTWARD
            ways[twin[arc_to[successor[slot]]]] |= INWARD
