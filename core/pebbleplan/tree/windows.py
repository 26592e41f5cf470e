"""Writes out any window of steps of a timed plan, without looking at the steps before it."""

from collections.abc import Iterator

import numpy as np

from pebbleplan.kernels.arrays import Counts, IdArray, Nodes
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.plan import CHUNK_MOVES, Chunk
from pebbleplan.tree.forest import Forest
from pebbleplan.tree.traffic import Trips

# A trip rises from its start and then falls to its target. Both legs lie on a way to the top, so
# they are filed under those two nodes, as ranges of steps. A node with no such leg holds −1.
_RISE, _RISEN, _FALL, _FALLEN = range(4)


class Timetable:
    """Trips, arranged so that one pass over the nodes in preorder finds a window's moves.

    The order of the moves within a step does not depend on the window.
    """

    def __init__(self, forest: Forest, trips: Trips) -> None:
        self._forest = forest
        self.makespan = trips.makespan
        self._depth = _depths(forest.parent, np.full(len(forest.node) + 1, -1, np.int32))[:-1]
        self._legs = np.full((len(forest.node), 4), -1, np.int32)
        self.widths = _file_legs(self._depth, *trips, self.makespan, self._legs)
        """`widths` is the number of moves in each step."""
        self._before = np.concatenate([[0], np.cumsum(self.widths)])

    def moves(self, first: int, last: int, label: IdArray) -> IdArray:
        """The moves of the steps from `first` up to `last`, as pairs of labels. O(n + moves)."""
        moves = np.empty((self._before[last] - self._before[first], 2), label.dtype)
        # Short windows write to few places at a time, which stay in the cache.
        for begin, end in self._windows(first, last, 16 * len(label)):
            cursor = self._before[begin:end] - self._before[first]
            _write(self._depth, self._legs, begin, cursor, label, moves)
        return moves

    def steps(self, first: int, last: int) -> Counts:
        """The step of each of those moves."""
        return np.repeat(np.arange(first, last), self.widths[first:last])

    def chunks(self, first: int, last: int, size: int = CHUNK_MOVES) -> Iterator[Chunk]:
        """The same moves between the problem's nodes, in O(n) memory."""
        for begin, end in self._windows(first, last, len(self._depth)):
            window = Chunk(self.moves(begin, end, self._forest.node), self.steps(begin, end))
            yield from window.slices(size)

    def arrivals(self, time: int) -> Counts:
        """For each node, when the pebble that is on it at `time` got there, or −1."""
        return _arrivals(self._depth, self._legs, time)

    def _windows(self, first: int, last: int, moves: int) -> Iterator[tuple[int, int]]:
        while first < last:
            enough = self._before[first] + max(moves, CHUNK_MOVES)
            end = last if enough >= self._before[last] else int(self._before.searchsorted(enough))
            yield first, end
            first = end


def timed_chunks(forest: Forest, trips: Trips) -> Iterator[Chunk]:
    """A whole timed plan, sorted by step."""
    return Timetable(forest, trips).chunks(0, trips.makespan)


@kernel
def _depths(parent: Nodes, depth: Nodes) -> Nodes:
    """`depth` needs n + 1 entries: the last stands above the tops."""
    for v in range(len(parent)):
        depth[v] = depth[parent[v]] + 1
    return depth


@kernel
def _file_legs(
    depth: Nodes,
    start: Nodes,
    target: Nodes,
    delay: Nodes,
    length: Nodes,
    makespan: int,
    legs: Nodes,
) -> Counts:
    """Fill in the legs of the nodes that have any; return each step's width.

    A node is the start of one trip at most, and the target of one, so `legs` needs n entries.
    """
    change = np.zeros(makespan + 1, np.int64)
    for i in range(len(start)):
        turn = delay[i] + (length[i] + depth[start[i]] - depth[target[i]]) // 2
        legs[start[i], _RISE], legs[start[i], _RISEN] = delay[i], turn
        legs[target[i], _FALL], legs[target[i], _FALLEN] = turn, delay[i] + length[i]
        change[delay[i]] += 1
        change[delay[i] + length[i]] -= 1
    for step in range(makespan):
        change[step + 1] += change[step]
    return change[:-1]


@kernel
def _write(
    depth: Nodes, legs: Nodes, first: int, cursor: Counts, label: IdArray, moves: IdArray
) -> None:
    """The lines "output move" of Algorithm 6, for whole trips, since a pebble never stops on one.

    Step first + i writes at cursor[i], and `moves` needs room for the widths of those steps.
    In preorder, way[:depth[v]] are v's ancestors. No depth reaches n.
    """
    last = first + len(cursor)
    way = np.empty(len(depth), label.dtype)
    for v in range(len(depth)):
        way[np.uint32(depth[v])] = label[v]
        for step in range(max(legs[v, _RISE], first), min(legs[v, _RISEN], last)):
            level, at = depth[v] - (step - legs[v, _RISE]), cursor[np.uint32(step - first)]
            moves[np.uint64(at), 0] = way[np.uint32(level)]
            moves[np.uint64(at), 1] = way[np.uint32(level - 1)]
            cursor[np.uint32(step - first)] = at + 1
        for step in range(max(legs[v, _FALL], first), min(legs[v, _FALLEN], last)):
            level, at = depth[v] - (legs[v, _FALLEN] - step), cursor[np.uint32(step - first)]
            moves[np.uint64(at), 0] = way[np.uint32(level)]
            moves[np.uint64(at), 1] = way[np.uint32(level + 1)]
            cursor[np.uint32(step - first)] = at + 1


@kernel
def _arrivals(depth: Nodes, legs: Nodes, time: int) -> Counts:
    """`way` is as in `_write`. Each leg lies on it, so no index falls below 0."""
    arrival = np.full(len(depth), -1, np.int64)
    way = np.empty(len(depth), np.int32)
    for v in range(len(depth)):
        way[depth[v]] = v
        if time <= legs[v, _RISEN]:
            risen = max(time - legs[v, _RISE], 0)
            arrival[way[depth[v] - risen]] = time if risen else 0
        if 0 <= legs[v, _FALL] < time:
            still_to_fall = max(legs[v, _FALLEN] - time, 0)
            arrival[way[depth[v] - still_to_fall]] = min(time, legs[v, _FALLEN])
    return arrival
