"""Roots a forest and computes the paper's demand function, with no adjacency lists.

The pebbles are on the targets exactly when every demand is 0 (Lemma 1).
"""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pebbleplan.kernels.arrays import Counts, Flags, Nodes, Pairs, flags
from pebbleplan.kernels.jit import AHEAD, in_place, kernel, prefetch
from pebbleplan.model.problem import Problem

# Time goes on memory latency here. So a node's fields fill 16 bytes, which never straddle two
# cache lines, and loops ask for their nodes well ahead.
_NODE = np.dtype(
    [
        ("parent", np.int32),  # −1 at a root; before peeling, the XOR of the remaining neighbours
        ("degree", np.int32),  # the remaining neighbours
        ("demand", np.int32),  # d(u): the targets minus the pebbles in the subtree
        ("linked", np.int32),  # the descendants that are not behind a zero-demand edge
    ]
)

Table: TypeAlias = Any
"""An array of `_NODE` records, by node number."""


@dataclass(frozen=True, eq=False)
class Rooting:
    """A rooted forest with its demands."""

    table: Table
    pebble: Flags
    target: Flags
    order: Nodes
    """Every node, children before parents."""
    above: Nodes
    """The parent of each node in `order`."""
    trees: int
    moves: int
    """Σ|d(u)|, which no plan undercuts (Lemma 2). There is a plan if no root has demand."""

    @property
    def parent(self) -> Nodes:
        return np.asarray(self.table["parent"])

    @property
    def demand(self) -> Nodes:
        return np.asarray(self.table["demand"])

    def sizes(self) -> Nodes:
        """The number of nodes in each subtree."""
        return _sum_sizes(self.order, self.above, np.ones(len(self.order) + 1, np.int32))[:-1]

    @property
    def is_balanced(self) -> bool:
        """Whether each tree has as many pebbles as targets."""
        return not self.demand[self.order[self.above < 0]].any()

    def heights(self) -> Nodes:
        """A height for each node that rises by 1 along the flow, and is level where none goes."""
        return _heights(self.table, self.order, self.above, np.zeros(len(self.order) + 1, np.int32))

    @property
    def mean_distance(self) -> float:
        """D, between two random nodes (Lemma 47), provided that there is one tree."""
        return 2 * _separated_pairs(self.sizes()) / len(self.order) ** 2


def root_forest(problem: Problem, anywhere: bool = False) -> Rooting | None:
    """Root each tree at `problem.root`, or else at its lowest node; None if there is a cycle.

    Takes O(n). Directions are ignored, and so are self loops and repeated edges. With `anywhere`,
    any node will do in place of the lowest, which halves the time.
    """
    edges = problem.all_edges
    roots = np.array([problem.root] if problem.size else [], np.int32)
    rooting = _root_at(roots, edges, problem) if len(edges) < problem.size else None
    if rooting is None:
        edges = distinct_edges(edges)
        rooting = _root_at(roots, edges, problem) if len(edges) < max(problem.size, 1) else None
    if rooting is None or rooting.trees <= 1 or anywhere:
        return rooting
    return _root_at(_lowest_nodes(rooting.order, rooting.above, problem.root), edges, problem)


def distinct_edges(edges: Pairs) -> Pairs:
    """Each pair of neighbours once, whatever its direction."""
    first, second = edges[edges[:, 0] != edges[:, 1]].T
    keys = np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second)
    keys.sort()
    distinct: Counts = keys[np.diff(keys, prepend=-1) != 0]
    return distinct.view(np.int32).reshape(-1, 2)


def _root_at(roots: Nodes, edges: Pairs, problem: Problem) -> Rooting | None:
    size = problem.size
    table = np.zeros(size, _NODE)
    order, above = np.empty((2, size + 1), np.int32)
    pebble, target = flags(size, problem.starts), flags(size, problem.targets)
    _tally(table, edges, pebble, target, roots)
    peeled, trees, moves = _peel(table, order, above)
    if peeled < size:
        return None
    return Rooting(table, pebble, target, order[:size], above[:size], trees, moves)


@in_place
def _tally(table: Table, edges: Pairs, pebble: Flags, target: Flags, roots: Nodes) -> None:
    """Give each node its neighbours, its degree and its own demand. `table` comes zeroed."""
    for v in range(len(table)):
        table[v].demand = np.int32(target[v]) - np.int32(pebble[v])
    for i in range(len(edges)):
        ahead = min(i + AHEAD, len(edges) - 1)
        prefetch(table, edges[ahead, 0])
        prefetch(table, edges[ahead, 1])
        u, v = edges[i, 0], edges[i, 1]
        if u != v:
            table[u].parent ^= v
            table[v].parent ^= u
            table[u].degree += 1
            table[v].degree += 1
    for v in roots:
        # With −1 as one more neighbour, a root is a leaf only when the rest of its tree is gone.
        table[v].parent ^= -1
        table[v].degree += 1


@in_place
def _peel(table: Table, order: Nodes, above: Nodes) -> tuple[int, int, int]:
    """Take leaves off one by one, folding each into its only neighbour, which is its parent.

    The paper sums the demands in postorder (Lemma 17). Any order with children first does as well.

    `order` is the queue of leaves. It needs n + 1 entries: a node's degree falls to 1 only once,
    and the entry after the last is written to spare a branch. `above` needs n. Returns the nodes
    peeled, the trees and Σ|d|.
    """
    queued = 0
    for v in range(len(table)):
        order[queued] = v
        queued += table[v].degree <= 1
    peeled = trees = moves = 0
    while peeled < queued:
        if peeled + 2 * AHEAD < queued:
            prefetch(table, order[peeled + 2 * AHEAD])
            prefetch(table, table[order[peeled + AHEAD]].parent)
        v = order[peeled]
        leaf = table[v]
        if leaf.degree == 0:
            leaf.parent = -1
        above[peeled] = leaf.parent
        peeled += 1
        if leaf.parent < 0:
            trees += 1
            continue
        # v's children are already folded in, so |d(v)| pebbles must cross the edge above v.
        moves += abs(leaf.demand)
        parent = table[leaf.parent]
        parent.parent ^= v
        parent.demand += leaf.demand
        parent.linked += (leaf.linked + 1) * (leaf.demand != 0)
        parent.degree -= 1
        order[queued] = leaf.parent
        queued += parent.degree == 1
    return peeled, trees, moves


@kernel
def _sum_sizes(order: Nodes, above: Nodes, size: Nodes) -> Nodes:
    """`size` needs n + 1 entries: the last stands above the roots."""
    for i in range(len(order)):
        ahead = min(i + AHEAD, len(order) - 1)
        prefetch(size, order[ahead])
        prefetch(size, above[ahead])
        size[above[i]] += size[order[i]]
    return size


@kernel
def _heights(table: Table, order: Nodes, above: Nodes, height: Nodes) -> Nodes:
    """`height` needs n + 1 entries: the last stands above the roots."""
    for v in range(len(order)):
        height[v] = np.sign(table[v].demand)
    for i in range(len(order) - 1, -1, -1):
        ahead = max(i - AHEAD, 0)
        prefetch(height, order[ahead])
        prefetch(height, above[ahead])
        height[order[i]] += height[above[i]]
    return height[:-1]


@in_place
def _separated_pairs(size: Nodes) -> float:
    """The sum of the distances between all pairs: each edge counts the pairs that it separates."""
    total = 0.0
    for below in size:
        total += float(below) * (len(size) - below)
    return total


@kernel
def _lowest_nodes(order: Nodes, above: Nodes, root: int) -> Nodes:
    """One node of each tree: `root` for its own tree, and the lowest for any other.

    There are at most n trees.
    """
    lowest = np.empty(len(order), np.int32)
    for v in range(len(order)):
        lowest[v] = -1 if v == root else v
    roots = np.empty(len(order), np.int32)
    trees = 0
    for i in range(len(order)):
        v, u = order[i], above[i]
        if u >= 0:
            lowest[u] = min(lowest[u], lowest[v])
        else:
            roots[trees] = root if lowest[v] < 0 else lowest[v]
            trees += 1
    return roots[:trees]
