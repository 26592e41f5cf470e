"""Drawings of small graphs, in which distances on paper follow those in the graph."""

import numpy as np

from pebbleplan.graph.adjacency import Adjacency
from pebbleplan.graph.breadth_first import FAR, distances
from pebbleplan.kernels.arrays import Counts, Floats
from pebbleplan.kernels.jit import kernel

MOST_NODES = 1000
_ROUNDS = 30


def relax(neighbours: Adjacency) -> Floats:
    """Lower the stress by stochastic gradient descent over all pairs of nodes, in O(n·edges)."""
    sources = np.arange(len(neighbours.first) - 1, dtype=np.int32)[:, None]
    distance = np.array([distances(neighbours, source) for source in sources], np.float64)
    distance[distance == FAR] = 0.7 * distance[distance < FAR].max() + 1
    random = np.random.default_rng(0)
    points = random.random((len(distance), 2))
    pairs = np.column_stack(np.triu_indices(len(distance), 1))
    pairs = pairs[random.permutation(len(pairs))]
    _descend(points, distance, pairs, np.geomspace(distance.max() ** 2, 0.01, _ROUNDS))
    points -= points.mean(axis=0)
    longest_axis_first = np.linalg.svd(points, full_matrices=False).Vh
    return np.asarray(points @ longest_axis_first.T)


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
