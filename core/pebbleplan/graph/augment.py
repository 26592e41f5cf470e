"""The primal step: send pebbles along admissible arcs, from the excess to the deficits."""

import numpy as np

from pebbleplan.graph.dijkstra import ShortestPaths
from pebbleplan.graph.residual import UNREACHED, Indices, Integers, ResidualGraph, Rows
from pebbleplan.kernels.arrays import Flags, Nodes
from pebbleplan.kernels.jit import kernel, prefetch

_EFFORT = 0.04
"""The push-relabel steps in a round, for each row."""
_TREE_EFFORT = 0.3
"""More for each further row of a node with many links, which hands its pebbles out one by one."""
_REWARD = 128
"""More for each source that is found, times the share of such rows, so a star takes few rounds."""


class Augmentation:
    """Settles at least one pebble after each search, and usually a good share.

    Every goal's need is passed back towards the sources, and adds up with others on the way. What
    overdraws a source, or uses up an arc, then looks for another source as in the push-relabel
    method, for a limited number of steps.
    """

    def __init__(self, graph: ResidualGraph) -> None:
        rows = len(graph.rows)
        further = rows - len(graph.first_row)
        self._state = graph.rows, graph.cost, graph.flow, graph.excess, graph.closed
        self._buffers = np.zeros(rows, np.bool_), np.empty(rows + 1, np.uint32)
        self._effort = int(_EFFORT * rows + _TREE_EFFORT * further), _REWARD * further // rows

    def run(self, paths: ShortestPaths, way: int) -> None:
        # Neighbours' ranks differ by up to the width of the search's front, so a relabel adds half.
        relabel, found = paths.front_width // 2 + 1, (paths.reached, paths.goals)
        _augment(*self._state, way, *found, *self._buffers, *self._effort, relabel)


@kernel
def _augment(
    rows: Rows,
    cost: Integers,
    flow: Nodes,
    excess: Nodes,
    closed: int,
    way: int,
    reached: Indices,
    goals: Indices,
    in_need: Flags,
    queue: Indices,
    steps: int,
    reward: int,
    relabel: int,
) -> None:
    """A row draws on its admissible neighbour of the lowest rank.

    `in_need` has a flag for each rank, and is left clear. `queue` is a ring with one entry more,
    which is enough because only rows that were reached join it, and none while it is waiting there.
    """
    sign, along, against = 1 - 2 * way, np.uint32(way), np.uint32(1 - way)
    slots = len(rows[0].twin)

    def best_arc(v: int) -> tuple[int, int]:
        """That neighbour's rank, or UNREACHED or more if there is none, and the arc's slot."""
        row, best = rows[v], np.int64(UNREACHED) << 3
        for slot in range(slots):
            other, price = rows[np.uint32(row.twin[slot] // slots)], row.cost[against, slot]
            rise = sign * (np.int64(row.potential) - other.potential)
            is_barred = np.int64((price != rise) | (price == closed))
            best = min(best, np.int64(other.rank) << 3 | slot | is_barred << 40)
        return int(best >> 3), int(best & 7)

    def draw(v: int, slot: int) -> None:
        """Meet v's need; but against the flow, only what takes it back, unless that is free."""
        arc, twin = np.uint32(v * slots + slot), rows[v].twin[slot]
        u, before = np.uint32(twin // slots), sign * np.int64(flow[arc])
        amount = -sign * np.int64(excess[v])
        if 0 < before < amount and (rows[v].cost[against, slot] or cost[arc if way else twin]):
            amount = before
        flow[arc], flow[twin] = sign * (before - amount), sign * (amount - before)
        excess[v] += sign * amount
        excess[u] -= sign * amount
        for each in range(slots):  # It will soon be u's turn.
            prefetch(rows, rows[u].twin[each] // slots)
        if before == 0:  # There is now a move to take back.
            saving = -rows[v].cost[against, slot]
            rows[v].cost[along, slot] = rows[u].cost[against, twin % slots] = saving
        elif before == amount:  # There no longer is.
            own = cost[arc if way else twin]
            rows[v].cost[against, slot] = rows[u].cost[along, twin % slots] = own

    for v in goals:
        if rows[v].rank != UNREACHED:
            in_need[rows[v].rank] = True
    back = 0
    for rank in range(len(reached) - 1, -1, -1):
        if in_need[np.uint32(rank)]:
            v, in_need[np.uint32(rank)] = reached[rank], False
            while sign * excess[v] < 0:
                lowest, slot = best_arc(v)
                if lowest >= rank:
                    queue[back] = v
                    back += 1
                    break
                draw(v, slot)
                in_need[np.uint32(lowest)] = True

    front = 0
    while front != back and steps > 0:
        v = queue[front]
        front = front + 1 if front < len(reached) else 0
        while sign * excess[v] < 0:
            steps -= 1
            lowest, slot = best_arc(v)
            if lowest >= UNREACHED:
                break
            if lowest >= rows[v].rank:
                rows[v].rank = min(lowest + relabel, UNREACHED - 1)
            u = np.uint32(rows[v].twin[slot] // slots)
            steps += reward * (sign * excess[u] > 0)
            was_in_need = sign * excess[u] < 0
            draw(v, slot)
            if not was_in_need and sign * excess[u] < 0:
                queue[back] = u
                back = back + 1 if back < len(reached) else 0
