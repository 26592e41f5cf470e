"""A lower bound on the makespan that takes linear time."""

import numpy as np

from pebbleplan.arrays import Nodes, flags
from pebbleplan.graph.adjacency import Adjacency, pack
from pebbleplan.jit import kernel
from pebbleplan.makespan.network import Network
from pebbleplan.problem import Problem

_UNSEEN = -1


def quick_bound(problem: Problem, network: Network) -> int:
    """The longest way to a nearest partner, or the time that the queue at a cut node takes.

    The pebbles that must enter a node do so one a step, and the last has yet to reach a target.
    """
    network = network.without_spare_pebbles()
    since, until = np.full((2, network.size), _UNSEEN, np.int32)
    _measure(network.onward, network.starts, since)
    _measure(network.backward, network.targets, until)
    bound = until[network.starts].max(initial=0)
    if len(network.starts) == len(network.targets):
        bound = max(bound, since[network.targets].max(initial=0))

    graph = network.onward
    if len(problem.one_way):
        edges = np.concatenate([problem.edges, problem.one_way])
        graph = pack(network.size, edges, edges[:0])
    surplus = flags(network.size, network.starts).astype(np.int32) - network.is_target
    entries = np.zeros(network.size, np.int32)
    _count_entries(graph, surplus, entries)
    queues = np.maximum(since, 1, dtype=np.int64) + (entries - 1) + until
    return int(queues.max(initial=bound, where=entries > 0))


@kernel
def _measure(graph: Adjacency, sources: Nodes, distance: Nodes) -> None:
    """Breadth-first search from all the sources at once."""
    first, neighbour = graph
    queue = np.empty(len(distance), np.int32)
    head, tail = 0, len(sources)
    for i in range(tail):
        queue[i], distance[sources[i]] = sources[i], 0
    while head < tail:
        node = queue[head]
        head += 1
        for arc in range(first[node], first[node + 1]):
            if distance[neighbour[arc]] == _UNSEEN:
                distance[neighbour[arc]] = distance[node] + 1
                queue[tail] = neighbour[arc]
                tail += 1


@kernel
def _count_entries(graph: Adjacency, surplus: Nodes, entries: Nodes) -> None:
    """Add up, for each node, the surplus pebbles of the parts that its removal would leave.

    Depth-first search with low points (Hopcroft and Tarjan, 1973). `below` is the surplus of a
    node's subtree, and `apart` that of the node itself and the subtrees that it cuts off.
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
