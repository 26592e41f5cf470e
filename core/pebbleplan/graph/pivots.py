"""Cancel the cycles of a flow, so that the edges it uses form a forest."""

import numpy as np

from pebbleplan.graph.residual import Indices, ResidualGraph
from pebbleplan.kernels.arrays import Counts, Nodes, Pairs
from pebbleplan.kernels.jit import inlined, kernel

_UNSEEN = -2
_ROOT = -1
_NO_LIMIT = 2**31 - 1


def flow_forest(graph: ResidualGraph) -> Pairs:
    """The edges of an equally cheap flow without cycles, each in the direction of its flow.

    Along the flow the potential rises by just the cost, so sending pebbles round a cycle of used
    edges costs nothing, and empties one of them. This is a pivot of the network simplex method, and
    takes time in proportion to the cycle's length. Spends the graph's flow, and leaves out the hub.
    """
    size = len(graph.first_row) - 1
    edges = np.empty((size, 2), np.int32)
    arcs = graph.first_row, graph.node, graph.rows["twin"], graph.flow
    parent, upward = np.full(size, _UNSEEN, np.int32), np.zeros(size, np.int32)
    visitor, queue = np.full(size, -1, np.int64), np.empty(size, np.int32)
    return edges[: _cancel_cycles(*arcs, parent, upward, visitor, queue, edges)]


@kernel
def _cancel_cycles(
    first_row: Counts,
    node: Nodes,
    twin: Indices,
    flow: Nodes,
    parent: Nodes,
    upward: Nodes,
    visitor: Counts,
    queue: Nodes,
    edges: Pairs,
) -> int:
    """Grow a forest breadth first. Each edge is taken out of `flow` as it enters the forest.

    `upward[v]` pebbles go from v to `parent[v]`; the number may be negative, or zero. Fills
    `edges` with the forest's edges that still carry pebbles, and returns their number. The last
    five arrays need an entry for each node, which is queued once and has one edge above it.
    """
    size, slots = len(parent), twin.shape[1]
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
            row = first_row[u]
            while node[row] == u:  # The hub's rows come last, and end every other node's.
                for slot in range(slots):
                    arc = row * slots + slot
                    amount = int(flow[np.uint32(arc)])
                    if amount == 0:
                        continue
                    flow[twin[row, slot]] = 0
                    v = int(node[twin[row, slot] // slots])
                    if (v == u) | (v == size):
                        continue
                    if parent[v] == _UNSEEN:
                        parent[v], upward[v] = u, -amount
                        queue[queued] = v
                        queued += 1
                    else:
                        tail, tip = (u, v) if amount > 0 else (v, u)
                        apex = _meet(parent, visitor, arc, tail, tip)
                        _pivot(parent, upward, tail, tip, apex, abs(amount))
                row += 1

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
    Where moves are free, the flow may run round the whole cycle. It is then turned back instead.
    """
    turned, leaving, side = _NO_LIMIT, tip, 1
    least, thinnest, its_side = amount, _ROOT, 1
    for v, sign in ((tip, 1), (tail, -1)):
        while v != apex:
            carried = sign * int(upward[v])
            if 0 <= -carried < turned:
                turned, leaving, side = -carried, v, sign
            elif 0 < carried < least:
                least, thinnest, its_side = carried, v, sign
            v = parent[v]
    if turned == _NO_LIMIT:
        turned, leaving, side = -least, thinnest, its_side
    for v, sign in ((tip, 1), (tail, -1)):
        while v != apex:
            upward[v] += sign * turned
            v = parent[v]
    if leaving == _ROOT:  # The new edge is the one that was emptied.
        return

    # The subtree under the emptied edge now hangs from the new one, so the path between turns over.
    v, above = (tip, tail) if side > 0 else (tail, tip)
    carried = -side * (amount + turned)
    while above != leaving:
        following = parent[v]
        parent[v], upward[v], carried = above, carried, -upward[v]
        v, above = following, v
