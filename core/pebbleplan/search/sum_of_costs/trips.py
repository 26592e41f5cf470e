"""Turns a flow in which no pebble passes a finished one into a plan that costs no more."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pebbleplan.kernels.arrays import Counts, Nodes, flags
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.plan import Chunk
from pebbleplan.model.problem import Problem
from pebbleplan.search.result import SearchResult
from pebbleplan.search.schedule import remove_waits
from pebbleplan.search.sum_of_costs.expansion import Expansion


def plan_of(problem: Problem, graph: Expansion) -> SearchResult:
    """Two trips may swap places in the flow. That is a ring, which `remove_waits` leaves out."""
    sinks, begin = len(graph.targets), graph.first_start
    starts = np.arange(begin, begin + len(problem.starts))
    exits = graph.states["next"][starts]
    starts = starts[(exits < sinks) | (exits >= begin)]
    finishers = graph.states["previous"][:sinks]
    steps = int(graph.states["time"][finishers[finishers >= begin]].sum())
    rows = np.empty((steps, 4), np.int32)
    rows = rows[: _list_moves(graph.states, begin, starts, rows)]
    rows = rows[np.argsort(rows[:, 3], kind="stable")]
    if graph.has_spare_pebbles:
        rows = _hand_over(problem, graph.states["node"][starts], rows)
    return remove_waits(problem.size, Chunk(rows[:, 1:3].copy(), rows[:, 3].astype(np.int64)))


@kernel
def _list_moves(states: NDArray[Any], first_start: int, starts: Counts, rows: Nodes) -> int:
    """Write rows of trip, from, to and step. A trip has at most as many as its finishing time."""
    count = 0
    for trip in range(len(starts)):
        here = states[starts[trip]]
        while here.next >= first_start:
            there = states[here.next]
            if there.node != here.node:
                rows[count, 0], rows[count, 1] = trip, here.node
                rows[count, 2], rows[count, 3] = there.node, here.time
                count += 1
            here = there
    return count


def _hand_over(problem: Problem, origins: Nodes, rows: Nodes) -> Nodes:
    """Clear the way of spare pebbles, which the flow ignores, without moving any.

    The first trip to enter a spare pebble's node is taken over from there by that pebble. Then the
    trip's own pebble is spare, and may be in the way in its turn. Each round removes moves.
    """
    is_start = flags(problem.size, problem.starts)
    while True:
        is_spare = is_start & ~flags(problem.size, origins)
        entries = np.flatnonzero(is_spare[rows[:, 2]])
        if not len(entries):
            return rows
        firsts = entries[np.unique(rows[entries, 2], return_index=True)[1]]
        cut = np.full(len(origins), -1)
        np.maximum.at(cut, rows[firsts, 0], firsts)
        origins[cut >= 0] = rows[cut[cut >= 0], 2]
        rows = rows[np.arange(len(rows)) > cut[rows[:, 0]]]
