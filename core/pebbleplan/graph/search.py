"""The dual step: move the potentials until tight paths join the excesses to the deficits."""

from typing import NamedTuple

import numpy as np

from pebbleplan.arrays import Bytes, Nodes
from pebbleplan.graph.network import INWARD, OUTWARD, Indices, Network
from pebbleplan.jit import kernel

FAR = 2**31 - 1


class Search(NamedTuple):
    """What a search reached."""

    order: Indices
    """The nodes, nearest first."""
    hops: Nodes
    """For each node, the arcs on its tight path from a root; FAR if it was not reached."""
    found: int
    """How many of the nodes have an imbalance opposite to the roots'."""


def tighten(network: Network, sign: int) -> Search:
    """Search from every node whose excess has this sign, until all of the other sign are reached.

    Dijkstra's algorithm on reduced costs, with Dial's buckets: O(n + edges). Sign 1 searches along
    the arcs and sign −1 against them. Distances are added to the potentials, which keeps the
    network's rules and makes every shortest path tight.
    """
    first, head, _, ways, flow, excess, potential = network
    return Search(*_tighten(first, head, ways, flow, excess, potential, sign))


@kernel
def _tighten(
    first: Indices,
    head: Indices,
    ways: Bytes,
    flow: Nodes,
    excess: Nodes,
    potential: Nodes,
    sign: int,
) -> tuple[Indices, Nodes, int]:
    size = len(excess)
    distance = np.full(size, FAR, np.int32)
    hops = np.full(size, FAR, np.int32)
    order = np.empty(size + 1, np.uint32)
    reached = wanted = lowest = highest = 0
    for v in range(size):
        wanted += sign * excess[v] < 0
        lowest, highest = min(lowest, potential[v]), max(highest, potential[v])
    for v in range(size):
        if sign * excess[v] > 0:
            distance[v] = hops[v] = 0
            order[reached] = v
            reached += 1

    bucket = np.zeros(size + highest - lowest + 2, np.uint32)
    entry = np.empty(len(head) + 2, np.uint32)
    below = np.empty(len(head) + 2, np.uint32)
    taken = np.zeros(size, np.bool_)
    way = OUTWARD if sign > 0 else INWARD
    level = last_level = scanned = found = 0
    filed = entries = 1
    while True:
        while scanned < reached:
            u = order[np.uint64(scanned)]
            scanned += 1
            found += sign * excess[u] < 0
            base, next_hop = level + sign * potential[u], hops[u] + 1
            for arc in range(np.uint64(first[u]), np.uint64(first[u + 1])):
                v = head[arc]
                cost = 1 if ways[arc] & way else 2**40
                cost = -1 if sign * flow[arc] < 0 else cost
                offer, known = base + cost - sign * potential[v], distance[v]
                better = offer < known
                distance[v] = min(offer, known)
                hops[v] += better * (next_hop - hops[v])
                order[np.uint64(reached)] = entry[np.uint64(entries)] = v
                reached += better & (offer == level)
                entries += better & (offer != level)
        if found == wanted:
            break
        for i in range(filed, entries):
            later = distance[entry[i]]
            if later > level:
                entry[filed], below[filed], bucket[later] = entry[i], bucket[later], filed
                filed += 1
                last_level = max(last_level, later)
        entries = filed
        if level == last_level:
            break
        level += 1
        i = bucket[level]
        while i:
            v = entry[i]
            order[reached] = v
            reached += (distance[v] == level) & ~taken[v]
            taken[v] = True
            i = below[i]
    for v in range(size):
        hops[v] = hops[v] if distance[v] <= level else FAR
        potential[v] += sign * (min(distance[v], level) - level)
    return order[:reached], hops, found
