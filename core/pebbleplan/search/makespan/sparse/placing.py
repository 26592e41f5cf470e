"""Putting pebbles into a table and taking them out again."""

from typing import NamedTuple

from pebbleplan.kernels.arrays import Nodes, Pairs
from pebbleplan.kernels.jit import kernel
from pebbleplan.search.budget import WORK_PER_CALL
from pebbleplan.search.makespan.network import Network
from pebbleplan.search.makespan.sparse.augment import augment
from pebbleplan.search.makespan.sparse.explore import PathWeights, Query, Scratch
from pebbleplan.search.makespan.sparse.visits import (
    FOREVER,
    NEVER,
    NONE,
    VisitTable,
    add_arrival,
    clear_visits,
    erase_route,
    next_visit,
    rows_along,
    trace_route,
)

DONE = 0
_NO_CEILING = 2**62
_WITHDRAWN = 0


class Orders(NamedTuple):
    """The pebbles to place, in order, and an empty target for each to head for."""

    starts: Nodes
    goals: Nodes
    spares: Nodes
    """The starts that are neither in the table nor waiting to be placed."""
    horizon: int
    weights: PathWeights


@kernel
def place_pebbles(
    network: Network, table: VisitTable, scratch: Scratch, orders: Orders, done: int
) -> tuple[int, int]:
    """Place some more pebbles; return how many are done, and why the call ended.

    A start without an augmenting path does not get one when others are placed. So NO_PATH, for a
    pebble and all the spares, proves that no plan ends within the horizon.
    """
    starts, goals, spares, horizon, weights = orders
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
        rival = scratch.claimant[goal] = scratch.claimant[target]
        scratch.claimant[target] = NONE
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
        for row in range(block.begin, end):
            if visits[row].stay_mark != _WITHDRAWN:
                visits[kept] = visits[row]
                kept += 1
        clear_visits(visits, kept, end)
        block.arrivals = block.departures = kept - block.begin


@kernel
def seat_spares(table: VisitTable, starts: Nodes, route: Pairs, done: int) -> int:
    """Clear the starts of spare pebbles, which the table leaves out, of all visits.

    A spare takes over the route of the first pebble to come by, which becomes a spare in its turn.
    That saves moves and delays no one. Return how many of `starts` are done.
    """
    work = 0
    while done < len(starts) and work < 8 * WORK_PER_CALL:
        spare = starts[done]
        done += 1
        while True:
            arrival = table.visits[table.blocks[spare].begin].arrival
            if arrival in (0, NEVER):
                break
            moves = trace_route(table, spare, arrival, route)
            work += rows_along(table, route, moves)
            erase_route(table, route, moves)
            add_arrival(table, spare, 0, NONE)
            spare = route[moves, 0]
    return done
