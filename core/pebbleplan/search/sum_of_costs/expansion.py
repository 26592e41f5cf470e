"""The time-expanded graph as an assignment problem, built only where a search goes.

A state is a node at a time. Each state chooses an exit, and no two choose the same one:

- a state of the next time, if a pebble moves or waits;
- the sink of its target, if a pebble finishes there;
- itself, if no pebble is there, so that none may enter. A start at time 0 has no such exit.

So a full assignment is a flow of pebbles that vanish as they finish. Where the counts differ,
placeholders take the spare targets' sinks, or are the exits of the spare pebbles.

Costs are reduced by the potential of the fewest moves. That makes none negative, so the states
that are not built yet are empty and have price 0 in an optimal assignment, however late they are.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.kernels.jit import inlined, kernel, subkernel

NONE = -1
NEVER = 2**31 - 1
STEP = 1 << 26
"""The cost of one step. Tolls and tie-breaks are fractions of it, and all arithmetic is exact."""


def _record(**fields: type) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


STATE = _record(
    price=np.int64,  # Is paid by whoever takes this state as its exit.
    distance=np.int64,  # In the search numbered `seen`, which came here from `via`.
    seen=np.int64,
    via=np.int32,
    previous=np.int32,  # The state whose exit this is.
    exit_cost=np.int64,  # No exit has a lower cost plus price, and that of `next` has just this.
    next=np.int32,
    target=np.int32,  # The node's place among the targets.
    first_arc=np.int32,
    end_arc=np.int32,  # 0 until the arcs are built.
    node=np.int32,
    time=np.int32,
    toll=np.int64,  # For going on from a target at this time.
    later_tolls=np.int64,  # For finishing here, which uses up this time and all after it.
    earlier=np.int32,  # The next in the list of a target's states.
    trend=np.int32,  # The moving average of the toll's subgradient.
)

ARC = _record(head=np.int32, steps=np.int32)
"""The state that it leads to, and its reduced cost."""

TARGET = _record(
    tolls=np.int64,  # The sum of those in force: at the times from earliest to latest − 1.
    newest=np.int32,  # The head of the list of its states.
    earliest=np.int32,  # The bounds on its finishing time.
    latest=np.int32,
    is_stale=np.int32,  # Whether the flow here has changed since `survey` set the next two.
    overrun=np.int32,  # How long pebbles keep passing after one has finished.
    split=np.int32,  # A time to branch at, or NONE if the flow needs no branch here.
)

TALLY = _record(
    **dict.fromkeys(("states", "arcs", "loose", "work"), np.int64),
    bound=np.int64,  # The dual objective, less that of the fewest moves.
    tie_break=np.int64,  # Finishing at time t costs t·min(t, tie_break) more.
    **dict.fromkeys(("searches", "root", "head", "tail", "heap", "radius"), np.int64),
    **dict.fromkeys(("end", "end_distance", "spare_distance"), np.int64),
)
"""How full the buffers are, and in the last two lines, where a paused search goes on."""


class Expansion(NamedTuple):
    """`states` holds the sinks, then the placeholders, from `first_start` the starts, and the rest.

    `queue` is as long as `states`, and `slots` twice as long, so that this hash table is never
    more than half full. `exits` has room for the most that a state has, and `has_room` sees to
    the other buffers. A placeholder's node is n, whose `potential` is 0.
    """

    first: Counts
    neighbour: Nodes
    potential: Nodes
    target_of: Nodes
    first_start: int
    has_spare_pebbles: bool
    tally: NDArray[Any]
    targets: NDArray[Any]
    exits: Counts
    states: NDArray[Any]
    loose: Nodes
    """The states without an exit. Each is listed once, so this is as long as `states` too."""
    queue: Nodes
    slots: Nodes
    arcs: NDArray[Any]
    heap: Counts


@inlined
def has_room(graph: Expansion, state: int) -> bool:
    """Whether the state's arcs can be built, and all its exits put on the heap."""
    tally, node = graph.tally[0], graph.states[state].node
    arcs = graph.first[node + 1] - graph.first[node] + 1
    return bool(
        tally.states + arcs <= len(graph.states)
        and tally.arcs + arcs <= len(graph.arcs)
        and tally.heap + len(graph.exits) <= len(graph.heap)
    )


@subkernel
def build_arcs(graph: Expansion, state: int) -> None:
    """Link a state to those of the next time: its neighbours, and last its own node."""
    tally, here = graph.tally[0], graph.states[state]
    node, end = here.node, graph.first[here.node + 1]
    here.first_arc = tally.arcs
    for i in range(graph.first[node], end + 1):
        other = graph.neighbour[i] if i < end else node
        slot = _slot(graph.slots, graph.states, other, here.time + 1)
        if graph.slots[slot] == NONE:
            graph.slots[slot] = _add_state(graph, other, here.time + 1)
        graph.arcs[tally.arcs].head = graph.slots[slot]
        graph.arcs[tally.arcs].steps = 1 - graph.potential[other] + graph.potential[node]
        tally.arcs += 1
    here.end_arc = tally.arcs


@inlined
def list_exits(graph: Expansion, state: int, with_spares: bool) -> int:
    """Fill `exits` with pairs of an exit and its cost; return how many. Needs the arcs built."""
    here, exits, count = graph.states[state], graph.exits, 0
    toll, is_open = np.int64(0), True
    if here.target != NONE and here.time >= graph.targets[here.target].earliest:
        time, latest = np.int64(here.time), graph.targets[here.target].latest
        toll, is_open = here.toll, time < latest
        if time <= latest:
            tie_break = time * min(time, graph.tally[0].tie_break)
            exits[0, 0], exits[0, 1], count = here.target, here.later_tolls + tie_break, 1
    if here.time > 0 and state >= graph.first_start:
        exits[count, 0], exits[count, 1] = state, 0
        count += 1
    if is_open:
        for arc in range(here.first_arc, here.end_arc):
            exits[count, 0] = graph.arcs[arc].head
            exits[count, 1] = STEP * np.int64(graph.arcs[arc].steps) + toll
            count += 1
    if with_spares:
        sinks, level = len(graph.targets), np.int64(graph.potential[here.node])
        begin, end = (sinks, graph.first_start) if graph.has_spare_pebbles else (0, sinks)
        for other in range(begin, end):
            exits[count, 0] = other
            exits[count, 1] = STEP * (level - graph.potential[graph.states[other].node])
            count += 1
    return count


@inlined
def has_spare_exits(graph: Expansion, state: int) -> bool:
    """Whether it is a start that may be left over, or a placeholder for a target that is."""
    if graph.has_spare_pebbles:
        return bool(graph.states[state].time == 0)
    return state < graph.first_start


@kernel
def index_states(states: NDArray[Any], slots: Nodes, begin: int, end: int) -> None:
    for state in range(begin, end):
        slots[_slot(slots, states, states[state].node, states[state].time)] = state


@subkernel
def _slot(slots: Nodes, states: NDArray[Any], node: int, time: int) -> int:
    """Where this state is in the hash table, or belongs. The table's length is a power of 2."""
    mask = len(slots) - 1
    slot = (np.int64(node) * 0x5851F42D4C957F2D + np.int64(time) * 0x14057B7EF767814F) >> 32 & mask
    while slots[slot] != NONE:
        if states[slots[slot]].node == node and states[slots[slot]].time == time:
            break
        slot = slot + 1 & mask
    return int(slot)


@inlined
def _add_state(graph: Expansion, node: int, time: int) -> int:
    """Make the next entry an empty state. A target lists its latest first."""
    state = graph.tally[0].states
    graph.tally[0].states += 1
    new = graph.states[state]
    new.node, new.time, new.target = node, time, graph.target_of[node]
    new.previous = new.next = state
    new.price = new.exit_cost = new.seen = new.toll = new.later_tolls = 0
    new.end_arc = new.trend = 0
    if new.target != NONE:
        later, earlier = NONE, graph.targets[new.target].newest
        while earlier != NONE and graph.states[earlier].time > time:
            later, earlier = earlier, graph.states[earlier].earlier
        new.earlier = earlier
        if later == NONE:
            graph.targets[new.target].newest = state
        else:
            graph.states[later].earlier, new.later_tolls = state, graph.states[later].later_tolls
    return int(state)
