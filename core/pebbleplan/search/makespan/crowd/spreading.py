"""A bound from one maximum flow in the plain graph, and that flow, which spreads a crowd.

Within a horizon T, a node is of use only at T − since − until + 1 times, so no more pebbles can
pass it. If the flow with these capacities falls short, its minimum cut proves T too few. A node
offers half of its capacity until a cut shows that all is needed, which keeps the flow from crowding
into the shortest lanes.

Dinic's method, with each node v split into an entrance 2v and an exit 2v + 1.
"""

from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pebbleplan.graph.adjacency import Adjacency
from pebbleplan.graph.breadth_first import FAR
from pebbleplan.kernels.arrays import Counts, Flags, Nodes, flags
from pebbleplan.kernels.jit import fused, kernel, subkernel
from pebbleplan.search.budget import Budget
from pebbleplan.search.makespan.bounds import Bound, bound_of
from pebbleplan.search.makespan.network import Network

_UNSEEN = -1


class _SplitGraph(NamedTuple):
    onward: Adjacency
    inward: Adjacency
    inward_arc: Counts
    """The place in `onward` of each arc of `inward`."""
    flow: Nodes
    load: Nodes
    offered: Nodes
    capacity: Nodes
    is_waiting: Flags
    """The starts that have sent no flow. None enters them, so spare pebbles stay where they are."""
    is_empty: Flags
    """The targets that have got none."""
    level: Nodes
    cursor: Counts
    """The arc that the depth-first search tries next. One before the first is the node's own."""
    queue: Nodes
    path: Nodes


class Spread:
    """The flow, as it is found."""

    def __init__(self, network: Network, budget: Budget) -> None:
        self._network, self._budget = network, budget
        size, (first, heads) = network.size, network.onward
        inward_arc = np.argsort(heads, kind="stable")
        tails = np.repeat(np.arange(size, dtype=np.int32), np.diff(first))
        is_start = flags(size, network.starts)
        is_home = is_start & network.is_target
        self._left = min(len(network.starts), len(network.targets)) - int(is_home.sum())
        self.flow = np.zeros(len(heads), np.int32)
        """How many pebbles take each arc of `network.onward`."""
        self._graph = _SplitGraph(
            network.onward,
            Adjacency(network.backward.first, tails[inward_arc]),
            inward_arc,
            self.flow,
            load=is_home.astype(np.int32),
            offered=np.zeros(size, np.int32),
            capacity=np.zeros(size, np.int32),
            is_waiting=is_start & ~is_home,
            is_empty=network.is_target & ~is_home,
            level=np.empty(2 * size, np.int32),
            cursor=np.empty(2 * size, np.int64),
            queue=np.empty(2 * size, np.int32),
            path=np.empty(2 * size, np.int32),
        )

    def bounds(self, horizon: int) -> Iterator[Bound]:
        """Complete the flow, and give a new bound each time that `horizon` has to rise."""
        graph, network = self._graph, self._network
        while self._left:
            graph.capacity[:] = network.useful_times(horizon).clip(max=FAR)
            np.maximum(graph.offered, (graph.capacity + 1) // 2, out=graph.offered)
            while self._left:
                self._budget.check_in(network.size)
                graph.level.fill(_UNSEEN)
                sent = _send(graph, _assign_levels(graph, network.starts))
                self._left -= sent
                if not sent:
                    yield (bound := self._cut())
                    horizon = bound.steps
                    break

    def _cut(self) -> Bound:
        """The least horizon at which the cut that stopped the flow could carry all of it."""
        network = self._network
        has_entrance, has_exit = (self._graph.level.reshape(-1, 2) != _UNSEEN).T
        cut = np.flatnonzero(has_entrance & ~has_exit & (network.until < FAR))
        needed = self._graph.load[cut].sum() + self._left
        steps = bisect_left(range(2**32), needed, key=lambda t: network.useful_times(t, cut).sum())
        counts = network.useful_times(steps - 1, cut)
        times = np.arange(counts.sum()) + np.repeat(
            network.since[cut] + counts - counts.cumsum(), counts
        )
        return bound_of(
            steps,
            (np.repeat(cut, counts), times),
            (network.starts[~has_entrance[network.starts]], 0),
            (network.targets[has_exit[network.targets]], steps - 1),
        )


@kernel
def _assign_levels(graph: _SplitGraph, starts: Nodes) -> int:
    """Search the residual graph from the waiting starts; return the length of the queue.

    Each of the 2n halves is queued once at most, when it gets its level.
    """
    level, queue = graph.level, graph.queue
    head = tail = widened = 0
    for start in starts:
        if graph.is_waiting[start]:
            tail = _visit(level, queue, tail, 2 * start, 0)
    has_end = False
    while head < tail:
        half = queue[head]
        head += 1
        has_end |= (half & 1) == 1 and graph.is_empty[half >> 1]
        tail = _scan(graph, half, tail)
        if head == tail and not has_end:  # The search has met a cut, so its nodes offer all.
            for half in queue[widened:head]:
                node = half >> 1
                if level[half | 1] == _UNSEEN and graph.load[node] < graph.capacity[node]:
                    graph.offered[node] = graph.capacity[node]
                    tail = _visit(level, queue, tail, half + 1, level[half] + 1)
            widened = head
    return tail


@fused
def _scan(graph: _SplitGraph, half: int, tail: int) -> int:
    """Queue the new halves that a residual arc leads to from `half`. Returns the queue's length."""
    level, queue, node, is_exit = graph.level, graph.queue, half >> 1, half & 1
    first, neighbour = graph.onward if is_exit else graph.inward
    graph.cursor[half], load = first[node] - 1, graph.load[node]
    if load > 0 if is_exit else load < graph.offered[node]:
        tail = _visit(level, queue, tail, half ^ 1, level[half] + 1)
    if is_exit or load > 0:
        for arc in range(first[node], first[node + 1]):
            if is_exit or graph.flow[graph.inward_arc[arc]] > 0:
                tail = _visit(level, queue, tail, 2 * neighbour[arc] + 1 - is_exit, level[half] + 1)
    return tail


@subkernel
def _visit(level: Nodes, queue: Nodes, tail: int, half: int, new_level: int) -> int:
    if level[half] != _UNSEEN:
        return tail
    level[half], queue[tail] = new_level, half
    return tail + 1


@kernel
def _send(graph: _SplitGraph, reached: int) -> int:
    """Fill empty targets down the levels, the farthest first; return how many.

    Levels fall along `path`, so it holds each of the 2n halves once at most.
    """
    level, path, sent = graph.level, graph.path, 0
    for i in range(reached - 1, -1, -1):
        end = path[0] = graph.queue[i]
        depth = 0 if end & 1 and graph.is_empty[end >> 1] else -1
        while depth >= 0:
            half = path[depth]
            if level[half] == 0 and graph.is_waiting[half >> 1]:
                graph.is_waiting[half >> 1] = graph.is_empty[end >> 1] = False
                for passed in path[:depth]:
                    _add_unit(graph, passed)
                sent += 1
                break
            before = _step_down(graph, half) if level[half] > 0 else _UNSEEN
            if before == _UNSEEN:
                level[half] = _UNSEEN
                depth -= 1
            else:
                depth += 1
                path[depth] = before
    return sent


@subkernel
def _step_down(graph: _SplitGraph, half: int) -> int:
    """A half one level lower with a residual arc to `half`. The cursor is left at that arc."""
    node, is_exit, wanted = half >> 1, half & 1, graph.level[half] - 1
    first, neighbour = graph.onward if is_exit else graph.inward
    for arc in range(graph.cursor[half], first[node + 1]):
        if arc < first[node]:
            other = half ^ 1
            is_open = graph.load[node] < graph.offered[node] if is_exit else graph.load[node] > 0
        else:
            other = 2 * neighbour[arc] + 1 - is_exit
            is_open = not is_exit or graph.flow[arc] > 0
        if is_open and graph.level[other] == wanted:
            graph.cursor[half] = arc
            return other
    return _UNSEEN


@subkernel
def _add_unit(graph: _SplitGraph, half: int) -> None:
    """Send a unit into `half`, along the arc at its cursor."""
    node, arc = half >> 1, graph.cursor[half]
    if half & 1:
        if arc < graph.onward.first[node]:
            graph.load[node] += 1
        else:
            graph.flow[arc] -= 1
    elif arc < graph.inward.first[node]:
        graph.load[node] -= 1
    else:
        graph.flow[graph.inward_arc[arc]] += 1
