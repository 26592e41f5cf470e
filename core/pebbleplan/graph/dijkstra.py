"""The dual step: shift the potentials until admissible paths join the excess to the deficits."""

from typing import Any, TypeAlias

import numpy as np

from pebbleplan.graph.residual import UNREACHED, Indices, ResidualGraph, Rows
from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.kernels.jit import AHEAD, inlined, kernel, prefetch

_Offers: TypeAlias = Any
_NARROW_OFFER, _WIDE_OFFER = (
    np.dtype([("level", kind), ("row", np.uint32), ("next", np.uint32)])
    for kind in (np.int32, np.int64)
)

_BATCH = np.uint64(32)
"""Rows are scanned this many at a time, so that their neighbours load side by side."""
_SOON = np.uint64(24)
_CACHED_ROWS = 20_000
"""Up to this many rows stay in the cache, so that a prefetch only costs time."""
_ONE = np.uint64(1)


class ShortestPaths:
    """Dijkstra's algorithm on reduced costs, from all of one side at once, with a radix heap.

    Running forward, the *sources* are the rows with an excess, and the *goals* those with a
    deficit. Running backward, it is the other way round.
    """

    reached: Indices
    """The rows that the last run reached, by rank. Each is a source, or has an admissible arc from
    an earlier one."""
    goals: Indices
    found: int
    """How many of the goals were reached."""
    front_width: int
    """How many rows were waiting for their scan, on average."""

    def __init__(self, graph: ResidualGraph) -> None:
        size = len(graph.rows)
        self._graph = graph
        # A row is reached once. The search writes one entry beyond those, and reads `_SOON` more.
        self._order = np.zeros(size + 1 + int(_SOON), np.uint32)
        self._goals = np.empty(size, np.uint32)
        # A row is scanned once, so an arc makes one offer at most. Entry 0 ends a bucket's list,
        # and one entry beyond the last offer is written to.
        offer = _NARROW_OFFER if graph.is_narrow else _WIDE_OFFER
        self._offers = np.empty(size * graph.slots + 2, offer)
        self._batch = np.empty(int(_BATCH) * graph.slots, offer)
        self._buckets = np.empty((2, 64), np.int64)

    def run(self, way: int) -> None:
        """Rank the rows up to the farthest goal, and shift each potential by its row's distance."""
        graph, self._way = self._graph, way
        buffers = self._order, self._goals, self._batch, self._offers, self._buckets
        reached, goals, self.found, self._level, self.front_width = _search(
            graph.rows, graph.excess, graph.closed, way, *buffers
        )
        self.reached, self.goals = self._order[:reached], self._goals[:goals]

    def finish(self) -> None:
        """Shift the rows that were not reached as far as the last that was, and drop the ranks."""
        _finish(self._graph.rows, self._level * (1 - 2 * self._way))
        self._graph.note_spread(self._level)


@kernel
def _search(
    rows: Rows,
    excess: Nodes,
    closed: int,
    way: int,
    order: Indices,
    goals: Indices,
    batch: _Offers,
    offers: _Offers,
    buckets: Counts,
) -> tuple[int, int, int, int, int]:
    """Settle the rows level by level, breadth first within a level, until all goals are reached.

    An arc offers its head a level. At the current one the head joins `order`, and at a later one it
    waits in `offers`. The loops over a `batch` have no branch to mispredict: they always write to a
    queue, and advance it if they meant to.

    Returns the rows reached, the goals, those found, the last level, and the front's width.
    """
    sign, view, slots = 1 - 2 * way, np.uint32(way), len(rows[0].twin)
    scanned = reached = wanted = known = waits = np.uint64(0)
    filed = offered = _ONE
    level = in_use = 0
    for r in range(len(rows)):
        if excess[r]:
            if sign * excess[r] > 0:
                rows[r].rank, order[reached] = reached, r
                reached += _ONE
            else:
                goals[wanted] = r
                wanted += _ONE

    while True:
        while known < wanted and rows[goals[known]].rank != UNREACHED:
            known += _ONE
        if known == wanted:
            break

        if scanned < reached:
            end, count = min(reached, scanned + _BATCH), np.uint64(0)
            for i in range(scanned, end):
                row = rows[order[i]]
                if len(rows) > _CACHED_ROWS:
                    coming = rows[order[np.uint64(i) + _SOON]]
                    for slot in range(slots):
                        prefetch(rows, coming.twin[slot] // slots)
                own = sign * np.int64(row.potential)
                for slot in range(slots):
                    v, cost = np.uint32(row.twin[slot] // slots), row.cost[view, slot]
                    is_open = (rows[v].rank == UNREACHED) & (cost != closed)
                    batch[count].row, batch[count].level = v, own + cost
                    count += np.uint64(is_open)
            for i in range(count):
                v = batch[i].row
                row = rows[v]
                offer, rank = batch[i].level - sign * np.int64(row.potential), row.rank
                is_settled = np.int64((rank == UNREACHED) & (offer == level))
                order[reached] = offers[offered].row = v
                offers[offered].level = offer
                row.rank = rank & (np.int64(reached) | (is_settled - 1))
                row.potential += sign * level & -is_settled
                reached += np.uint64(is_settled)
                offered += np.uint64(offer != level)
            waits += (end - scanned) * (reached - scanned)
            scanned = end
            continue

        # The level is spent. Most of its offers went to rows that it has reached since.
        kept = filed
        for i in range(filed, offered):
            offers[kept].row, offers[kept].level = offers[i].row, offers[i].level
            kept += np.uint64(rows[offers[i].row].rank == UNREACHED)
        for i in range(filed, kept):
            in_use = _file(offers, buckets, in_use, level, np.uint32(i))
        filed = offered = kept
        if not in_use:
            break
        lowest = _highest_bit(in_use & -in_use)
        in_use &= in_use - 1
        entry, level = np.uint32(buckets[0, lowest]), buckets[1, lowest]
        while entry:
            following, v = offers[entry].next, offers[entry].row
            if rows[v].rank == UNREACHED:
                if offers[entry].level == level:
                    rows[v].rank, order[reached] = reached, v
                    rows[v].potential += sign * level
                    reached += _ONE
                else:
                    in_use = _file(offers, buckets, in_use, level, entry)
            entry = following

    found = 0
    for i in range(wanted):
        found += int(rows[goals[i]].rank != UNREACHED)
    return int(reached), int(wanted), found, level, int(np.int64(waits // (scanned + _ONE)))


@inlined
def _file(offers: _Offers, buckets: Counts, in_use: int, level: int, entry: Any) -> int:
    """Put an offer in the bucket of the highest bit in which it differs from the current level.

    `buckets` has the first entry of each of 64 lists, and then its least level. These count only
    where `in_use`, which is returned, has the bucket's bit.
    """
    offer = np.int64(offers[entry].level)
    bucket = _highest_bit(offer ^ level)
    is_empty = (in_use >> bucket) & 1 == 0
    offers[entry].next = 0 if is_empty else buckets[0, bucket]
    buckets[0, bucket] = entry
    buckets[1, bucket] = offer if is_empty else min(offer, buckets[1, bucket])
    return in_use | 1 << bucket


@inlined
def _highest_bit(bits: Any) -> int:
    """Read off a float's exponent. The next bit is cleared, so that rounding cannot carry."""
    return int(np.float64(bits & ~(bits >> 1)).view(np.int64) >> 52) - 1023


@kernel
def _finish(rows: Rows, shift: int) -> None:
    for v in range(len(rows)):
        prefetch(rows, v + AHEAD)
        row = rows[np.uint32(v)]
        row.potential += shift & -np.int64(row.rank == UNREACHED)
        row.rank = UNREACHED
