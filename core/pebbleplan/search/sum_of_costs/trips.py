"""Turns a flow in which no pebble passes a finished one into a plan that costs no more."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pebbleplan.graph.handover import hand_over
from pebbleplan.kernels.arrays import Counts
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
    most = int(graph.states["time"][finishers[finishers >= begin]].sum())
    moves, steps = plan = Chunk(np.empty((most, 2), np.int32), np.empty(most, np.int64))
    order = np.argsort(steps[: _list_moves(graph.states, begin, starts, plan)], kind="stable")
    plan = Chunk(moves[order], steps[order])
    if graph.has_spare_pebbles:  # The flow ignores them.
        plan = hand_over(problem.size, problem.starts, plan)
    return remove_waits(problem.size, plan)


@kernel
def _list_moves(states: NDArray[Any], first_start: int, starts: Counts, plan: Chunk) -> int:
    """Trip by trip; return their number. A trip has at most as many as its finishing time."""
    count = 0
    for start in starts:
        here = states[start]
        while here.next >= first_start:
            there = states[here.next]
            if there.node != here.node:
                plan.moves[count, 0], plan.moves[count, 1] = here.node, there.node
                plan.steps[count] = here.time
                count += 1
            here = there
    return count
