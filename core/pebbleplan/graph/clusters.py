"""Union-find, for the components and for an order of the nodes that keeps neighbours close."""

from typing import NamedTuple

import numpy as np

from pebbleplan.kernels.arrays import Nodes, Pairs
from pebbleplan.kernels.jit import in_place, subkernel

_GROWTH = 4


class Clusters(NamedTuple):
    component: Nodes
    """Each node's, numbered from 0 by lowest node."""
    place: Nodes
    """Each node's place in a line in which every cluster that ever formed is one run. So any short
    run is a compact region, as on a space-filling curve."""


class _Sets(NamedTuple):
    """Each array has an entry for each node. A cluster is led by its lowest node."""

    leader: Nodes
    members: Nodes
    joined: Nodes
    """For a former leader, the one whose cluster it joined."""
    offset: Nodes
    """And how many members that cluster had until then."""


def cluster(size: int, pairs: Pairs, limit: int = _GROWTH) -> Clusters:
    """Neighbouring clusters merge while they fit in a size `limit`, which grows with each pass.

    O(n + edges log n), and about linear on a map.
    """
    leader, ones = np.arange(size, dtype=np.int32), np.ones(size, np.int32)
    sets = _Sets(leader, ones, leader.copy(), np.empty_like(leader))
    between = np.empty_like(pairs)
    while len(pairs):
        pairs, limit = between[: _unite(sets, pairs, limit, between)], limit * _GROWTH
    _line_up(sets)
    return Clusters(sets.joined, sets.offset)


@in_place
def _unite(sets: _Sets, pairs: Pairs, limit: int, between: Pairs) -> int:
    """Copy the pairs that are still apart to `between`, which may be `pairs`. Say how many."""
    leader, members, joined, offset = sets
    apart = 0
    for i in range(len(pairs)):
        u, v = _find(leader, np.uint32(pairs[i, 0])), _find(leader, np.uint32(pairs[i, 1]))
        if u > v:
            u, v = v, u
        if u == v:
            continue
        if members[u] + members[v] <= limit:
            leader[v], joined[v], offset[v] = u, u, members[u]
            members[u] += members[v]
        else:
            between[apart, 0], between[apart, 1] = u, v
            apart += 1
    return apart


@subkernel
def _find(leader: Nodes, v: np.uint32) -> np.uint32:
    """With path halving."""
    while leader[v] != v:
        leader[v] = leader[np.uint32(leader[v])]
        v = np.uint32(leader[v])
    return v


@in_place
def _line_up(sets: _Sets) -> None:
    """Turn `joined` into components and `offset` into places. A node only joins a lower one."""
    _, members, joined, offset = sets
    components = placed = 0
    for v in range(len(joined)):
        if joined[v] == v:
            joined[v], offset[v] = components, placed
            components, placed = components + 1, placed + members[v]
        else:
            joined[v], offset[v] = joined[joined[v]], offset[v] + offset[joined[v]]
