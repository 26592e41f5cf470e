"""The search for an augmenting path in the time-expanded graph.

That graph has a copy of each node for each time, and a plan is a flow in it (Yu and LaValle, 2013).
It is never built. As in Ali and Yakovlev's bulk search (2024), a state covers a run of times:

- In a GAP between two visits, the pebble may wait and then move on.
- By entering another's STAY, the pebble takes over the rest of that route. The search goes on with
  the pebble it has displaced, which may leave sooner, or go BACK on its route and turn off there.

Each copy of a node belongs to one expanded state at most, so a path never uses one twice, and a
search that runs dry proves that no path exists. The order of the search affects only the cost.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pebbleplan.graph.breadth_first import FAR, BreadthFirst, add_source, clear, measure, new_search
from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.kernels.jit import kernel, subkernel
from pebbleplan.search.budget import WORK_PER_CALL
from pebbleplan.search.heap import pop, push
from pebbleplan.search.makespan.network import Network
from pebbleplan.search.makespan.sparse.visits import FOREVER, NEVER, NONE, VisitTable, next_visit

NO_PATH, PAUSED, STATES_FULL = -1, -2, -3
GAP, STAY, BACK, _FINISH = range(4)

_STATE = np.dtype(
    [
        ("cost", np.int64),
        *[(name, np.int32) for name in ("kind", "node", "row", "first", "last", "parent")],
    ]
)
"""The path can enter the visit in `row`, or the gap before it, at the times `first` to `last`.
`cost` is what it has added to the plan's cost, leaving out the time of the pebble in hand."""

_TALLY = np.dtype([(name, np.int64) for name in ("states", "heap", "work")])
_WORK_PER_ARC = 6


class PathWeights(NamedTuple):
    """The weights that order a search."""

    step: int
    """For each step until a pebble's last arrival."""
    move: int
    distance: int
    """For each edge between the pebble in hand and the goal."""
    displacement: int
    """For entering another pebble's visit."""


CAREFUL = PathWeights(step=4, move=2, distance=6, displacement=1)
HASTY = PathWeights(step=1, move=0, distance=500, displacement=300)
"""Any path will do, so this one heads straight for the goal, and cares little for the time."""


class Query(NamedTuple):
    start: int
    spares: Nodes
    """The starts to try if there is no path from `start`."""
    goal: int
    """The empty target to head for. Any other empty target may end the path."""
    horizon: int
    """No pebble arrives later."""
    ceiling: int
    """Give up when no path can cost less."""
    weights: PathWeights


class Scratch(NamedTuple):
    states: NDArray[Any]
    heap: Counts
    distances: BreadthFirst
    claimant: Nodes
    """By target: the pebble that is yet to be sent there, or NONE."""
    tally: NDArray[Any]
    """One row: how much of each array is in use, and the work done in this call."""


def new_scratch(size: int) -> Scratch:
    states, heap = np.empty(size + 4096, _STATE), np.empty(size + 4096, np.int64)
    claimant = np.full(size, NONE, np.int32)
    return Scratch(states, heap, new_search(size), claimant, np.zeros(1, _TALLY))


@subkernel
def explore(network: Network, table: VisitTable, scratch: Scratch, query: Query) -> int:
    """Begin or resume an A* search; return the path's last state, or a negative outcome.

    A gap's mark is the earliest time, and a visit's the latest, that an expanded state covers.
    A state enters the heap once, so `heap` needs as many entries as `states`.
    """
    first_arc, neighbour = network.onward
    blocks, visits, states, heap = table.blocks, table.visits, scratch.states, scratch.heap
    tally, distance, weights = scratch.tally[0], scratch.distances.distance, query.weights
    queued = tally.states
    if queued == 0:
        clear(scratch.distances)
        add_source(scratch.distances, query.goal)
        _add(states, tally, GAP, query.start, blocks[query.start].begin, 0, 0, NONE, 0)

    while tally.states < len(states):
        for index in range(queued, tally.states):
            state = states[index]
            if distance[state.node] == FAR:
                tally.work += measure(scratch.distances, network.backward, state.node)
            left = distance[state.node]
            is_claimed = state.kind == _FINISH and scratch.claimant[state.node] != NONE
            key = _estimate(state, visits[state.row], left, is_claimed, weights)
            if key < query.ceiling:
                tally.heap = push(heap, tally.heap, key, index)
        queued = tally.states
        if tally.work > WORK_PER_CALL:
            return PAUSED
        if tally.heap == 0:
            for spare in query.spares:
                if visits[blocks[spare].begin].gap_mark > 0:
                    _add(states, tally, GAP, spare, blocks[spare].begin, 0, 0, NONE, 0)
            if tally.states == queued:
                return NO_PATH
            continue

        tally.heap, key, index = pop(heap, tally.heap)
        state = states[index]
        node, visit, cost = state.node, visits[state.row], state.cost
        if state.kind == _FINISH:
            return int(state.parent)
        if state.kind == GAP:
            soonest, latest = state.first, min(visit.arrival, visit.gap_mark) - 1
            if soonest > latest:
                continue
            is_first, visit.gap_mark = visit.gap_mark == NEVER, soonest
            # To end here takes every later copy too, and an earlier state may own those.
            if is_first and visit.arrival == NEVER and network.is_target[node]:
                if node == query.goal:
                    return index
                _add(states, tally, _FINISH, node, state.row, soonest, soonest, index, cost)
        else:
            if state.last <= visit.stay_mark:
                continue
            if visit.stay_mark == NONE and visit.source != NONE:
                time = visit.arrival
                row = next_visit(blocks, visits, visit.source, time - 1) - 1
                _add(states, tally, BACK, visit.source, row, time, time, index, cost - weights.move)
            soonest, latest = max(visit.arrival, visit.stay_mark), state.last - 1
            visit.stay_mark = state.last

        last = min(latest + 1, query.horizon)
        if soonest < last:
            _enter(table, states, tally, weights, index, node, last, last)
            for arc in range(first_arc[node], first_arc[node + 1]):
                _enter(table, states, tally, weights, index, neighbour[arc], soonest + 1, last)
    return STATES_FULL


@kernel
def forget(table: VisitTable, scratch: Scratch) -> None:
    """Wipe the marks of the last search. Its states stay readable until the next begins."""
    tally = scratch.tally[0]
    for i in range(tally.states):
        visit = table.visits[scratch.states[i].row]
        visit.gap_mark, visit.stay_mark = NEVER, NONE
    tally.states = tally.heap = 0


@subkernel
def _enter(
    table: VisitTable,
    states: NDArray[Any],
    tally: Any,
    weights: PathWeights,
    parent: int,
    node: int,
    first: int,
    last: int,
) -> None:
    """Make a state for each new gap and visit that `node` has between two times."""
    blocks, visits, origin = table.blocks, table.visits, states[parent]
    was_parked = origin.kind == STAY and visits[origin.row].departure == FOREVER
    row = next_visit(blocks, visits, node, first)
    if row > blocks[node].begin and visits[row - 1].departure >= first:
        row -= 1
    while first <= last:
        tally.work += _WORK_PER_ARC
        visit, cost = visits[row], origin.cost + weights.move * (node != origin.node)
        if was_parked:  # The target's next pebble arrives no sooner than this one leaves.
            cost += weights.step * max(first - origin.first, 0)
        if first < visit.arrival:
            if first < visit.gap_mark:
                _add(states, tally, GAP, node, row, first, first, parent, cost)
            first = visit.arrival
            continue
        until = min(last, visit.departure)
        if until > visit.stay_mark:
            cost += weights.displacement
            if visit.departure == FOREVER:
                cost += weights.step * (first - visit.arrival)
            _add(states, tally, STAY, node, row, first, until, parent, cost)
        first, row = visit.departure + 1, row + 1


@subkernel
def _add(
    states: NDArray[Any],
    tally: Any,
    kind: int,
    node: int,
    row: int,
    first: int,
    last: int,
    parent: int,
    cost: int,
) -> None:
    """Make a state, unless the array is full: then the search is void."""
    if tally.states < len(states):
        state = states[tally.states]
        state.kind, state.node, state.row, state.parent = kind, node, row, parent
        state.first, state.last, state.cost = first, last, cost
        tally.states += 1


@subkernel
def _estimate(state: Any, visit: Any, left: int, is_claimed: bool, weights: PathWeights) -> int:
    """What a path through this state would cost if the way that is `left` were clear."""
    time = state.first
    if state.kind == _FINISH:  # The claimant of this target would have to go to the goal instead.
        left = left + 1 if is_claimed and weights.move else 0
    elif state.kind != GAP:
        time = max(visit.arrival, visit.stay_mark)
    return int(state.cost + weights.step * time + weights.distance * np.int64(left))
