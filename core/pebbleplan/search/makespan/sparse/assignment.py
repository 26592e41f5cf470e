"""Who should go where, if pebbles could pass through one another.

Starts are matched to targets, with time reversed if targets are fewer. A start lists only the
targets within its radius, which grows when a search reaches its *frontier*.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pebbleplan.graph.adjacency import Adjacency
from pebbleplan.graph.breadth_first import (
    EVERYWHERE,
    BreadthFirst,
    add_source,
    clear,
    measure,
    new_search,
)
from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.kernels.jit import fused, kernel, subkernel
from pebbleplan.search.budget import WORK_PER_CALL, Budget
from pebbleplan.search.heap import pop, push
from pebbleplan.search.makespan.bounds import Bound, bound_of
from pebbleplan.search.makespan.network import Network

_NONE, _HEAP_FULL = -1, -2
_WHOLE_GRAPH = 2**31 - 2
_UNREACHED = 2**62

_FEW_SPARES = 0.01
"""With more for each start, prices begin at 0: a target left free adds its price to the sum."""

# Among equal keys, a search takes a free target, then a start's frontier, then a matched target.
_FREE, _FRONTIER, _MATCHED = range(3)
_RANK_BITS = 5
_MOST_WEAR = (1 << _RANK_BITS) - 1 - _MATCHED
"""A matched target's rank rises with its *wear*, the searches that have settled it. So a search
tries new ground first, and not the parts that earlier ones have emptied of free targets."""

_NEARBY = np.dtype([("target", np.int32), ("distance", np.int32)])
_DUAL = [(name, np.int64) for name in ("price", "key", "forced")]
"""`forced` is the last limit that this start or target had a part in raising."""
_START = np.dtype(
    _DUAL + [(name, np.int32) for name in ("node", "begin", "end", "radius", "target", "distance")]
)
_TARGET = np.dtype(
    _DUAL
    + [(name, np.int32) for name in ("start", "reached_from", "distance")]
    + [(name, np.int16) for name in ("settled", "wear")]
)
_TALLY = np.dtype(
    [(name, np.int64) for name in ("limit", "matched", "nearby", "heap", "reached", "best", "work")]
)
"""The longest pair allowed; how full the arrays are; and the least key of a free target."""


class _Matching(NamedTuple):
    """Start s lists `nearby[s.begin:s.end]`, nearest first: every target within `s.radius`."""

    starts: NDArray[Any]
    targets: NDArray[Any]
    nearby: NDArray[Any]
    heap: Counts
    reached: Nodes
    """The targets that the present search has given a key, each once."""
    tally: NDArray[Any]


class _Surroundings(NamedTuple):
    graph: Adjacency
    search: BreadthFirst
    target_at: Nodes


class Assignment:
    """The Hungarian method by shortest augmenting paths, O(k³ log k) at worst. Needs a solution."""

    def __init__(self, network: Network, potential: Nodes, budget: Budget) -> None:
        """`potential` is that of the fewest moves. It bears only on the time taken."""
        self._is_reversed, self._budget = network.has_spare_pebbles, budget
        self._network = network = network.reversed() if self._is_reversed else network
        self._levels = potential[network.targets] * np.int64(-1 if self._is_reversed else 1)
        count, target_at = len(network.targets), np.full(network.size, _NONE, np.int32)
        target_at[network.targets] = np.arange(count)
        self._around = _Surroundings(network.onward, new_search(network.size), target_at)
        starts, targets = np.zeros(len(network.starts), _START), np.zeros(count, _TARGET)
        starts["node"], starts["radius"], targets["key"] = network.starts, -1, _UNREACHED
        nearby, heap = np.empty(64 * count + 64, _NEARBY), np.empty(4 * count + 64, np.int64)
        reached, tally = np.empty(count, np.int32), np.zeros(1, _TALLY)
        self._matching = _Matching(starts, targets, nearby, heap, reached, tally)

    def bottlenecks(self, lower: int) -> Iterator[Bound]:
        """Bounds above `lower`, up to the least distance within which all can be paired.

        The starts that forced a rise have too few targets within a shorter distance (Hall's
        theorem). So those targets and the other starts meet every shorter walk.
        """
        for limit in self._match(lower, bottleneck=True):
            if limit > lower:
                lower, starts, targets = limit, self._matching.starts, self._matching.targets
                others = starts["node"][starts["forced"] != limit]
                too_few = self._network.targets[targets["forced"] == limit]
                bound = bound_of(limit, (others, 0), (too_few, limit - 1))
                yield bound.reversed() if self._is_reversed else bound

    def shortest(self, limit: int) -> tuple[Nodes, Nodes]:
        """Starts and their targets, the nearest pair first and none further apart than `limit`.

        The sum of distances is near the least: ties, and a little more, go to pebbles that stay.
        """
        starts, targets = self._matching[:2]
        if len(targets) - len(starts) <= _FEW_SPARES * len(starts):
            # Any prices will do to begin with, and those of the fewest moves are nearly right.
            margin = np.sort(self._levels)[len(starts) - 1]
            targets["price"] = 2 * np.maximum(margin - self._levels, 0)
        for _ in self._match(limit, bottleneck=False):
            pass
        starts = starts.take(np.argsort(starts["distance"], kind="stable"))
        ends = starts["node"].copy(), self._network.targets[starts["target"]]
        return ends[::-1] if self._is_reversed else ends

    def _match(self, limit: int, bottleneck: bool) -> Iterator[int]:
        starts, targets, nearby, heap, _, (tally,) = self._matching
        starts["target"] = targets["start"] = _NONE
        tally["limit"], tally["matched"], targets["wear"] = limit, 0, 0
        while tally["matched"] < len(starts):
            tally["work"] = 0
            outcome = _match_starts(self._matching, self._around, bottleneck)
            yield int(tally["limit"])
            self._budget.check_in(int(tally["work"]))
            if outcome == _HEAP_FULL:
                heap = self._budget.doubled(heap, nearby)
            elif tally["nearby"] + len(targets) > len(nearby):
                nearby = self._budget.doubled(nearby, heap)
            self._matching = self._matching._replace(nearby=nearby, heap=heap)


@kernel
def _match_starts(matching: _Matching, around: _Surroundings, bottleneck: bool) -> int:
    """Match some more starts, in order. Returns the outcome of the last search."""
    targets, tally, end = matching.targets, matching.tally[0], 0
    while tally.matched < len(matching.starts) and tally.work < WORK_PER_CALL and end >= 0:
        end = _search(matching, around, bottleneck)
        if end >= 0:
            if not bottleneck:
                _reprice(matching, targets[end].key)
            elif targets[end].key > tally.limit:
                _raise_limit(matching, targets[end].key)
            _flip_path(matching.starts, targets, end)
            tally.matched += 1
        for i in range(tally.reached):
            target = targets[matching.reached[i]]
            target.wear = min(target.wear + target.settled, _MOST_WEAR)
            target.key, target.settled = _UNREACHED, False
    return end


@fused
def _search(matching: _Matching, around: _Surroundings, bottleneck: bool) -> int:
    """Dijkstra's search from the first start that is not matched, for a free target to return.

    A path's key is its longest pair, but at least the limit, in a bottleneck search. Otherwise it
    is the sum of the reduced costs, and pairs longer than the limit do not exist. After much
    listing, or when the lists are full, the search returns _NONE, to be begun again.

    A scan pushes each target once at most and a frontier, and a list has each target once at most.
    """
    starts, targets, nearby, heap, _, tallies = matching
    tally, walked = tallies[0], 0
    tally.heap, tally.reached, tally.best = 0, 0, _UNREACHED
    current, scanned = tally.matched, 0
    starts[current].key = tally.limit if bottleneck else 0
    while tally.heap + len(targets) < len(heap):
        _scan(matching, current, scanned, bottleneck)
        rank, key, item = _pop_unsettled(heap, targets, tally)
        if rank == _FREE:
            return item
        if rank == _MATCHED:
            targets[item].settled, current, scanned = True, targets[item].start, 0
            starts[current].key = key
        elif tally.nearby + len(targets) <= len(nearby) and walked < WORK_PER_CALL:
            current, start = item, starts[item]
            scanned, furthest = start.end - start.begin, key + key // 4 + 1
            radius = min(2 * start.radius + 4, furthest if bottleneck else tally.limit)
            walked += _list_targets(around, nearby, tally, start, radius)
        else:
            return _NONE
    return _HEAP_FULL


@fused
def _scan(matching: _Matching, current: int, skipped: int, bottleneck: bool) -> None:
    """Offer a start's targets a key. Its frontier gets one that no unlisted target can beat."""
    start, tally, heap = matching.starts[current], matching.tally[0], matching.heap
    for i in range(start.begin + skipped, start.end):
        index, distance = matching.nearby[i].target, matching.nearby[i].distance
        key, target = _key_at(start, distance, bottleneck), matching.targets[np.uint32(index)]
        if key >= tally.best or (distance > tally.limit and not bottleneck):
            break
        key += target.price
        if key < target.key and key < tally.best:
            if target.key == _UNREACHED:
                matching.reached[tally.reached] = index
                tally.reached += 1
            target.key, target.reached_from, target.distance = key, current, distance
            rank = _FREE if target.start == _NONE else _MATCHED + target.wear
            if rank == _FREE:
                tally.best = key
            tally.heap = push(heap, tally.heap, (key << _RANK_BITS) + rank, index)
    tally.work += 8 + (start.end - start.begin - skipped) // 2
    if start.radius < (_WHOLE_GRAPH if bottleneck else tally.limit):
        key = _key_at(start, start.radius + 1, bottleneck)
        tally.heap = push(heap, tally.heap, (key << _RANK_BITS) + _FRONTIER, current)


@subkernel
def _pop_unsettled(heap: Counts, targets: NDArray[Any], tally: Any) -> tuple[int, int, int]:
    """The rank, the key and the number of the nearest frontier or target that is not settled."""
    while True:
        tally.heap, ranked, item = pop(heap, tally.heap)
        rank = min(ranked & ((1 << _RANK_BITS) - 1), _MATCHED)
        if rank != _MATCHED or not targets[item].settled:
            return rank, ranked >> _RANK_BITS, item


@subkernel
def _key_at(start: Any, distance: int, bottleneck: bool) -> int:
    """The key of a target at this distance from a settled start, before the target's price."""
    if bottleneck:
        return int(max(start.key, distance))
    return int(start.key + 2 * distance + (distance > 0) - start.price)


@subkernel
def _list_targets(
    around: _Surroundings, nearby: NDArray[Any], tally: Any, start: Any, radius: int
) -> int:
    """List a start's targets anew. Returns the number of nodes within the radius."""
    distance, queue, ends = search = around.search
    clear(search)
    add_source(search, start.node)
    measure(search, around.graph, EVERYWHERE, radius)
    end = start.begin = tally.nearby
    for i in range(ends[1]):
        node = np.uint32(queue[i])
        if around.target_at[node] != _NONE:
            nearby[end].target, nearby[end].distance = around.target_at[node], distance[node]
            end += 1
    start.end = tally.nearby = end
    start.radius = radius if distance[queue[ends[1] - 1]] == radius else _WHOLE_GRAPH
    tally.work += ends[1]
    return int(ends[1])


@subkernel
def _raise_limit(matching: _Matching, limit: int) -> None:
    """Mark the starts and the targets that the search reached within less."""
    tally = matching.tally[0]
    tally.limit = matching.starts[tally.matched].forced = limit
    for i in range(tally.reached):
        target = matching.targets[matching.reached[i]]
        if target.key < limit:
            target.forced = matching.starts[target.start].forced = limit


@subkernel
def _reprice(matching: _Matching, length: int) -> None:
    """Keep every reduced cost at 0 or more, and make it 0 along the path just found."""
    matching.starts[matching.tally[0].matched].price = length
    for i in range(matching.tally[0].reached):
        target = matching.targets[matching.reached[i]]
        if target.settled:
            target.price += length - target.key
            matching.starts[target.start].price += length - target.key


@subkernel
def _flip_path(starts: NDArray[Any], targets: NDArray[Any], end: int) -> None:
    while end != _NONE:
        target = targets[end]
        start = starts[target.reached_from]
        target.start, start.distance = target.reached_from, target.distance
        start.target, end = end, start.target
