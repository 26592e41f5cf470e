"""A plan held as each node's visits, which takes O(n + moves) memory however long it lasts.

A node keeps its arrivals and its departures sorted, and the i-th of each make its i-th visit.
Waiting is implied, and pebbles have no names, so adding and removing moves is the only edit.
A move in step t leaves at time t and arrives at time t + 1.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pebbleplan.kernels.arrays import Counts, Flags, Nodes, Pairs
from pebbleplan.kernels.jit import kernel, subkernel
from pebbleplan.model.plan import Chunk

NONE = -1
NEVER = 2**31 - 1
"""The times in unused entries. Each node has one such entry at least, after its last visit."""
FOREVER = NEVER - 1
"""The departure of a pebble from its last node."""

VISIT = np.dtype(
    [(name, np.int32) for name in ("arrival", "source", "departure", "gap_mark", "stay_mark")]
)
"""`source` is the node before, or NONE at a start. The marks belong to the search for a path."""

_BLOCK = np.dtype([(name, np.int32) for name in ("begin", "capacity", "arrivals", "departures")])


class VisitTable(NamedTuple):
    """Each node owns a block of `visits`, and takes a new one past `used[0]` when it is full."""

    blocks: NDArray[Any]
    visits: NDArray[Any]
    used: Counts


def empty_table(capacity: Counts, visits: NDArray[Any]) -> VisitTable:
    """A table without pebbles, written over `visits`."""
    ends = capacity.cumsum()
    clear_visits(visits, 0, ends[-1])
    blocks = np.zeros(len(capacity), _BLOCK)
    blocks["begin"], blocks["capacity"] = ends - capacity, capacity
    return VisitTable(blocks, visits, ends[-1:].copy())


@kernel
def add_moves(table: VisitTable, moves: Pairs, steps: Counts) -> None:
    for i in range(len(steps)):
        add_move(table, moves[i, 0], moves[i, 1], steps[i])


@kernel
def add_pebbles(table: VisitTable, starts: Nodes, targets: Nodes, is_target: Flags) -> None:
    """Given all moves of a legal plan, begin and end each path. Spare pebbles are left out.

    So the plan may pass through their starts.
    """
    for start in starts:
        first = table.visits[table.blocks[start].begin]
        if first.departure < first.arrival or (first.arrival == NEVER and is_target[start]):
            add_arrival(table, start, 0, NONE)
    for target in targets:
        if table.blocks[target].arrivals > table.blocks[target].departures:
            add_departure(table, target, FOREVER)


def read_plan(table: VisitTable, makespan: int) -> Chunk:
    """The moves, ordered by step and then by the node entered."""
    slots = np.zeros(makespan + 1, np.int64)
    _count_moves(table, slots)
    slots = slots.cumsum()
    plan = Chunk(np.empty((slots[-1], 2), np.int32), np.empty(slots[-1], np.int64))
    _list_moves(table, slots, plan)
    return plan


@kernel
def _count_moves(table: VisitTable, by_arrival: Counts) -> None:
    """Needs an entry for each time up to the makespan. Every walk ends on a target by then."""
    for block in table.blocks:
        for visit in table.visits[block.begin : block.begin + block.arrivals]:
            by_arrival[visit.arrival] += visit.source != NONE


@kernel
def _list_moves(table: VisitTable, slots: Counts, plan: Chunk) -> None:
    for node, block in enumerate(table.blocks):
        for visit in table.visits[block.begin : block.begin + block.arrivals]:
            if visit.source != NONE:
                step = visit.arrival - 1
                slot = slots[step]
                plan.moves[slot, 0], plan.moves[slot, 1] = visit.source, node
                plan.steps[slot] = step
                slots[step] += 1


def final_arrivals(table: VisitTable, nodes: Nodes) -> Counts:
    """When the pebble that ends on each node gets there, or NONE where no pebble does."""
    blocks = table.blocks.take(nodes)
    last = blocks["begin"] + np.maximum(blocks["arrivals"] - 1, 0)
    filled = table.visits["departure"][last] == FOREVER
    return np.where(filled, table.visits["arrival"][last], np.int64(NONE))


@subkernel
def next_visit(blocks: NDArray[Any], visits: NDArray[Any], node: int, time: int) -> int:
    """The entry of the node's first arrival after `time`, or else its first unused entry."""
    low = int(blocks[node].begin)
    high = low + blocks[node].arrivals
    while low < high:
        middle = (low + high) >> 1
        if visits[middle].arrival <= time:
            low = middle + 1
        else:
            high = middle
    return low


@subkernel
def has_move(table: VisitTable, source: int, node: int, step: int) -> bool:
    visit = table.visits[next_visit(table.blocks, table.visits, node, step)]
    return bool(visit.arrival == step + 1 and visit.source == source)


@subkernel
def trace_path(table: VisitTable, node: int, time: int, path: Pairs) -> int:
    """Follow the pebble on `node` at `time` back to its start; return the number of its moves.

    Entry 0 of `path` gets that node and the pebble's arrival there, entry 1 the node before, etc.
    A pebble moves once a step at most, so the makespan + 1 entries are enough.
    """
    moves = -1
    while node != NONE:
        visit = table.visits[next_visit(table.blocks, table.visits, node, time) - 1]
        moves += 1
        path[moves, 0], path[moves, 1] = node, visit.arrival
        node, time = visit.source, visit.arrival - 1
    return moves


@subkernel
def erase_path(table: VisitTable, path: Pairs, moves: int) -> None:
    """Remove a traced path, all but the departure from its last node."""
    for i in range(moves):
        remove_move(table, path[i + 1, 0], path[i, 0], path[i, 1] - 1)
    _remove_arrival(table, path[moves, 0], 0)


@subkernel
def entries_along(table: VisitTable, path: Pairs, moves: int) -> int:
    """How many entries an edit of this path may shift."""
    entries = 0
    for i in range(moves + 1):
        entries += table.blocks[path[i, 0]].capacity
    return entries


@subkernel
def restore_path(table: VisitTable, path: Pairs, moves: int) -> None:
    """Undo `erase_path`. That left the room for it in each block."""
    for i in range(moves):
        add_move(table, path[i + 1, 0], path[i, 0], path[i, 1] - 1)
    add_arrival(table, path[moves, 0], 0, NONE)


@subkernel
def add_move(table: VisitTable, source: int, node: int, step: int) -> None:
    add_departure(table, source, step)
    add_arrival(table, node, step + 1, source)


@subkernel
def remove_move(table: VisitTable, source: int, node: int, step: int) -> None:
    remove_departure(table, source, step)
    _remove_arrival(table, node, step + 1)


@subkernel
def add_arrival(table: VisitTable, node: int, time: int, source: int) -> None:
    block, visits = table.blocks[node], table.visits
    if block.arrivals + 1 == block.capacity:
        _relocate(table, node)
    entry = block.begin + block.arrivals
    while entry > block.begin and visits[entry - 1].arrival > time:
        visits[entry].arrival, visits[entry].source = (
            visits[entry - 1].arrival,
            visits[entry - 1].source,
        )
        entry -= 1
    visits[entry].arrival, visits[entry].source = time, source
    block.arrivals += 1


@subkernel
def add_departure(table: VisitTable, node: int, time: int) -> None:
    block, visits = table.blocks[node], table.visits
    if block.departures + 1 == block.capacity:
        _relocate(table, node)
    entry = block.begin + block.departures
    while entry > block.begin and visits[entry - 1].departure > time:
        visits[entry].departure = visits[entry - 1].departure
        entry -= 1
    visits[entry].departure = time
    block.departures += 1


@subkernel
def _remove_arrival(table: VisitTable, node: int, time: int) -> None:
    block, visits = table.blocks[node], table.visits
    for entry in range(block.begin, block.begin + block.arrivals):
        if visits[entry].arrival >= time:
            following = visits[entry + 1]
            visits[entry].arrival, visits[entry].source = following.arrival, following.source
    block.arrivals -= 1


@subkernel
def remove_departure(table: VisitTable, node: int, time: int) -> None:
    block, visits = table.blocks[node], table.visits
    for entry in range(block.begin, block.begin + block.departures):
        if visits[entry].departure >= time:
            visits[entry].departure = visits[entry + 1].departure
    block.departures -= 1


@subkernel
def _relocate(table: VisitTable, node: int) -> None:
    """Move a full block to a new one. The caller has made sure that `visits` has room."""
    block, begin = table.blocks[node], table.used[0]
    table.used[0] += 2 * block.capacity + 2
    for i in range(block.capacity):
        table.visits[begin + i] = table.visits[block.begin + i]
    clear_visits(table.visits, begin + block.capacity, table.used[0])
    block.begin, block.capacity = begin, table.used[0] - begin


@kernel
def clear_visits(visits: NDArray[Any], begin: int, end: int) -> None:
    for entry in range(begin, end):
        visit = visits[entry]
        visit.arrival = visit.departure = visit.gap_mark = NEVER
        visit.source = visit.stay_mark = NONE
