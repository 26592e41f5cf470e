"""Putting pebbles into a table and taking them out again."""

from typing import NamedTuple

from pebbleplan.kernels.arrays import Nodes
from pebbleplan.kernels.jit import kernel, subkernel
from pebbleplan.search.makespan.network import Network
from pebbleplan.search.makespan.sparse.augment import augment
from pebbleplan.search.makespan.sparse.explore import PathWeights, Query, Scratch
from pebbleplan.search.makespan.sparse.visits import (
    FOREVER,
    NONE,
    VisitTable,
    clear_visits,
    next_visit,
)

DONE = 0
_NO_CEILING = 2**62
_WITHDRAWN = 0


class Placing(NamedTuple):
    """The pebbles to place, in order, and an empty target for each to head for."""

    starts: Nodes
    goals: Nodes
    spares: Nodes
    """The starts that are neither in the table nor waiting to be placed."""
    horizon: int
    weights: PathWeights


@subkernel
def place_pebbles(
    network: Network, table: VisitTable, scratch: Scratch, placing: Placing, done: int
) -> tuple[int, int]:
    """Place some more pebbles; return how many are done, and why the call ended.

    A start without an augmenting path does not get one when others are placed. So NO_PATH, for a
    pebble and all the spares, proves that no plan ends within the horizon.
    """
    starts, goals, spares, horizon, weights = placing
    for pebble in range(done, len(starts)):
        goal = goals[pebble]
        query = Query(starts[pebble], spares, goal, horizon, _NO_CEILING, weights)
        start, target = augment(network, table, scratch, query)
        if start < 0:
            return pebble, start
        if start != starts[pebble]:
            for i in range(len(spares)):
                if spares[i] == start:
                    spares[i] = starts[pebble]
        rival = scratch.owner[goal] = scratch.owner[target]
        scratch.owner[target] = NONE
        if rival != NONE:
            goals[rival] = goal
    return len(starts), DONE


@kernel
def withdraw_pebbles(table: VisitTable, targets: Nodes, starts: Nodes) -> None:
    """Remove the pebbles that end on `targets`, and write down their `starts`."""
    blocks, visits = table.blocks, table.visits
    for i in range(len(targets)):
        node, time = targets[i], FOREVER
        while node != NONE:
            visit = visits[next_visit(blocks, visits, node, time) - 1]
            starts[i], visit.stay_mark = node, _WITHDRAWN
            node, time = visit.source, visit.arrival - 1
    for block in blocks:
        kept, end = block.begin, block.begin + block.arrivals
        for entry in range(block.begin, end):
            if visits[entry].stay_mark != _WITHDRAWN:
                visits[kept] = visits[entry]
                kept += 1
        clear_visits(visits, kept, end)
        block.arrivals = block.departures = kept - block.begin
