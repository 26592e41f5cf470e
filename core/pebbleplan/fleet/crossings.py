"""What a fleet needs of a plan: how many pebbles cross each edge, with every cycle cancelled."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pebbleplan.checker.arcs import Arcs, list_arcs
from pebbleplan.checker.replay import replay_plan
from pebbleplan.graph.adjacency import Adjacency
from pebbleplan.graph.cycles import cancel_cycles
from pebbleplan.kernels.arrays import Counts, Nodes, Pairs, for_kernel
from pebbleplan.kernels.jit import kernel, subkernel
from pebbleplan.model.plan import Chunk
from pebbleplan.model.problem import Problem


class Crossings(NamedTuple):
    """A flow without directed cycles: so many `pebbles`, at least 1, move along each of `arcs`."""

    arcs: Pairs
    pebbles: Counts
    height: Nodes
    """For each node, the most arcs that lead on from it in a row."""


def net_crossings(problem: Problem, chunks: Iterable[Chunk]) -> Crossings:
    """Read a plan once, in O(n + edges) memory. Raises `IllegalPlanError` unless it is legal.

    A cycle takes as many pebbles out of each node as it brings, so without its cycles the plan
    still leaves the same nodes occupied.
    """
    arcs = list_arcs(problem.layout)
    count = np.zeros(len(arcs.head), np.int64)

    def tallied() -> Iterator[Chunk]:
        for chunk in chunks:
            yield chunk  # When the replay asks for more, it has found these moves to follow arcs.
            _tally(arcs, for_kernel(chunk.moves, np.int32), count)

    replay_plan(problem, tallied(), sequential=False)
    height = np.zeros(problem.size, np.int32)
    _measure_heights(arcs, count, cancel_cycles(Adjacency(*arcs), count), height)
    used = np.flatnonzero(count)
    tails = arcs.first.searchsorted(used, side="right") - 1
    return Crossings(
        np.column_stack([tails.astype(np.int32), arcs.head[used]]), count[used], height
    )


@kernel
def _tally(arcs: Arcs, moves: Pairs, count: Counts) -> None:
    """Count moves that follow arcs, in an entry for each arc. A move back undoes one forth."""
    for i in range(len(moves)):
        back = _find(arcs, moves[i, 1], moves[i, 0])
        if back >= 0 and count[back] > 0:
            count[back] -= 1
        else:
            count[_find(arcs, moves[i, 0], moves[i, 1])] += 1


@subkernel
def _find(arcs: Arcs, tail: int, head: int) -> int:
    """The first arc from `tail` to `head`, or −1."""
    low, high = arcs.first[tail], arcs.first[tail + 1]
    while low < high:
        middle = (low + high) >> 1
        if arcs.head[middle] < head:
            low = middle + 1
        else:
            high = middle
    return int(low) if low < arcs.first[tail + 1] and arcs.head[low] == head else -1


@kernel
def _measure_heights(arcs: Arcs, count: Counts, order: Nodes, height: Nodes) -> None:
    """In `order`, each node comes after those that its counted arcs lead to."""
    for u in order:
        for arc in range(arcs.first[u], arcs.first[u + 1]):
            if count[arc]:
                height[u] = max(height[u], height[arcs.head[arc]] + 1)
