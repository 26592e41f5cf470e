"""Who should go where, if pebbles could pass through one another.

The smaller side, starts or targets, are the rows of an assignment problem, and the other side its
columns. A row lists only the columns within its radius, which grows when a search reaches its rim.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pebbleplan.graph.adjacency import Adjacency
from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.kernels.jit import kernel, subkernel
from pebbleplan.search.budget import WORK_PER_CALL, Budget
from pebbleplan.search.heap import pop, push
from pebbleplan.search.makespan.bounds import Bound, bound_of
from pebbleplan.search.makespan.network import Network

_NONE, _HEAP_FULL = -1, -2
_WHOLE_GRAPH = 2**31 - 2
_UNREACHED = 2**62

# Among equal keys, a search takes a free column, then a row's rim, then a matched column.
_FREE, _RIM, _MATCHED = range(3)
_RANK_BITS = 2

_ENTRY = np.dtype([("column", np.int32), ("distance", np.int32)])
_ROW = np.dtype(
    [
        ("price", np.int64),
        ("key", np.int64),
        *[(name, np.int32) for name in ("node", "begin", "end", "radius", "column", "distance")],
        ("forced", np.int64),
    ]
)
"""`forced`, here and in a column, is the last limit that it had a part in raising."""
_COLUMN = np.dtype(
    [
        ("price", np.int64),
        ("key", np.int64),
        *[(name, np.int32) for name in ("row", "reached_from", "distance", "settled")],
        ("forced", np.int64),
    ]
)


class _Pairing(NamedTuple):
    """Row r lists `entries[r.begin:r.end]`, nearest first: every column within `r.radius`."""

    graph: Adjacency
    rows: NDArray[Any]
    columns: NDArray[Any]
    entries: NDArray[Any]
    used: Counts
    column_at: Nodes
    queue: Nodes
    seen: NDArray[np.bool_]
    reached: Nodes


class Assignment:
    """The Hungarian method by shortest augmenting paths, O(k³ log k) at worst. Needs a solution."""

    def __init__(self, network: Network, budget: Budget) -> None:
        self._is_reversed, self._budget = network.has_spare_pebbles, budget
        self._network = network = network.reversed() if self._is_reversed else network
        self._table = _unmatched(network.onward, network.starts, network.targets)
        self._heap = np.empty(4 * len(network.targets) + 64, np.int64)

    def bottlenecks(self, lower: int) -> Iterator[Bound]:
        """Bounds above `lower`, up to the least distance within which all can be paired.

        The rows that forced a rise have too few columns within a shorter distance (Hall's theorem).
        So those columns and the other rows meet every shorter walk.
        """
        for limit in self._match(lower, bottleneck=True):
            if limit > lower:
                lower, rows, columns = limit, self._table.rows, self._table.columns
                others = rows["node"][rows["forced"] != limit]
                too_few = self._network.targets[columns["forced"] == limit]
                bound = bound_of(limit, (others, 0), (too_few, limit - 1))
                yield bound.reversed() if self._is_reversed else bound

    def shortest(self, limit: int) -> tuple[Nodes, Nodes]:
        """Starts and their targets, the nearest pair first and none further apart than `limit`.

        The sum of distances is near the least: ties, and a little more, go to pebbles that stay.
        """
        for _ in self._match(limit, bottleneck=False):
            pass
        rows = self._table.rows.take(np.argsort(self._table.rows["distance"], kind="stable"))
        ends = rows["node"].copy(), self._network.targets[rows["column"]]
        return ends[::-1] if self._is_reversed else ends

    def _match(self, limit: int, bottleneck: bool) -> Iterator[int]:
        rows, columns = self._table.rows, self._table.columns
        rows["column"] = columns["row"] = _NONE
        done = 0
        while done < len(rows):
            table, heap = self._table, self._heap
            done, limit, work, end = _match_rows(table, heap, limit, bottleneck, done)
            yield limit
            self._budget.check_in(work)
            if end == _HEAP_FULL:
                self._heap = self._budget.doubled(heap, table.entries)
            elif table.used[0] + len(columns) > len(table.entries):
                self._table = table._replace(entries=self._budget.doubled(table.entries, heap))


def _unmatched(graph: Adjacency, row_nodes: Nodes, column_nodes: Nodes) -> _Pairing:
    size = len(graph.first) - 1
    rows = np.zeros(len(row_nodes), _ROW)
    rows["node"], rows["radius"] = row_nodes, -1
    columns = np.zeros(len(column_nodes), _COLUMN)
    columns["key"] = _UNREACHED
    column_at = np.full(size, _NONE, np.int32)
    column_at[column_nodes] = np.arange(len(column_nodes))
    entries = np.empty(64 * len(columns) + 64, _ENTRY)
    queue, seen = np.empty(size + 1, np.int32), np.zeros(size, np.bool_)
    used, reached = np.zeros(1, np.int64), np.empty(len(columns), np.int32)
    return _Pairing(graph, rows, columns, entries, used, column_at, queue, seen, reached)


@kernel
def _match_rows(
    table: _Pairing, heap: Counts, limit: int, bottleneck: bool, done: int
) -> tuple[int, int, int, int]:
    """Match some more rows; return how many are done, the limit, the work and the last outcome."""
    rows, columns, reached = table.rows, table.columns, table.reached
    work = end = 0
    while done < len(rows) and work < WORK_PER_CALL and end >= 0:
        end, count, effort = _search(table, heap, done, limit, bottleneck)
        work += effort
        if end >= 0:
            if not bottleneck:
                _reprice(table, count, done, columns[end].key)
            elif columns[end].key > limit:
                limit = rows[done].forced = columns[end].key
                for i in range(count):
                    column = columns[reached[i]]
                    if column.key < limit:
                        column.forced = rows[column.row].forced = limit
            _flip_path(table, end)
            done += 1
        for i in range(count):
            columns[reached[i]].key, columns[reached[i]].settled = _UNREACHED, False
    return done, limit, work, end


@subkernel
def _search(
    table: _Pairing, heap: Counts, root: int, limit: int, bottleneck: bool
) -> tuple[int, int, int]:
    """Dijkstra's search for a free column; return it, the columns reached and the work done.

    A path's key is its longest pair, but at least `limit`, in a bottleneck search. Otherwise it is
    the sum of the reduced costs, and pairs longer than `limit` do not exist. A row's rim stands in
    the heap for the columns that it does not list yet, with a key that none of them can beat.
    After much listing, or when the lists are full, the search returns _NONE, to be begun again.

    Scanning a row pushes each column once at most and the rim, and listing one writes each column
    once at most: the loop checks for that much room. A column joins `reached` once.
    """
    rows, columns, entries, reached = table.rows, table.columns, table.entries, table.reached
    size = count = work = walked = 0
    best = _UNREACHED
    current, begin = root, rows[root].begin
    rows[root].key = limit if bottleneck else 0
    while size + len(columns) < len(heap):
        row = rows[current]
        for i in range(begin, row.end):
            distance, column = entries[i].distance, columns[np.uint32(entries[i].column)]
            key = _key_at(row, distance, bottleneck)
            if key >= best or (distance > limit and not bottleneck):
                break
            key += column.price
            if key < column.key and key < best:
                if column.key == _UNREACHED:
                    reached[count] = entries[i].column
                    count += 1
                column.key, column.reached_from, column.distance = key, current, distance
                rank = _FREE if column.row == _NONE else _MATCHED
                if rank == _FREE:
                    best = key
                size = push(heap, size, (key << _RANK_BITS) + rank, entries[i].column)
        work += 8 + (row.end - begin) // 2
        if row.radius < (_WHOLE_GRAPH if bottleneck else limit):
            key = _key_at(row, row.radius + 1, bottleneck)
            size = push(heap, size, (key << _RANK_BITS) + _RIM, current)

        while True:
            size, ranked, item = pop(heap, size)
            key, rank = ranked >> _RANK_BITS, ranked & ((1 << _RANK_BITS) - 1)
            if rank != _MATCHED or not columns[item].settled:
                break
        if rank == _FREE:
            return item, count, work + walked
        if rank == _MATCHED:
            columns[item].settled = True
            current = columns[item].row
            rows[current].key, begin = key, rows[current].begin
        elif table.used[0] + len(columns) <= len(entries) and walked < WORK_PER_CALL:
            current, row = item, rows[item]
            listed = row.end - row.begin
            furthest = key + key // 4 + 1 if bottleneck else limit
            walked += _list_columns(table, current, min(2 * row.radius + 4, furthest))
            begin = row.begin + listed
        else:
            return _NONE, count, work + walked
    return _HEAP_FULL, count, work + walked


@subkernel
def _key_at(row: Any, distance: int, bottleneck: bool) -> int:
    """The key of a column at this distance from a settled row, before the column's price."""
    if bottleneck:
        return int(max(row.key, distance))
    return int(row.key + 2 * distance + (distance > 0) - row.price)


@subkernel
def _list_columns(table: _Pairing, index: int, radius: int) -> int:
    """List a row anew, by breadth-first search; return the number of nodes visited.

    The queue needs n + 1 entries, because a node is written before it is known to be new.
    Unsigned indices save Numba's test for negative ones, which is a fifth of the time here.
    """
    first, neighbour = table.graph
    entries, queue, seen, column_at = table.entries, table.queue, table.seen, table.column_at
    row = table.rows[index]
    end = row.begin = table.used[0]
    queue[0], seen[row.node] = row.node, True
    head, tail, distance = 0, 1, 0
    while head < tail:
        level_end = tail
        for i in range(head, level_end):
            node = np.uint32(queue[i])
            if column_at[node] != _NONE:
                entries[end].column, entries[end].distance = column_at[node], distance
                end += 1
            if distance < radius:
                for arc in range(np.uint64(first[node]), np.uint64(first[node + 1])):
                    other = queue[np.uint32(tail)] = np.uint32(neighbour[arc])
                    tail += not seen[other]
                    seen[other] = True
        head, distance = level_end, distance + 1
    for i in range(tail):
        seen[np.uint32(queue[i])] = False
    row.end = table.used[0] = end
    row.radius = radius if distance > radius else _WHOLE_GRAPH
    return tail


@subkernel
def _reprice(table: _Pairing, count: int, root: int, length: int) -> None:
    """Keep every reduced cost at 0 or more, and make it 0 along the path just found."""
    table.rows[root].price = length
    for i in range(count):
        column = table.columns[table.reached[i]]
        if column.settled:
            column.price += length - column.key
            table.rows[column.row].price += length - column.key


@subkernel
def _flip_path(table: _Pairing, end: int) -> None:
    while end != _NONE:
        column = table.columns[end]
        row = table.rows[column.reached_from]
        column.row, row.distance = column.reached_from, column.distance
        row.column, end = end, row.column
