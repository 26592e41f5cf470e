"""The primal step: move excess along tight arcs until it meets a deficit."""

from typing import Any

import numpy as np

from pebbleplan.graph.network import Indices, Network
from pebbleplan.kernels.arrays import Flags, Nodes
from pebbleplan.kernels.jit import kernel

_UNREACHED = 2**32 - 1


def push(network: Network, reached: Indices, budget: int) -> None:
    """Settle at least one pebble, and usually a good share. O(n + edges + budget).

    All excess drains towards the deficits with which `reached` begins. What overfills one, or finds
    an arc used up, wanders in search of another, looks at `budget` arcs in all, and drains again.
    """
    arcs = network.first, network.head, network.twin, network.outward, network.flow
    _push(*arcs, network.excess, network.height, reached, budget)


@kernel
def _push(
    first: Indices,
    head: Indices,
    twin: Indices,
    outward: Flags,
    flow: Nodes,
    excess: Nodes,
    height: Nodes,
    reached: Indices,
    budget: int,
) -> None:
    """Excess heads for a lower rank: a node's place in `reached`, until it proves a dead end."""
    rank = np.full(len(excess), _UNREACHED, np.uint32)
    for i in range(len(reached)):
        rank[reached[i]] = i

    def arcs_of(u: int) -> range:
        return range(np.uint64(first[u]), np.uint64(first[u + 1]))

    def is_tight(u: int, arc: int) -> Any:
        return (flow[arc] < 0) | (outward[arc] & (height[u] - height[head[arc]] == 1))

    def lowest_way(u: int) -> tuple[int, int]:
        """The tight arc to the lowest rank, and that rank."""
        best, lowest = first[u], _UNREACHED
        for arc in arcs_of(u):
            is_lower = is_tight(u, arc) & (rank[head[arc]] < lowest)
            best, lowest = (np.uint32(arc), rank[head[arc]]) if is_lower else (best, lowest)
        return best, lowest

    def send(u: int, arc: int) -> None:
        """All of u's excess; but against the flow, no more than takes it back."""
        v = head[arc]
        amount = min(excess[u], -flow[arc]) if flow[arc] < 0 else excess[u]
        flow[arc] += amount
        flow[twin[arc]] -= amount
        excess[u] -= amount
        excess[v] += amount
        if 0 <= excess[v] < amount:  # A deficit that is now filled attracts no more.
            rank[v] = len(reached)

    def drain() -> None:
        """Farthest first, so that excess gathers on the way."""
        for i in range(len(reached) - 1, -1, -1):
            u = reached[i]
            if excess[u] > 0:
                arc, lowest = lowest_way(u)
                if lowest < rank[u]:
                    send(u, arc)
            if excess[u] > 0:
                for arc in arcs_of(u):
                    if excess[u] > 0 and rank[head[arc]] < rank[u] and is_tight(u, arc):
                        send(u, arc)

    def wander(start: int, share: int, worst_rank: int, trail: Indices) -> int:
        """Depth first: a heap drops what an arc can take, and goes on before the drops follow."""
        top, trail[0] = 0, start
        while top >= 0:
            u = trail[top]
            share -= first[u + 1] - first[u] + 1
            if share < 0:
                break
            arc, lowest = lowest_way(u)
            if excess[u] <= 0 or lowest == _UNREACHED:
                top -= 1
                continue
            send(u, arc)
            if lowest > rank[u]:
                worst_rank += 1
                rank[u] = worst_rank
            trail[top], trail[top + 1] = head[arc], u
            top += excess[u] > 0
        return worst_rank

    drain()
    stuck = np.flatnonzero(excess > 0)
    heaps = excess[stuck]
    trail = np.empty(budget + 2, np.uint32)
    worst_rank, total = len(reached), heaps.sum()
    for i in range(len(stuck)):
        worst_rank = wander(stuck[i], budget * heaps[i] // total, worst_rank, trail)
    drain()
