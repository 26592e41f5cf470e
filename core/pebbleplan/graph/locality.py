"""An order of the nodes in which any short run is a compact region, like a space-filling curve."""

import numpy as np

from pebbleplan.kernels.arrays import Nodes, Pairs
from pebbleplan.kernels.jit import kernel

_GROWTH = 4


def local_order(size: int, pairs: Pairs) -> Nodes:
    """The nodes, with each component in one run. O(n + edges log n), and about linear on a map.

    Neighbouring clusters merge while they fit in a size limit, which grows with each pass.
    """
    order = np.empty(size, np.int32)
    _cluster(pairs.astype(np.uint32), order)
    return order


@kernel
def _cluster(between: Pairs, order: Nodes) -> None:
    """A cluster is a linked list from its leader. `between` keeps the edges between clusters.

    It only shrinks, in place. The other arrays have an entry for each node, which is in one list.
    """
    leader = np.arange(len(order)).astype(np.uint32)
    following, last = leader.copy(), leader.copy()
    members = np.ones(len(order), np.int32)

    def find(v: int) -> int:
        while leader[v] != v:
            leader[v] = leader[leader[v]]
            v = leader[v]
        return v

    limit = 1
    while len(between):
        limit *= _GROWTH
        kept = 0
        for i in range(len(between)):
            u, v = find(between[i, 0]), find(between[i, 1])
            u, v = min(u, v), max(u, v)
            if u == v:
                continue
            if members[u] + members[v] <= limit:
                leader[v] = u
                members[u] += members[v]
                following[last[u]], last[u] = v, last[v]
            else:
                between[kept, 0], between[kept, 1] = u, v
                kept += 1
        between = between[:kept]

    placed = 0
    for root in range(len(order)):
        if leader[root] == root:
            v = leader[root]
            for _ in range(members[root]):
                order[placed], v = v, following[v]
                placed += 1
