"""Drawings of small graphs, in which distances on paper follow those in the graph."""

import numpy as np

from pebbleplan.graph.adjacency import Adjacency
from pebbleplan.kernels.arrays import Counts, Floats
from pebbleplan.kernels.jit import kernel

MOST_NODES = 1000
_ROUNDS = 30


def relax(neighbours: Adjacency) -> Floats:
    """Lower the stress by stochastic gradient descent over all pairs of nodes, in O(n·edges)."""
    distance = _distances(neighbours)
    distance[distance < 0] = 0.7 * distance.max() + 1
    random = np.random.default_rng(0)
    points = random.random((len(distance), 2))
    pairs = np.column_stack(np.triu_indices(len(distance), 1))
    pairs = pairs[random.permutation(len(pairs))]
    _descend(points, distance, pairs, np.geomspace(distance.max() ** 2, 0.01, _ROUNDS))
    points -= points.mean(axis=0)
    longest_axis_first = np.linalg.svd(points, full_matrices=False).Vh
    return np.asarray(points @ longest_axis_first.T)


@kernel
def _distances(neighbours: Adjacency) -> Floats:
    """One breadth-first search from each node; −1 between components.

    A search queues each node once, so n entries are enough.
    """
    size = len(neighbours.first) - 1
    distance = np.full((size, size), -1.0)
    queue = np.empty(size, np.int32)
    for source in range(size):
        queue[0], distance[source, source] = source, 0
        done, queued = 0, 1
        while done < queued < size:
            u = queue[done]
            done += 1
            for v in neighbours.neighbour[neighbours.first[u] : neighbours.first[u + 1]]:
                if distance[source, v] < 0:
                    queue[queued], distance[source, v] = v, distance[source, u] + 1
                    queued += 1
    return distance


@kernel
def _descend(points: Floats, distance: Floats, pairs: Counts, rates: Floats) -> None:
    """Move each pair towards its right distance, by less in each round, and far pairs least.

    `pairs` holds node numbers, so `points` needs n rows, and `distance` n × n entries.
    """
    for rate in rates:
        for u, v in pairs:
            dx, dy = points[u, 0] - points[v, 0], points[u, 1] - points[v, 1]
            apart = max(np.sqrt(dx * dx + dy * dy), 1e-9)
            pull = min(rate / distance[u, v] ** 2, 1.0) * (apart - distance[u, v]) / (2 * apart)
            points[u, 0] -= pull * dx
            points[u, 1] -= pull * dy
            points[v, 0] += pull * dx
            points[v, 1] += pull * dy
