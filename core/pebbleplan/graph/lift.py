"""The dual step: lift the nodes until a tight path leads from every excess to a deficit."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pebbleplan.graph.network import Indices, Network
from pebbleplan.kernels.arrays import Flags, Nodes
from pebbleplan.kernels.jit import kernel, prefetch

# Time goes on memory latency here, so all that the search asks of a node shares a cache line.
_NODE = np.dtype(
    [("first", np.uint32), ("height", np.int32), ("excess", np.int32), ("rise", np.int32)]
)
_Table: TypeAlias = Any
_Costs: TypeAlias = NDArray[np.int8]

_FAR = 2**31 - 1
_CLOSED = 0
_ONE = np.uint64(1)
_NEAR, _SOON, _LATER = np.uint64(4), np.uint64(12), np.uint64(24)


class Search:
    """Dijkstra's algorithm from all deficits at once, with Dial's buckets: O(n + edges) a run."""

    reached: Indices
    """What the last run reached. Each node is a deficit, or has a tight arc to an earlier one."""

    def __init__(self, network: Network) -> None:
        size, arcs = len(network.excess), len(network.head)
        self._network = network
        self._table = np.zeros(size + 1, _NODE)
        self._table["first"] = network.first
        self._cost = np.empty(arcs, np.int8)
        self._order = np.zeros(size + 1, np.uint32)
        # The heights are kept within a span of 2n, and a path adds at most n to a rise.
        self._span = int(np.ptp(network.height))
        self._bucket = np.zeros(3 * size + 1, np.uint32)
        self._entry, self._below = np.empty((2, arcs + 2), np.uint32)

    def lift(self) -> bool:
        """Raise each node by its distance from a deficit; say whether any excess reaches one.

        An arc's length is how far it is from being tight, so the network's rules still hold.
        """
        network = self._network
        if self._span > 2 * len(network.height):
            network.close_gaps()
            self._span = len(network.height)
        wanted = _load(
            self._table, self._cost, network.excess, network.height, network.flow, network.inward
        )
        queues = self._order, self._bucket, self._entry, self._below
        count, found, level = _search(self._table, network.head, self._cost, *queues, wanted)
        _raise(network.height, self._table, level)
        self._span += level
        self.reached = self._order[:count]
        return found > 0


@kernel
def _load(
    table: _Table, cost: _Costs, excess: Nodes, height: Nodes, flow: Nodes, inward: Flags
) -> int:
    """Price the way in along each arc's twin, and count the nodes that have an excess."""
    for arc in range(len(cost)):
        entering = 1 if inward[arc] else _CLOSED
        cost[arc] = -1 if flow[arc] > 0 else entering  # Taking a move back saves one.
    wanted = 0
    for v in range(len(excess)):
        table[v].height, table[v].excess = height[v], excess[v]
        table[v].rise = 0 if excess[v] < 0 else _FAR
        wanted += excess[v] > 0
    return wanted


@kernel
def _search(
    table: _Table,
    head: Indices,
    cost: _Costs,
    order: Indices,
    bucket: Indices,
    entry: Indices,
    below: Indices,
    wanted: int,
) -> tuple[int, int, int]:
    """Settle the nodes level by level, breadth first within one, until `wanted` excesses are found.

    A node offered the current level joins `order`. One offered a later level gets an `entry`, with
    the offer in `below`; the best is then filed in a list from `bucket[offer]` on through `below`.
    The loop over arcs has no branch to mispredict: it writes to both queues, and advances the right
    one. Returns the nodes reached, the excesses found and the last level.
    """

    def fetch_ahead(place: np.uint64, last: np.uint64) -> None:
        """As a node nears its turn, ask for its row, then its arcs, and then two neighbours."""
        soon, near = order[min(place + _SOON, last)], order[min(place + _NEAR, last)]
        prefetch(table, order[min(place + _LATER, last)])
        prefetch(head, table[soon].first)
        prefetch(cost, table[soon].first)
        begin, end = table[near].first, table[near + _ONE].first
        if begin < end:
            prefetch(table, head[begin])
            prefetch(table, head[end - _ONE])

    scanned = reached = np.uint64(0)
    filed = entries = _ONE
    level = last_level = found = 0
    for v in range(len(table) - 1):
        order[reached] = v
        reached += np.uint64(table[v].excess < 0)

    while True:
        while scanned < reached:
            fetch_ahead(scanned, reached - _ONE)
            u = order[scanned]
            scanned += _ONE
            found += table[u].excess > 0
            new_height = table[u].height + level
            for arc in range(np.uint64(table[u].first), np.uint64(table[u + _ONE].first)):
                neighbour = table[head[arc]]
                step = 2 * _FAR if cost[arc] == _CLOSED else cost[arc]
                offer = new_height + step - neighbour.height
                is_better = offer < neighbour.rise
                neighbour.rise = min(offer, neighbour.rise)
                order[reached], entry[entries], below[entries] = head[arc], head[arc], offer
                reached += np.uint64(is_better & (offer == level))
                entries += np.uint64(is_better & (offer != level))

        for i in range(filed, entries):
            rise = below[i]
            if rise == table[entry[i]].rise:
                entry[filed], below[filed], bucket[rise] = entry[i], bucket[rise], filed
                filed += _ONE
                last_level = max(last_level, rise)
        entries = filed
        if found == wanted or level == last_level:
            bucket[: last_level + 1] = 0
            return int(reached), found, level

        level += 1
        i = bucket[level]
        while i:
            order[reached] = entry[i]
            reached += np.uint64(table[entry[i]].rise == level)
            i = below[i]


@kernel
def _raise(height: Nodes, table: _Table, level: int) -> None:
    for v in range(len(height)):
        height[v] += min(table[v].rise, level)
