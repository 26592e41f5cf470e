"""Chooses the spares of a forest so that the other pebbles travel least. O(n + k log² k).

Say that targets are spare; spare pebbles are the mirror image. A subtree's least cost is a convex
function of the number of its targets that get a pebble, and each target stands for one slope of it.
Subtrees combine by merging their sorted slopes. If p pebbles start below an edge, the p least
slopes are *taken*: each saves a pebble the way up, so the edge's cost comes off them. The others
are *free*: each brings a pebble down, so the cost is added. Those still free at a root are spare.
"""

from typing import Any, NamedTuple

import numpy as np

from pebbleplan.kernels.arrays import Counts, Flags, Nodes
from pebbleplan.kernels.jit import AHEAD, in_place, prefetch, subkernel
from pebbleplan.tree.rooting import Rooting

_NONE = 0
_SLOPE = np.dtype([("key", np.int64), ("child", np.uint32), ("sibling", np.uint32)])
"""An entry of a pairing heap, with the least key on top. The key is the slope, negated if it is
taken, plus the depth of the subtree. So going up an edge changes no key."""
_SUBTREE = np.dtype([("taken", np.uint32), ("free", np.uint32), ("waiting", np.int32)])
"""The tops of a subtree's two heaps, and the number of its pebbles that have no target yet."""


class _Preorder(NamedTuple):
    """The forest, numbered so that a subtree is one run of memory. Above a root is node −1."""

    parent: Nodes
    cost: Counts
    """Of the edge above each node."""
    demand: Nodes
    """At first each node's own: 1 for a target and −1 for a pebble."""


def choose_spares(rooting: Rooting, cost_above: Counts | None = None) -> tuple[Nodes, Counts]:
    """The spare targets or starts, and a potential that proves the choice best.

    An edge costs 1, or `cost_above` its lower node. No tree may lack what the forest has to spare.
    """
    own = rooting.target.view(np.int8) - rooting.pebble.view(np.int8)
    sign = 1 if own.sum() > 0 else -1
    node, parent = np.empty((2, len(own)), np.int32)
    size = np.append(rooting.sizes(), np.int32(-1))
    _number_in_preorder(rooting.order, rooting.above, size, np.zeros_like(size), node, parent)
    cost = np.ones(len(own), np.int64) if cost_above is None else cost_above.take(node)
    forest = _Preorder(parent, cost, (sign * own).take(node).astype(np.int32))

    targets = np.flatnonzero(forest.demand > 0)
    slopes, is_free = np.zeros(len(targets) + 1, _SLOPE), np.ones(len(targets) + 1, np.bool_)
    distance = np.zeros(len(own) + 1, np.int64)
    _merge_slopes(forest, distance, np.zeros(len(own) + 1, _SUBTREE), slopes, is_free)
    spares = targets[is_free[1:]]

    distance[:] = int(cost.max()) * len(own)
    forest.demand[spares] = distance[spares] = 0
    _measure_to_spares(forest, distance)
    potential = np.empty(len(own), np.int64)
    potential[node] = distance[:-1]
    potential *= -sign
    return node[spares], potential


@in_place
def _number_in_preorder(
    order: Nodes, above: Nodes, size: Nodes, following: Nodes, node: Nodes, parent: Nodes
) -> None:
    """Parents first, each subtree's `size` turns into its new number, and its next child's follows.

    Those two arrays have a last entry above the roots.
    """
    for i in range(len(order) - 1, -1, -1):
        for ahead in (order[max(i - AHEAD, 0)], above[max(i - AHEAD, 0)]):
            prefetch(size, ahead)
            prefetch(following, ahead)
        v, number = order[i], following[above[i]]
        following[above[i]] += size[v]
        size[v], following[v] = number, number + 1
        node[number], parent[number] = v, size[above[i]]


@in_place
def _merge_slopes(
    forest: _Preorder, depth: Counts, subtrees: Any, slopes: Any, is_free: Flags
) -> None:
    """From the leaves up. The targets have the slopes from 1 on, in their order.

    `depth` and `subtrees` come as a zero for each node, and one more above the roots.
    """
    parent, cost, demand = forest
    for v in range(len(parent)):
        depth[v] = depth[parent[v]] + cost[v]
    slope = len(slopes)
    for v in range(len(parent) - 1, -1, -1):
        own, above = subtrees[v], subtrees[parent[v]]
        if demand[v] > 0:
            slope -= 1
            slopes[slope].key = depth[v]
            own.free = _meld(slopes, own.free, np.uint32(slope))
        own.waiting += demand[v] < 0
        _take_least(own, slopes, is_free, depth[v])
        above.taken = _meld(slopes, above.taken, own.taken)
        above.free = _meld(slopes, above.free, own.free)
        above.waiting += own.waiting


@subkernel
def _take_least(subtree: Any, slopes: Any, is_free: Flags, depth: int) -> None:
    """Take free slopes for as long as a pebble is waiting, or has taken a greater one."""
    while subtree.free != _NONE:
        least, greatest = subtree.free, subtree.taken
        if subtree.waiting:
            subtree.waiting -= 1
            subtree.free = _pop(slopes, least)
        elif greatest != _NONE and slopes[least].key - depth < depth - slopes[greatest].key:
            subtree.free, subtree.taken = _pop(slopes, least), _pop(slopes, greatest)
            slopes[greatest].key, is_free[greatest] = 2 * depth - slopes[greatest].key, True
            subtree.free = _meld(slopes, subtree.free, greatest)
        else:
            return
        slopes[least].key, is_free[least] = 2 * depth - slopes[least].key, False
        subtree.taken = _meld(slopes, subtree.taken, least)


@subkernel
def _meld(slopes: Any, one: np.uint32, other: np.uint32) -> np.uint32:
    """Join two heaps; return the new top."""
    if one == _NONE or other == _NONE:
        return max(one, other)
    if slopes[other].key < slopes[one].key:
        one, other = other, one
    slopes[other].sibling, slopes[one].child = slopes[one].child, other
    return one


@subkernel
def _pop(slopes: Any, top: np.uint32) -> np.uint32:
    """Detach the top. Meld its children in pairs, then those last to first; return their top."""
    child, slopes[top].child = slopes[top].child, _NONE
    pairs = melded = np.uint32(_NONE)
    while child != _NONE:
        second = slopes[child].sibling
        third = slopes[second].sibling
        pair = _meld(slopes, child, second)
        slopes[pair].sibling, pairs, child = pairs, pair, third
    while pairs != _NONE:
        pair, pairs = pairs, slopes[pairs].sibling
        melded = _meld(slopes, melded, pair)
    return melded


@in_place
def _measure_to_spares(forest: _Preorder, distance: Counts) -> None:
    """Lower each `distance` to that of the way to a spare target, in the residual graph.

    There, going against the flow takes a move back. A way leads up and then down, so two passes do.
    """
    parent, cost, demand = forest
    for v in range(len(parent) - 1, -1, -1):
        if parent[v] >= 0:
            demand[parent[v]] += demand[v]
            down = -cost[v] if demand[v] < 0 else cost[v]
            distance[parent[v]] = min(distance[parent[v]], down + distance[v])
    for v in range(len(parent)):
        if parent[v] >= 0:
            up = -cost[v] if demand[v] > 0 else cost[v]
            distance[v] = min(distance[v], up + distance[parent[v]])
