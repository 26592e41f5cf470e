"""The edges that pebbles must cross, laid out so that the solvers walk memory in order."""

from typing import NamedTuple

import numpy as np

from pebbleplan.kernels.arrays import Counts, Flags, Nodes
from pebbleplan.kernels.jit import AHEAD, in_place, kernel, prefetch
from pebbleplan.tree.rooting import Rooting, Table


class Forest(NamedTuple):
    """What is left of a rooted forest without its zero-demand edges and the nodes they isolate.

    Neither of the paper's algorithms crosses such an edge, and both begin afresh below it. So
    each remaining tree, a *part*, is an independent instance. Nodes are renumbered in preorder,
    children in the order of their old numbers, so a part is a range and parent[v] < v.
    """

    node: Nodes
    """The number that each node has in the problem."""
    parent: Nodes
    """−1 at the top of a part."""
    demand: Nodes
    pebble: Flags
    target: Flags

    @staticmethod
    def between(node: Nodes, parent: Nodes, pebble: Flags, target: Flags) -> "Forest":
        """The forest whose demands lead from `pebble` to `target`. Any of them may be zero."""
        return Forest(node, parent, _sum_demands(parent, pebble, target), pebble, target)

    @property
    def moves(self) -> int:
        """Σ|d(u)|."""
        return _sum_moves(self.demand)

    def section(self, first: int, last: int) -> "Forest":
        """The whole parts from node `first` up to node `last`, as a forest of their own."""
        if last - first == len(self.node):
            return self
        own = slice(first, last)
        parent = np.maximum(self.parent[own] - first, -1)
        return Forest(self.node[own], parent, self.demand[own], self.pebble[own], self.target[own])

    def parts(self) -> tuple[Counts, Counts]:
        """Where each part begins, followed by the forest's size; and each part's moves."""
        return _parts(self.parent, self.demand)


def lay_out(rooting: Rooting) -> Forest:
    """Cut every zero-demand edge, in O(n). Needs zero demand at every root."""
    table = rooting.table
    place = np.zeros(len(table) + 1, np.int32)
    size = _line_up_siblings(table, place, np.zeros(len(place), np.int32))
    _add_ancestors(rooting.order, rooting.above, place)
    node, parent, demand = np.empty((3, size + 1), np.int32)
    pebble, target = np.empty((2, size), np.bool_)
    _move_into_place(table, place, node, parent, demand)
    _copy_flags(node, rooting.pebble, rooting.target, pebble, target)
    return Forest(node[:size], parent[:size], demand[:size], pebble, target)


@in_place
def _line_up_siblings(table: Table, place: Nodes, taken: Nodes) -> int:
    """Say how far each node comes after its parent, as a negative; return the forest's size.

    The top of a part gets its final place, and a lone node that of the next part. `place` and
    `taken` need n + 1 entries: the last stands above the roots.
    """
    size = 0
    for v in range(len(table)):
        prefetch(taken, table[min(v + AHEAD, len(table) - 1)].parent)
        node = table[v]
        is_top = node.demand == 0
        before = taken[node.parent]
        place[v] = size if is_top else -1 - before
        taken[node.parent] = before + (node.linked + 1) * (not is_top)
        size += (node.linked + (node.linked > 0)) * is_top
    return size


@in_place
def _add_ancestors(order: Nodes, above: Nodes, place: Nodes) -> None:
    """Make every place final, parents first. `place` has n + 1 entries, as above."""
    for i in range(len(order) - 1, -1, -1):
        ahead = max(i - AHEAD, 0)
        prefetch(place, order[ahead])
        prefetch(place, above[ahead])
        own = place[order[i]]
        place[order[i]] = abs(own) + place[above[i]] * (own < 0)


@in_place
def _move_into_place(table: Table, place: Nodes, node: Nodes, parent: Nodes, demand: Nodes) -> None:
    """The last three need one entry more than the forest has nodes, which takes the lone ones."""
    for v in range(len(table)):
        ahead = min(v + AHEAD, len(table) - 1)
        prefetch(place, table[ahead].parent)
        prefetch(node, place[ahead])
        prefetch(parent, place[ahead])
        prefetch(demand, place[ahead])
        is_top = table[v].demand == 0
        own = place[v] | -int(is_top & (table[v].linked == 0))
        node[own], demand[own] = v, table[v].demand
        parent[own] = place[table[v].parent] | -int(is_top)


@in_place
def _copy_flags(
    node: Nodes, is_start: Flags, is_target: Flags, pebble: Flags, target: Flags
) -> None:
    """`pebble` and `target` have an entry for each of the forest's nodes, and `node` no fewer."""
    for v in range(len(pebble)):
        ahead = node[min(v + AHEAD, len(pebble) - 1)]
        prefetch(is_start, ahead)
        prefetch(is_target, ahead)
        pebble[v], target[v] = is_start[node[v]], is_target[node[v]]


@kernel
def _parts(parent: Nodes, demand: Nodes) -> tuple[Counts, Counts]:
    """`lay_out` leaves no lone node, so there are at most n/2 parts, and one entry follows them."""
    begins = np.empty(len(parent) // 2 + 2, np.int64)
    before = np.empty(len(parent) // 2 + 2, np.int64)
    count = moves = 0
    for v in range(len(parent)):
        begins[count], before[count] = v, moves
        count += parent[v] < 0
        moves += abs(demand[v])
    begins[count], before[count] = len(parent), moves
    return begins[: count + 1], before[1 : count + 1] - before[:count]


@kernel
def _sum_demands(parent: Nodes, pebble: Flags, target: Flags) -> Nodes:
    """`demand` has n + 1 entries: the last stands above the tops."""
    demand = np.zeros(len(parent) + 1, np.int32)
    for v in range(len(parent) - 1, -1, -1):
        demand[v] += np.int32(target[v]) - np.int32(pebble[v])
        demand[parent[v]] += demand[v]
    return demand[:-1]


@in_place
def _sum_moves(demand: Nodes) -> int:
    moves = 0
    for v in range(len(demand)):
        moves += abs(demand[v])
    return moves
