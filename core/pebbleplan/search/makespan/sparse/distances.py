"""Distances to the goal of a search, measured only as far out as the search asks."""

from typing import NamedTuple

import numpy as np

from pebbleplan.graph.adjacency import Adjacency
from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.kernels.jit import subkernel
from pebbleplan.search.makespan.network import FAR


class GoalDistances(NamedTuple):
    """A breadth-first search in progress. A node is queued once, so n entries do."""

    distance: Nodes
    """FAR where the search has not been."""
    queue: Nodes
    ends: Counts
    """The head and the tail of the queue."""


def no_distances(size: int) -> GoalDistances:
    distance, queue = np.full(size, FAR, np.int32), np.empty(size, np.int32)
    return GoalDistances(distance, queue, np.zeros(2, np.int64))


@subkernel
def set_goal(distances: GoalDistances, goal: int) -> None:
    distance, queue, ends = distances
    for i in range(ends[1]):
        distance[queue[i]] = FAR
    queue[0], distance[goal] = goal, 0
    ends[0], ends[1] = 0, 1


@subkernel
def measure(distances: GoalDistances, backward: Adjacency, node: int) -> int:
    """Go on until `node` has a distance, or never will; return the number of nodes passed."""
    first_arc, neighbour = backward
    distance, queue, ends = distances
    head, tail = ends[0], ends[1]
    while distance[node] == FAR and head < tail:
        nearer = queue[head]
        head += 1
        for arc in range(first_arc[nearer], first_arc[nearer + 1]):
            if distance[neighbour[arc]] == FAR:
                distance[neighbour[arc]] = distance[nearer] + 1
                queue[tail] = neighbour[arc]
                tail += 1
    passed = head - ends[0]
    ends[0], ends[1] = head, tail
    return int(passed)
