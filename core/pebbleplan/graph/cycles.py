"""Cancel the cycles of a cheapest flow, so that the edges it uses form a forest."""

import numpy as np

from pebbleplan.graph.network import Indices, Network
from pebbleplan.kernels.arrays import Counts, Nodes, Pairs
from pebbleplan.kernels.jit import inlined, kernel

_UNSEEN = -2
_ROOT = -1


def flow_forest(network: Network) -> Pairs:
    """The edges of an equally cheap flow without cycles, each in the direction of its flow.

    The height falls by 1 along the flow, so any cycle of used edges has as many with it as
    against it. Sending pebbles round it costs nothing, and empties one of its edges. This is a
    pivot of the network simplex method, and takes time in proportion to the cycle's length.
    Overwrites the network's flow. The hub's lanes are left out, and the nodes are the problem's.
    """
    edges = np.empty((len(network.node), 2), np.int32)
    count = _cancel_cycles(network.first, network.head, network.twin, network.flow, edges)
    return network.node[edges[:count]]


@kernel
def _cancel_cycles(first: Indices, head: Indices, twin: Indices, flow: Nodes, edges: Pairs) -> int:
    """Grow a forest breadth first. Each edge is taken out of `flow` as it enters the forest.

    `upward[v]` pebbles go from v to `parent[v]`; the number may be negative, or zero. Fills
    `edges` with the forest's edges that still carry pebbles, and returns their number.
    """
    size = len(first) - 2
    parent = np.full(size, _UNSEEN, np.int32)
    upward = np.zeros(size, np.int32)
    visitor = np.full(size, -1, np.int64)
    queue = np.empty(size, np.int32)
    done = queued = 0
    for root in range(size):
        if parent[root] != _UNSEEN:
            continue
        parent[root] = _ROOT
        queue[queued] = root
        queued += 1
        while done < queued:
            u = int(queue[done])
            done += 1
            for arc in range(first[u], first[u + 1]):
                v, amount = int(head[arc]), flow[arc]
                if amount == 0 or v == size:
                    continue
                flow[twin[arc]] = 0
                if parent[v] == _UNSEEN:
                    parent[v], upward[v] = u, -amount
                    queue[queued] = v
                    queued += 1
                else:
                    tail, tip = (u, v) if amount > 0 else (v, u)
                    apex = _meet(parent, visitor, arc, tail, tip)
                    _pivot(parent, upward, tail, tip, apex, abs(amount))

    count = 0
    for v in range(size):
        if upward[v] != 0:
            end = 0 if upward[v] > 0 else 1
            edges[count, end], edges[count, 1 - end] = v, parent[v]
            count += 1
    return count


@inlined
def _meet(parent: Nodes, visitor: Counts, stamp: int, u: int, v: int) -> int:
    """The lowest common ancestor, found by climbing from u and v in turns."""
    while True:
        if u != _ROOT:
            if visitor[u] == stamp:
                return u
            visitor[u] = stamp
            u = parent[u]
        u, v = v, u


@inlined
def _pivot(parent: Nodes, upward: Nodes, tail: int, tip: int, apex: int, amount: int) -> None:
    """Bring the edge tail → tip into the forest, in place of one that its cycle empties.

    Pebbles go round tail → tip → apex → tail. The new edge only gains, so it stays and keeps
    later cycles near it short. An edge that is already empty has no direction, and goes first.
    """
    turned, leaving, side = 2**31, tip, 1
    for v, sign in ((tip, 1), (tail, -1)):
        while v != apex:
            if 0 <= -sign * upward[v] < turned:
                turned, leaving, side = -sign * upward[v], v, sign
            v = parent[v]
    for v, sign in ((tip, 1), (tail, -1)):
        while v != apex:
            upward[v] += sign * turned
            v = parent[v]

    # The subtree under the emptied edge now hangs from the new one, so the path between turns over.
    v, above = (tip, tail) if side > 0 else (tail, tip)
    carried = -side * (amount + turned)
    while above != leaving:
        following = parent[v]
        parent[v], upward[v], carried = above, carried, -upward[v]
        v, above = following, v
