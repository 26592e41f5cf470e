"""A lower bound on the makespan that takes linear time."""

import numpy as np

from pebbleplan.graph.adjacency import Adjacency
from pebbleplan.kernels.arrays import Nodes
from pebbleplan.kernels.jit import kernel
from pebbleplan.search.makespan.network import Network

_UNSEEN = -1


def quick_bound(network: Network) -> int:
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

    entries = network.forced_entries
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
