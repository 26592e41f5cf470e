"""Pivots a cheapest flow, as the network simplex method does, until its edges form a forest.

Along the flow the potential rises by just the cost. So sending pebbles round a cycle of used edges
costs nothing, and empties one of them. That takes time in proportion to the cycle's length.
"""

from typing import NamedTuple

import numpy as np

from pebbleplan.graph.adjacency import Adjacency
from pebbleplan.graph.flow.residual import ResidualGraph
from pebbleplan.kernels.arrays import Counts, Flags, Nodes, Pairs
from pebbleplan.kernels.jit import in_place, subkernel

_UNSEEN = -2
_ROOT = -1
_NO_LIMIT = 2**31 - 1


class _Forest(NamedTuple):
    """Each array has an entry for each node."""

    parent: Nodes
    upward: Nodes
    """So many pebbles go from the node to its parent. The number may be negative, or zero."""
    visitor: Counts
    """The last arc whose cycle was sought through the node."""


def flow_forest(graph: ResidualGraph) -> Pairs:
    """The edges of an equally cheap flow without cycles, each in the direction of its flow."""
    node, used, outflow = _used_edges(graph)
    size = len(node)
    forest = _Forest(np.full(size, _UNSEEN, np.int32), np.zeros(size, np.int32), np.full(size, -1))
    _grow(used, outflow, forest, np.empty(size, np.int32), np.zeros(size, np.bool_))
    (child,) = forest.upward.nonzero()
    own, above, rises = node[child], node.take(forest.parent[child]), forest.upward[child] > 0
    return np.array([np.where(rises, own, above), np.where(rises, above, own)]).T.copy()


def _used_edges(graph: ResidualGraph) -> tuple[Nodes, Adjacency, Nodes]:
    """The nodes with flow, their edges with flow between new numbers, and each arc's flow."""
    (arcs,), dummy = (graph.flow != 0).nonzero(), len(graph.first_vertex) - 1
    tails, heads = graph.node[arcs // graph.slots], graph.heads(arcs)
    if len(graph.node) > dummy + 1 or graph.spare_targets:  # A hub's or the dummy's are no edges.
        is_edge = (tails != heads) & (np.maximum(tails, heads) != dummy)
        arcs, tails, heads = arcs[is_edge], tails[is_edge], heads[is_edge]
    begins = np.ones(len(arcs) + 1, np.bool_)
    begins[1:-1] = tails[1:] != tails[:-1]
    (first,), number = begins.nonzero(), np.empty(dummy, np.int32)
    node = tails[first[:-1]]
    number.put(node, np.arange(len(node), dtype=np.int32))
    return node, Adjacency(first, number.take(heads)), graph.flow[arcs]


@in_place
def _grow(used: Adjacency, outflow: Nodes, forest: _Forest, queue: Nodes, is_done: Flags) -> None:
    """Add each edge, breadth first, which keeps cycles short. A node is queued once."""
    parent, upward, _ = forest
    queued = root = 0
    for turn in range(len(queue)):
        if turn == queued:
            while parent[root] != _UNSEEN:
                root += 1
            parent[root], queue[queued] = _ROOT, root
            queued += 1
        u = queue[turn]
        is_done[u] = True
        for arc in range(used.first[u], used.first[u + 1]):
            v = used.neighbour[arc]
            if parent[v] == _UNSEEN:
                parent[v], upward[v], queue[queued] = u, -outflow[arc], v
                queued += 1
            elif not is_done[v]:
                tail, head = (u, v) if outflow[arc] > 0 else (v, u)
                apex = _find_apex(forest, arc, tail, head)
                _pivot(forest, tail, head, apex, abs(outflow[arc]))


@subkernel
def _find_apex(forest: _Forest, arc: int, u: int, v: int) -> int:
    """The lowest common ancestor, found by climbing from u and v in turns."""
    while u == _ROOT or forest.visitor[u] != arc:
        if u != _ROOT:
            forest.visitor[u] = arc
            u = forest.parent[u]
        u, v = v, u
    return u


@subkernel
def _pivot(forest: _Forest, tail: int, head: int, apex: int, amount: int) -> None:
    """Bring the edge tail → head into the forest, in place of one that its cycle empties.

    Pebbles go round tail → head → apex → tail. The new edge only gains, so it stays and keeps later
    cycles near it short. An edge that is already empty has no direction, and goes first. Where
    moves are free, the flow may run round the whole cycle. It is then turned back instead.
    """
    parent, upward, _ = forest
    turned, leaving, side = _NO_LIMIT, _ROOT, 1
    least, thinnest, its_side = amount, _ROOT, 1
    for sign in range(1, -2, -2):
        v = head if sign > 0 else tail
        while v != apex:
            carried = sign * upward[v]
            if 0 <= -carried < turned:
                turned, leaving, side = -carried, v, sign
            elif 0 < carried < least:
                least, thinnest, its_side = carried, v, sign
            v = parent[v]
    if turned == _NO_LIMIT:
        turned, leaving, side = -least, thinnest, its_side
    for sign in range(1, -2, -2):
        v = head if sign > 0 else tail
        while v != apex:
            upward[v] += sign * turned
            v = parent[v]
    if leaving == _ROOT:  # The new edge is the one that was emptied.
        return

    # The subtree under the emptied edge now hangs from the new one, so the path between turns over.
    v, above = (head, tail) if side > 0 else (tail, head)
    carried = -side * (amount + turned)
    while above != leaving:
        following = parent[v]
        parent[v], upward[v], carried = above, carried, -upward[v]
        v, above = following, v
