"""The search for an augmenting path in the time-expanded graph.

That graph has a copy of each node for each time, and a plan is a flow in it (Yu and LaValle, 2013).
It is never built. As in Ali and Yakovlev's bulk search (2024), a state covers a run of times:

- In a GAP between two visits, the pebble may wait and then move on.
- By entering another's STAY, the pebble takes over the rest of that trip. The search goes on with
  the pebble it has displaced, which may leave sooner, or go BACK on its way and turn off there.

Each copy of a node belongs to one expanded state at most, so a path never uses one twice, and a
search that runs dry proves that no path exists. The order of the search affects only the cost.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pebbleplan.graph.adjacency import Adjacency
from pebbleplan.graph.breadth_first import FAR, BreadthFirst, add_source, clear, measure, new_search
from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.kernels.jit import fused, kernel
from pebbleplan.search.budget import WORK_PER_CALL
from pebbleplan.search.heap import pop, push
from pebbleplan.search.makespan.network import Network
from pebbleplan.search.makespan.sparse.visits import FOREVER, NEVER, NONE, VisitTable, next_visit

NO_PATH, PAUSED, STATES_FULL = -1, -2, -3
GAP, STAY, BACK, _FINISH = range(4)

_STATE = np.dtype(
    [
        ("cost", np.int64),
        *[(name, np.int32) for name in ("kind", "node", "entry", "first", "last", "parent")],
    ]
)
"""The path can enter the visit in `entry`, or the gap before it, at the times `first` to `last`.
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
    owner: Nodes
    """By target: the pebble that is yet to be sent there, or NONE."""
    tally: NDArray[Any]
    """How much of each array is in use, and the work done in this call."""


def new_scratch(size: int) -> Scratch:
    states, heap = np.empty(size + 4096, _STATE), np.empty(size + 4096, np.int64)
    owner = np.full(size, NONE, np.int32)
    return Scratch(states, heap, new_search(size), owner, np.zeros(1, _TALLY))


@fused
def explore(network: Network, table: VisitTable, scratch: Scratch, query: Query) -> int:
    """Begin or resume an A* search; return the path's last state, or a negative outcome.

    A gap's mark is the earliest time, and a visit's the latest, that an expanded state covers.
    A state enters the heap once, so `heap` needs as many entries as `states`.
    """
    states, tally = scratch.states, scratch.tally[0]
    queued = tally.states
    if queued == 0:
        clear(scratch.distances)
        add_source(scratch.distances, query.goal)
        _add(scratch, GAP, query.start, table.blocks[query.start].begin, 0, NONE, 0)
    while tally.states < len(states):
        _queue_states(network.backward, table.visits, scratch, query, queued)
        queued = tally.states
        if tally.work > WORK_PER_CALL:
            return PAUSED
        if tally.heap == 0:
            for spare in query.spares:
                if table.visits[table.blocks[spare].begin].gap_mark > 0:
                    _add(scratch, GAP, spare, table.blocks[spare].begin, 0, NONE, 0)
            if tally.states == queued:
                return NO_PATH
            continue
        tally.heap, _, index = pop(scratch.heap, tally.heap)
        end = _expand(network, table, scratch, query, index)
        if end != NONE:
            return end
    return STATES_FULL


@fused
def _queue_states(
    backward: Adjacency, visits: NDArray[Any], scratch: Scratch, query: Query, begin: int
) -> None:
    """Key each state from `begin` on by what a path through it costs if the way left is clear."""
    tally, distance, weights = scratch.tally[0], scratch.distances.distance, query.weights
    for index in range(begin, tally.states):
        state = scratch.states[index]
        if distance[state.node] == FAR:
            tally.work += measure(scratch.distances, backward, state.node, FAR)
        time, left = state.first, distance[state.node]
        if state.kind == _FINISH:  # This target's owner would have to go to the goal instead.
            left = left + 1 if scratch.owner[state.node] != NONE and weights.move else 0
        elif state.kind != GAP:
            time = max(visits[state.entry].arrival, visits[state.entry].stay_mark)
        key = state.cost + weights.step * time + weights.distance * left
        if key < query.ceiling:
            tally.heap = push(scratch.heap, tally.heap, key, index)


@fused
def _expand(network: Network, table: VisitTable, scratch: Scratch, query: Query, index: int) -> int:
    """Go on from those of a state's times that none has covered. Returns a path's end, or NONE."""
    state = scratch.states[index]
    node, visit, cost = state.node, table.visits[state.entry], state.cost
    if state.kind == _FINISH:
        return int(state.parent)
    if state.kind == GAP:
        soonest, latest = state.first, min(visit.arrival, visit.gap_mark)
        if soonest >= latest:
            return NONE
        is_first, visit.gap_mark = visit.gap_mark == NEVER, soonest
        # A pebble that ends here stays for good, so no other state may have a part of the gap.
        if is_first and visit.arrival == NEVER and network.is_target[node]:
            if node == query.goal:
                return index
            _add(scratch, _FINISH, node, state.entry, soonest, index, cost)
    else:
        if state.last <= visit.stay_mark:
            return NONE
        if visit.stay_mark == NONE and visit.source != NONE:
            entry = next_visit(table.blocks, table.visits, visit.source, visit.arrival - 1) - 1
            _add(
                scratch, BACK, visit.source, entry, visit.arrival, index, cost - query.weights.move
            )
        soonest, latest = max(visit.arrival, visit.stay_mark), state.last
        visit.stay_mark = state.last

    first_arc, neighbour = network.onward
    last = min(latest, query.horizon)
    if soonest < last:
        _enter(table, scratch, query.weights, index, node, last, last)
        for arc in range(first_arc[node], first_arc[node + 1]):
            _enter(table, scratch, query.weights, index, neighbour[arc], soonest + 1, last)
    return NONE


@kernel
def forget(table: VisitTable, scratch: Scratch) -> None:
    """Wipe the marks of the last search. Its states stay readable until the next begins."""
    tally = scratch.tally[0]
    for i in range(tally.states):
        visit = table.visits[scratch.states[i].entry]
        visit.gap_mark, visit.stay_mark = NEVER, NONE
    tally.states = tally.heap = 0


@fused
def _enter(
    table: VisitTable,
    scratch: Scratch,
    weights: PathWeights,
    parent: int,
    node: int,
    first: int,
    last: int,
) -> None:
    """Make a state for each new gap and visit that `node` has between two times."""
    blocks, visits, origin = table.blocks, table.visits, scratch.states[parent]
    tally = scratch.tally[0]
    was_parked = origin.kind == STAY and visits[origin.entry].departure == FOREVER
    entry = next_visit(blocks, visits, node, first)
    if entry > blocks[node].begin and visits[entry - 1].departure >= first:
        entry -= 1
    while first <= last:
        tally.work += _WORK_PER_ARC
        visit, cost = visits[entry], origin.cost + weights.move * (node != origin.node)
        if was_parked:  # The target's next pebble arrives no sooner than this one leaves.
            cost += weights.step * max(first - origin.first, 0)
        if first < visit.arrival:
            if first < visit.gap_mark:
                _add(scratch, GAP, node, entry, first, parent, cost)
            first = visit.arrival
            continue
        until = min(last, visit.departure)
        if until > visit.stay_mark:
            cost += weights.displacement
            if visit.departure == FOREVER:
                cost += weights.step * (first - visit.arrival)
            _add(scratch, STAY, node, entry, first, parent, cost)
            scratch.states[tally.states - 1].last = until
        first, entry = visit.departure + 1, entry + 1


@fused
def _add(
    scratch: Scratch, kind: int, node: int, entry: int, time: int, parent: int, cost: int
) -> None:
    """Make a state for one time, unless the array is full: then the search is void."""
    tally = scratch.tally[0]
    if tally.states < len(scratch.states):
        state = scratch.states[tally.states]
        state.kind, state.node, state.entry, state.parent = kind, node, entry, parent
        state.first, state.last, state.cost = time, time, cost
        tally.states += 1
