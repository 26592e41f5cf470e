"""Taking needless waits and moves out of a plan, one pebble at a time."""

from typing import Any, NamedTuple

import numpy as np

from pebbleplan.kernels.arrays import Nodes, Pairs
from pebbleplan.kernels.jit import subkernel
from pebbleplan.search.budget import WORK_PER_CALL
from pebbleplan.search.makespan.network import Network
from pebbleplan.search.makespan.sparse.augment import augment
from pebbleplan.search.makespan.sparse.explore import (
    CAREFUL,
    NO_PATH,
    PAUSED,
    Query,
    Scratch,
    forget,
)
from pebbleplan.search.makespan.sparse.placing import DONE
from pebbleplan.search.makespan.sparse.visits import (
    FOREVER,
    VisitTable,
    add_departure,
    entries_along,
    erase_path,
    remove_departure,
    restore_path,
    trace_path,
)


class Review(NamedTuple):
    """The targets whose pebbles to review, in order."""

    targets: Nodes
    potential: Nodes
    """No move raises it by more than 1, so it bounds a pebble's arrival from below."""
    path: Pairs


@subkernel
def replan_pebbles(
    network: Network, table: VisitTable, scratch: Scratch, review: Review, done: int
) -> tuple[int, int]:
    """Take some more pebbles out, and put each back by a cheaper path if a short search finds one.

    That may displace others, but none then arrives later than this pebble did, so `path` stays long
    enough. Return how many are done, and why the call ended. The plan is always left legal.
    """
    targets, potential, path = review
    for pebble in range(done, len(targets)):
        if scratch.tally[0].work > WORK_PER_CALL // 2:
            return pebble, PAUSED
        target = targets[pebble]
        block = table.blocks[target]
        if (
            block.arrivals == 0
            or table.visits[block.begin + block.arrivals - 1].departure != FOREVER
        ):
            continue
        moves = trace_path(table, target, FOREVER, path)
        start = path[moves, 0]
        arrival: Any = np.int64(path[0, 1])  # So that there is one type of `Query`.
        if arrival == potential[target] - potential[start]:
            scratch.tally[0].work += moves
            continue
        ceiling = CAREFUL.step * arrival + CAREFUL.move * moves
        scratch.tally[0].work += entries_along(table, path, moves)
        erase_path(table, path, moves)
        remove_departure(table, target, FOREVER)
        query = Query(start, targets[:0], target, arrival, ceiling, CAREFUL)
        outcome, _ = augment(network, table, scratch, query)
        if outcome < 0:
            forget(table, scratch)
            restore_path(table, path, moves)
            add_departure(table, target, FOREVER)
            if outcome != NO_PATH and outcome != PAUSED:
                return pebble, outcome
    return len(targets), DONE
