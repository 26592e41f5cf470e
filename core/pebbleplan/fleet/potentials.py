"""Finds the potentials that prove a flow the cheapest, by Bellman and Ford's algorithm.

Tarjan's subtree disassembly (Cherkassky and Goldberg, Negative-cycle detection algorithms, 1999)
skips the nodes that are sure to be lowered again, and shows a negative cycle as soon as it closes.
"""

from typing import NamedTuple

import numpy as np

from pebbleplan.fleet.network import Network
from pebbleplan.kernels.arrays import Counts, Flags, Nodes
from pebbleplan.kernels.jit import inlined, kernel


class _Tree(NamedTuple):
    """Each node hangs under the one that last lowered it. Entry n of each array is the root."""

    before: Nodes
    after: Nodes
    """A circular list in preorder."""
    depth: Nodes
    """0 for a node that is off the tree, until it is lowered again."""


def fit_potentials(network: Network, cost: Counts, potential: Counts) -> bool:
    """Lower potentials until no arc raises them by more than it costs, if that is possible."""
    size = len(potential)
    nodes = np.arange(size + 1, dtype=np.int32)
    tree = _Tree(np.roll(nodes, 1), np.roll(nodes, -1), (nodes < size).astype(np.int32))
    return _fit(network, cost, potential, tree, nodes[:size], np.ones(size, np.bool_))


@kernel
def _fit(
    network: Network, cost: Counts, potential: Counts, tree: _Tree, queue: Nodes, is_queued: Flags
) -> bool:
    """A node is in the circular `queue` at most once, so n fit."""
    scanned, count = 0, len(queue)
    while scanned < count:
        node = queue[scanned % len(queue)]
        is_queued[node] = False
        scanned += 1
        if not tree.depth[node]:
            continue
        for arc in range(network.first[node], network.first[node + 1]):
            head = network.arcs[arc, 1]
            if cost[arc] < potential[head] - potential[node]:
                potential[head] = potential[node] + cost[arc]
                if not _hang(tree, head, node):
                    return False
                if not is_queued[head]:
                    queue[count % len(queue)], is_queued[head] = head, True
                    count += 1
    return True


@inlined
def _hang(tree: _Tree, node: int, parent: int) -> bool:
    """Take the node's subtree off, and hang it alone under `parent`, unless that was in it."""
    before, after, depth = tree
    if depth[node]:
        beyond = after[node]
        while depth[beyond] > depth[node]:
            depth[beyond], beyond = 0, after[beyond]
        after[before[node]], before[beyond] = beyond, before[node]
    if not depth[parent]:
        return False
    before[node], after[node], depth[node] = parent, after[parent], depth[parent] + 1
    before[after[parent]] = node
    after[parent] = node
    return True
