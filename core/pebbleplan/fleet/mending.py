"""Keeps a fleet's crossings a cheapest flow while pebbles, targets and nodes come and go.

A pebble may end on any node, and earns that node's *prize* there. Each node has a potential, which
is what one more pebble on it would be worth. The flow costs least, net of prizes, as long as

- no open arc raises the potential by more than its cost, and one with crossings by just that;
- a pebble ends on each node whose prize is above its potential, and on none whose prize is below.

A release keeps both true. A change is made so that they stay true as well, at the price of an
*excess*: here + in − out − end is no longer 0 at some nodes. Successive shortest paths (Ahuja,
Magnanti and Orlin, Network Flows, 9.7) then remove it, and mostly look only nearby.
"""

from typing import NamedTuple

import numpy as np

from pebbleplan.fleet.heaps import Heaps, empty_heaps, least_key, pop, push
from pebbleplan.fleet.network import NO_WAY, Network
from pebbleplan.fleet.potentials import fit_potentials
from pebbleplan.fleet.rule import Traffic, add_crossings
from pebbleplan.kernels.arrays import Counts, Flags, Nodes
from pebbleplan.kernels.jit import inlined, kernel, subkernel

_FAR = 2**62


class Balance(NamedTuple):
    """Each array has an entry for each node."""

    is_end: Flags
    is_shut: Flags
    """No arc into such a node is open."""
    prize: Counts
    potential: Counts
    excess: Counts
    capacity: int
    """That of every open arc: more than all the pebbles, so that no cheapest flow fills it."""


class _Search(NamedTuple):
    distance: Counts
    """For each node, in reduced costs. Between searches, all are `_FAR`."""
    via: Counts
    """For each node, the arc that it was reached by."""
    settled: Nodes
    """A node is settled once, so n fit."""
    offers: Counts
    """Pairs of a greater distance and a node, found since the search reached its current one."""
    frontier: Heaps
    """Earlier offers. A node is scanned once, so both need an entry for each arc."""


class Mender:
    """`traffic` has the arcs of `network`, and its crossings take the pebbles to `is_end`.

    Shut any nodes, and then `start`. After that or any change, call `mend` before the next release.
    """

    def __init__(self, network: Network, traffic: Traffic, is_end: Flags) -> None:
        size = len(is_end)
        prize, potential, excess = np.zeros((3, size), np.int64)
        self._network, self._traffic = network, traffic
        self._balance = Balance(
            is_end, np.zeros(size, np.bool_), prize, potential, excess, len(traffic.front) + 1
        )
        self._search = _Search(
            np.full(size, _FAR),
            np.empty(size, np.int64),
            np.empty(size, np.int32),
            np.empty((len(network.arcs), 2), np.int64),
            empty_heaps(np.array([len(network.arcs)])),
        )

    def start(self, targets: Nodes, prizes: Counts) -> None:
        """Keep the crossings if potentials show them to be the cheapest to their ends."""
        is_end, _, prize, potential, excess, _ = self._balance
        prize[targets] = prizes
        potential[:] = np.where(is_end, prize, prize.max(initial=0))
        costs = _residual_costs(self._network, self._traffic, self._balance)
        if not fit_potentials(self._network, costs, potential):
            potential[:] = 0
            _drop_crossings(self._traffic, excess)
        self.set_prizes(np.arange(len(prize), dtype=np.int32), prize)

    def add_pebbles(self, node: int, count: int) -> None:
        """One more pebble to plan for, or with −1 one less."""
        self._balance.excess[node] += count

    def set_prizes(self, nodes: Nodes, prizes: Counts | int) -> None:
        is_end, _, prize, potential, excess, _ = self._balance
        prize[nodes], was_end = prizes, is_end[nodes]
        is_end[nodes] = np.where(prizes == potential[nodes], was_end, prizes > potential[nodes])
        excess[nodes] += was_end.astype(np.int64) - is_end[nodes]

    def set_shut(self, nodes: Nodes, is_shut: Flags) -> None:
        self._balance.is_shut[nodes] = is_shut
        _refit_arcs(self._network, self._traffic, self._balance, nodes)

    def mend(self) -> None:
        """At worst O(edges · log n) for each pebble that a change has displaced."""
        sources = np.flatnonzero(self._balance.excess != 0)
        _mend(self._network, self._traffic, self._balance, self._search, sources)

    def take_path(self, target: int) -> list[int]:
        """Take out the crossings by which a pebble comes to `target`, and plan as if it were there.

        One must end there, and none be there. The path begins at a pebble, and meets no other.
        """
        nodes = self._search.settled
        count = _take_path(self._network, self._traffic, target, nodes)
        return list(reversed(nodes[:count].tolist()))


def _residual_costs(network: Network, traffic: Traffic, balance: Balance) -> Counts:
    """As `_residual_cost`, for every arc, while none is full."""
    is_open = (network.cost != NO_WAY) & ~balance.is_shut[network.arcs[:, 1]]
    costs, back = np.where(is_open, network.cost, _FAR), network.twin[traffic.left > 0]
    costs[back] = -network.cost[network.twin[back]]
    return costs


@kernel
def _drop_crossings(traffic: Traffic, excess: Counts) -> None:
    for arc in np.flatnonzero(traffic.left):
        _add_excess_crossings(traffic, excess, int(arc), -traffic.left[arc])


@subkernel
def _add_excess_crossings(traffic: Traffic, excess: Counts, arc: int, amount: int) -> None:
    add_crossings(traffic, arc, amount)
    excess[traffic.arcs[arc, 0]] -= amount
    excess[traffic.arcs[arc, 1]] += amount


@kernel
def _refit_arcs(network: Network, traffic: Traffic, balance: Balance, nodes: Nodes) -> None:
    """Empty the arcs into the nodes that are shut. Into the others, fill any that is too cheap."""
    for head in nodes:
        for back in range(network.first[head], network.first[head + 1]):
            arc, tail = network.twin[back], network.arcs[back, 1]
            amount = 0
            if balance.is_shut[head]:
                amount = -traffic.left[arc]
            elif NO_WAY < network.cost[arc] < balance.potential[head] - balance.potential[tail]:
                amount = balance.capacity - traffic.left[arc]
            if amount:
                _add_excess_crossings(traffic, balance.excess, arc, amount)


@kernel
def _mend(
    network: Network, traffic: Traffic, balance: Balance, search: _Search, sources: Counts
) -> None:
    """Send each excess forward, with `sign` 1, and draw each deficit from behind, with −1."""
    for source in sources:
        while balance.excess[source]:
            sign = 1 if balance.excess[source] > 0 else -1
            goal = _find_goal(network, traffic.left, balance, search, source, sign)
            _augment(network, traffic, balance, search.via, source, goal)


@subkernel
def _find_goal(
    network: Network, left: Counts, balance: Balance, search: _Search, source: int, sign: int
) -> int:
    """Dijkstra's algorithm, up to the node that takes a unit of excess at the least reduced cost.

    There is one, since every pebble could stay where it is. The potentials shift, so that the way
    there costs nothing. Most nodes are reached at no reduced cost, and never enter the heap.
    """
    goal, least = source, _FAR
    search.distance[source], search.settled[0], scanned, count, offered = 0, source, 0, 1, 0
    while scanned < count:
        node = search.settled[scanned]
        level = search.distance[node]
        scanned += 1
        total = level + _stopping_cost(balance, node, sign)
        if total < least:
            goal, least = node, total
        if least == level:
            break
        for arc in range(np.uint32(network.first[node]), np.uint32(network.first[node + 1])):
            head = np.uint32(network.arcs[arc, 1])
            if search.distance[head] <= level:
                continue
            cost = _residual_cost(network, left, balance, _along(network, arc, sign))
            offer = level + cost + sign * (balance.potential[node] - balance.potential[head])
            if cost != _FAR and offer < search.distance[head]:
                search.distance[head], search.via[head] = offer, arc
                search.settled[count] = head
                search.offers[offered, 0], search.offers[offered, 1] = offer, head
                count += offer == level
                offered += offer != level
        if scanned == count:
            count, offered = _settle_nearest(search, count, offered, least), 0
    for i in range(offered):
        push(search.frontier, 0, search.offers[i, 0], search.offers[i, 1])
    _shift_potentials(balance.potential, search, count, least, sign)
    return goal


@subkernel
def _settle_nearest(search: _Search, count: int, offered: int, limit: int) -> int:
    """Settle the nodes with the least offer, if it is below `limit`. Returns the new count."""
    frontier = search.frontier
    for i in range(offered):
        offer, node = search.offers[i, 0], search.offers[i, 1]
        if offer == search.distance[node]:
            push(frontier, 0, offer, node)
    while frontier.size[0] and least_key(frontier, 0) < limit:
        key, node = least_key(frontier, 0), pop(frontier, 0)
        if key == search.distance[node]:
            search.settled[count], limit = node, key + 1
            count += 1
    return count


@subkernel
def _shift_potentials(
    potential: Counts, search: _Search, count: int, level: int, sign: int
) -> None:
    """Move each settled node's by how much nearer it is than `level`, and clear the search."""
    for node in search.settled[:count]:
        potential[node] -= sign * (level - search.distance[node])
        search.distance[node] = _FAR
    for i in range(search.frontier.size[0]):
        search.distance[search.frontier.entries[i, 1]] = _FAR
    search.frontier.size[0] = 0


@inlined
def _stopping_cost(balance: Balance, node: int, sign: int) -> int:
    """A path may stop at an opposite excess, or where one pebble more, or less, can end."""
    if sign * balance.excess[node] < 0:
        return 0
    if balance.is_end[node] == (sign < 0):
        return int(sign * (balance.potential[node] - balance.prize[node]))
    return _FAR


@inlined
def _along(network: Network, arc: int, sign: int) -> int:
    """The arc that pebbles follow, where a search in this direction takes `arc`."""
    return int(np.uint32(arc) if sign > 0 else network.twin[arc])


@inlined
def _residual_cost(network: Network, left: Counts, balance: Balance, arc: int) -> int:
    """Of one more pebble along an arc, which takes back a crossing the other way if it can."""
    back = network.twin[arc]
    if left[back]:
        return -int(network.cost[back])
    is_open = network.cost[arc] != NO_WAY and not balance.is_shut[network.arcs[arc, 1]]
    return int(network.cost[arc]) if is_open and left[arc] < balance.capacity else _FAR


@subkernel
def _augment(
    network: Network, traffic: Traffic, balance: Balance, via: Counts, source: int, goal: int
) -> None:
    """Move as much of the source's excess as the goal and the path to it take."""
    excess, left, sign = balance.excess, traffic.left, 1 if balance.excess[source] > 0 else -1
    if sign * excess[goal] >= 0:
        balance.is_end[goal] = sign > 0
        excess[goal] -= sign
        if goal == source:
            return
    amount, v = min(sign * excess[source], max(-sign * excess[goal], 1)), goal
    while v != source:
        arc = _along(network, via[v], sign)
        amount = min(amount, left[network.twin[arc]] or balance.capacity - left[arc])
        v = network.arcs[via[v], 0]
    excess[source] -= sign * amount
    excess[goal] += sign * amount
    while goal != source:
        arc = _along(network, via[goal], sign)
        if left[network.twin[arc]]:
            add_crossings(traffic, network.twin[arc], -amount)
        else:
            add_crossings(traffic, arc, amount)
        goal = network.arcs[via[goal], 0]


@kernel
def _take_path(network: Network, traffic: Traffic, node: int, path: Nodes) -> int:
    """Follow crossings backwards up to a pebble; return how many nodes that wrote into `path`.

    A node without a pebble has as many crossings in as it passes on. They form no cycle, so n fit.
    """
    path[0], count = node, 1
    while traffic.holder[node] < 0 or traffic.front[traffic.holder[node]] != node:
        back = network.first[node]
        while not traffic.left[network.twin[back]]:
            back += 1
        add_crossings(traffic, network.twin[back], -1)
        path[count] = node = network.arcs[back, 1]
        count += 1
    return count
