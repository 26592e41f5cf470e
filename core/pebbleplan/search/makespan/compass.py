"""Distances to the goal of a search, measured only as far out as the search asks.

A node that is busy at nearly all times, such as a door, adds a toll to the ways through it. That
turns the search towards another door, where it would otherwise try every time at the first.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.kernels.jit import subkernel
from pebbleplan.search.heap import least_key, pop, push
from pebbleplan.search.makespan.network import Network
from pebbleplan.search.makespan.timetable import NONE

_MARKS = np.dtype([(name, np.int64) for name in ("head", "tail", "held", "horizon", "toll")])


class Compass(NamedTuple):
    """A breadth-first search in progress, whose nodes with a toll are held back in a heap."""

    distance: Nodes
    """NONE where the search has not been."""
    queue: Nodes
    heap: Counts
    marks: NDArray[Any]


def new_compass(size: int) -> Compass:
    distance, queue = np.full(size, NONE, np.int32), np.empty(size, np.int32)
    return Compass(distance, queue, np.empty(size + 1, np.int64), np.zeros(1, _MARKS))


@subkernel
def aim(compass: Compass, goal: int, horizon: int, toll: int) -> None:
    """Begin anew. A node that is entered in every step up to `horizon` costs `toll` a step."""
    marks = compass.marks[0]
    for i in range(marks.tail):
        compass.distance[compass.queue[i]] = NONE
    compass.queue[0], compass.distance[goal] = goal, 0
    marks.head, marks.tail, marks.held, marks.horizon, marks.toll = 0, 1, 0, horizon + 1, toll


@subkernel
def measure(compass: Compass, network: Network, blocks: NDArray[Any], node: int) -> int:
    """Go on until `node` has a distance, or never will; return the number of nodes passed."""
    first_arc, neighbour = network.backward
    distance, queue, heap, marks = compass.distance, compass.queue, compass.heap, compass.marks[0]
    head, tail, held = marks.head, marks.tail, marks.held
    while distance[node] == NONE and (head < tail or held > 0):
        if held > 0 and (head == tail or least_key(heap) <= distance[queue[head]]):
            held, length, nearer = pop(heap, held)
        else:
            nearer = queue[head]
            length = distance[nearer]
            head += 1
            if marks.toll > 0 and network.forced_entries[nearer] == 0:
                load = blocks[nearer].arrivals / marks.horizon
                toll = int(marks.toll * marks.horizon * load**4)
                if toll:
                    held = push(heap, held, length + toll, nearer)
                    continue
        for arc in range(first_arc[nearer], first_arc[nearer + 1]):
            if distance[neighbour[arc]] == NONE:
                distance[neighbour[arc]] = length + 1
                queue[tail] = neighbour[arc]
                tail += 1
    passed = head - marks.head
    marks.head, marks.tail, marks.held = head, tail, held
    return int(passed)
