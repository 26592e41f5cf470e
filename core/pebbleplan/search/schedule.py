"""A plan with its costs, and the removal of waits that nothing forces."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pebbleplan.graph.routing import Route
from pebbleplan.kernels.arrays import Counts
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.plan import Chunk
from pebbleplan.search.result import SearchResult
from pebbleplan.tree.forest import Forest
from pebbleplan.tree.traffic import Trips, direct_traffic
from pebbleplan.tree.windows import timed_chunks

_NONE = -1


@dataclass(frozen=True)
class _TimedChunks:
    """Written out afresh for each reader, so that a plan too long to hold is still at hand."""

    forest: Forest
    trips: Trips

    def __iter__(self) -> Iterator[Chunk]:
        return timed_chunks(self.forest, self.trips)


def timed_schedule(route: Route) -> SearchResult:
    """The plan of mode `timed`, in O(n)."""
    trips = direct_traffic(route.forest)
    chunks = _TimedChunks(route.forest, trips)
    return SearchResult(route.moves, trips.makespan, trips.sum_of_costs, 0, chunks)


def remove_waits(size: int, plan: Chunk) -> SearchResult:
    """Make every move as early as the order of visits to each node allows. O(n + moves)."""
    steps = np.empty_like(plan.steps)
    clock, leaving, train = np.zeros(size, np.int64), np.full(size, _NONE), np.empty(size, np.int64)
    sum_of_costs = _earliest_steps(plan, clock, leaving, train, steps)
    slots = np.bincount(steps + 1, minlength=1)
    slots[0] = 0
    slots = slots.cumsum()
    moves, makespan = int(slots[-1]), len(slots) - 1
    sooner = Chunk(np.empty((moves, 2), np.int32), np.empty(moves, np.int64))
    _sort_by_step(Chunk(plan.moves, steps), slots, sooner)
    return SearchResult(moves, makespan, sum_of_costs, 0, list(sooner.slices()))


@kernel
def _earliest_steps(
    plan: Chunk, clock: Counts, leaving: Counts, train: Counts, earliest: Counts
) -> int:
    """Fill `earliest`, and return the sum of costs. A ring that only turns gets no step.

    A node's clock is the time its pebble came, or the step in which the last one left. `leaving`
    has its move in the present step. Pebbles that move nose to tail form a train, which is settled
    from the front. A train passes a node once, so n entries hold it.
    """
    moves, steps = plan
    sum_of_costs = listed = 0
    for rear in range(len(steps)):
        while listed < len(steps) and steps[listed] == steps[rear]:
            leaving[moves[listed, 0]] = listed
            listed += 1
        length, node = 0, moves[rear, 0]
        while leaving[node] != _NONE:
            move = train[length] = leaving[node]
            leaving[node], node = _NONE, moves[move, 1]
            length += 1
        is_ring = node == moves[rear, 0]
        for i in range(length - 1, -1, -1):
            move = train[i]
            earliest[move] = _NONE
            if not is_ring:
                here, there = moves[move, 0], moves[move, 1]
                step = earliest[move] = max(clock[here], clock[there])
                sum_of_costs += step + 1 - clock[here]
                clock[here], clock[there] = step, step + 1
    return sum_of_costs


@kernel
def _sort_by_step(plan: Chunk, slots: Counts, result: Chunk) -> None:
    """A counting sort. `slots` has where each step begins, and `result` has room for all moves."""
    moves, steps = plan
    for i in range(len(steps)):
        if steps[i] != _NONE:
            slot = slots[steps[i]]
            slots[steps[i]] += 1
            result.moves[slot, 0], result.moves[slot, 1] = moves[i, 0], moves[i, 1]
            result.steps[slot] = steps[i]
