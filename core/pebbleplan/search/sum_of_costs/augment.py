"""Gives each loose state an exit, by shortest augmenting paths (Jonker and Volgenant, 1987).

Prices only rise, and `bound` is at every moment a lower bound on the cost of a full assignment.
"""

import numpy as np

from pebbleplan.kernels.jit import inlined, kernel, prefetch, subkernel
from pebbleplan.search.heap import least_key, pop, push
from pebbleplan.search.sum_of_costs.expansion import (
    NONE,
    STEP,
    Expansion,
    build_arcs,
    has_room,
    has_spare_exits,
    list_exits,
)

SOLVED, TOO_DEAR, PAUSED, NEEDS_ROOM = range(4)

_REACH = 64 * STEP
"""A search goes no farther, so its keys fit the heap. It then raises the prices and starts anew."""


@kernel
def augment_all(graph: Expansion, ceiling: int, most_work: int) -> int:
    """Go on until no state is loose, or no assignment can keep `bound` within the ceiling."""
    tally = graph.tally[0]
    while tally.loose and tally.bound <= ceiling:
        if tally.root == NONE:
            tally.root, tally.searches = graph.loose[tally.loose - 1], tally.searches + 1
            tally.head, tally.tail, tally.heap, tally.radius = -1, 0, 0, 0
            tally.end, tally.end_distance = NONE, min(ceiling - tally.bound + 1, _REACH)
            tally.spare_distance = 2**62
        outcome = _search(graph, most_work)
        if outcome != SOLVED:
            return outcome
        if tally.end == NONE and tally.end_distance < _REACH:
            tally.root = NONE
            return TOO_DEAR
        _augment(graph)
    return SOLVED if tally.bound <= ceiling else TOO_DEAR


@subkernel
def _search(graph: Expansion, most_work: int) -> int:
    """Dijkstra's search from the root, for the nearest exit that nobody has taken.

    `queue` holds the exits whose distance is final, each once; the holders of those before `head`
    are scanned. An exit at the present radius skips the heap, so ties go to the shortest path.
    """
    tally, states, queue = graph.tally[0], graph.states, graph.queue
    while tally.end_distance > tally.radius:
        if tally.head == tally.tail:
            if tally.heap == 0 or least_key(graph.heap) >= tally.end_distance:
                break
            tally.heap, distance, nearest = pop(graph.heap, tally.heap)
            if states[nearest].distance == distance:
                queue[tally.tail], tally.radius = nearest, distance
                tally.tail += 1
            continue
        state = tally.root if tally.head < 0 else states[queue[tally.head]].previous
        if tally.work >= most_work:
            return PAUSED
        if not has_room(graph, state):
            return NEEDS_ROOM
        tally.head += 1
        if tally.head + 2 < tally.tail:  # Most of the time goes in waiting for memory.
            prefetch(states, states[queue[tally.head + 2]].previous)
            prefetch(graph.arcs, states[states[queue[tally.head]].previous].first_arc)
        _scan(graph, state)
    return SOLVED


@inlined
def _scan(graph: Expansion, state: int) -> None:
    tally, states = graph.tally[0], graph.states
    here = states[state]
    if here.end_arc == 0 and state >= graph.first_start:
        build_arcs(graph, state)
        tally.work += 2
    radius, base = tally.radius, tally.radius - here.exit_cost

    # All states with spare exits rank them alike, so only one that gains on the others lists them.
    with_spares = has_spare_exits(graph, state)
    if with_spares:
        spare_distance = base + STEP * np.int64(graph.potential[here.node])
        with_spares = spare_distance < tally.spare_distance
        tally.spare_distance = min(spare_distance, tally.spare_distance)
    count = list_exits(graph, state, with_spares)
    tally.work += 1 + (count >> 3)

    for i in range(count):
        other = graph.exits[i, 0]
        there = states[np.uint32(other)]
        distance = base + graph.exits[i, 1] + there.price
        if distance >= tally.end_distance:
            continue
        if there.seen == tally.searches and there.distance <= distance:
            continue
        there.seen, there.distance, there.via = tally.searches, distance, state
        if there.previous == NONE:
            tally.end, tally.end_distance = other, distance
        elif distance == radius:
            graph.queue[tally.tail] = other
            tally.tail += 1
        else:
            tally.heap = push(graph.heap, tally.heap, distance, other)


@subkernel
def _augment(graph: Expansion) -> None:
    """Raise the prices until the path that was found is free, and shift the exits along it."""
    tally, states = graph.tally[0], graph.states
    rise = tally.end_distance
    for i in range(tally.head if rise else 0):
        nearer = states[graph.queue[i]]
        nearer.price += rise - nearer.distance
        states[nearer.previous].exit_cost += rise - nearer.distance
    states[tally.root].exit_cost += rise
    tally.bound += rise
    tally.root, taken = NONE, tally.end
    if taken != NONE:
        tally.loose -= 1
    while taken != NONE:
        taker = states[states[taken].via]
        states[taken].previous = states[taken].via
        taken, taker.next = taker.next, taken
        if taker.target != NONE:
            graph.targets[taker.target].is_stale = True
