"""Fitting one more pebble into a table, along a path that `explore` finds."""

from typing import Any

from numpy.typing import NDArray

from pebbleplan.kernels.jit import subkernel
from pebbleplan.search.makespan.network import Network
from pebbleplan.search.makespan.sparse.explore import (
    BACK,
    NO_PATH,
    PAUSED,
    STAY,
    Query,
    Scratch,
    explore,
    forget,
)
from pebbleplan.search.makespan.sparse.visits import (
    FOREVER,
    NONE,
    VisitTable,
    add_arrival,
    add_departure,
    add_move,
    has_move,
    remove_move,
)

VISITS_FULL = -4


@subkernel
def augment(network: Network, table: VisitTable, scratch: Scratch, query: Query) -> tuple[int, int]:
    """Add a pebble; return its start and the target that is filled.

    Otherwise the moves are unchanged, and in place of the start stands a negative outcome: one of
    `explore`'s, or VISITS_FULL. After PAUSED, call again with the same query, or `forget` it.
    After NO_PATH, the marks are left for the caller to read and to `forget`.
    """
    end = explore(network, table, scratch, query)
    if end != PAUSED and end != NO_PATH:
        forget(table, scratch)
    if end < 0:
        return end, NONE
    entries = _entries_along(table, scratch.states, end)
    scratch.tally[0].work += entries // 4
    # A state adds one visit at most to its node. A block of c entries that gains m visits relocates
    # into blocks of 2c + 2, 4c + 6, ... entries, which come to less than 4m(c + 2) in all.
    if table.used[0] + 4 * entries > len(table.visits):
        return VISITS_FULL, NONE
    start = _apply_path(table, scratch.states, end)
    _cancel_swaps(table, scratch.states, end)
    return start, scratch.states[end].node


@subkernel
def _entries_along(table: VisitTable, states: NDArray[Any], index: int) -> int:
    entries = 0
    while index != NONE:
        entries += table.blocks[states[index].node].capacity + 2
        index = states[index].parent
    return entries


@subkernel
def _apply_path(table: VisitTable, states: NDArray[Any], index: int) -> int:
    """Edit the table from the path's end to its start, and return that start."""
    state = states[index]
    add_departure(table, state.node, FOREVER)
    while state.parent != NONE:
        parent = states[state.parent]
        if state.kind == BACK:
            remove_move(table, state.node, parent.node, state.first - 1)
        else:
            if state.node != parent.node:
                add_move(table, parent.node, state.node, state.first - 1)
            if parent.kind == STAY:  # The newcomer cannot enter before the displaced has left.
                parent.first = max(parent.first, state.first)
        state = parent
    add_arrival(table, state.node, 0, NONE)
    return int(state.node)


@subkernel
def _cancel_swaps(table: VisitTable, states: NDArray[Any], index: int) -> None:
    """Where a new move meets an old one head on, let both pebbles wait instead."""
    state = states[index]
    while state.parent != NONE:
        one, other, step = state.node, states[state.parent].node, state.first - 1
        if has_move(table, one, other, step) and has_move(table, other, one, step):
            remove_move(table, one, other, step)
            remove_move(table, other, one, step)
        state = states[state.parent]
