"""The moves that a layout's edges allow."""

from typing import NamedTuple

import numpy as np

from pebbleplan.kernels.arrays import Counts, Nodes, Pairs
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.layout import Layout, per_layout


class Arcs(NamedTuple):
    """A pebble may move from u to the nodes `head[first[u]:first[u + 1]]`, which are sorted."""

    first: Counts
    head: Nodes


@per_layout
def list_arcs(layout: Layout) -> Arcs:
    keys = _keys(layout.edges, layout.one_way)
    keys.sort()
    return Arcs(*_index(keys, layout.size))


@kernel
def _keys(edges: Pairs, one_way: Pairs) -> Counts:
    """Each arc as one integer: two for an edge, and one for a lane."""
    keys = np.empty(2 * len(edges) + len(one_way), np.int64)
    for i in range(len(edges)):
        keys[2 * i] = np.int64(edges[i, 0]) << 32 | edges[i, 1]
        keys[2 * i + 1] = np.int64(edges[i, 1]) << 32 | edges[i, 0]
    for i in range(len(one_way)):
        keys[2 * len(edges) + i] = np.int64(one_way[i, 0]) << 32 | one_way[i, 1]
    return keys


@kernel
def _index(keys: Counts, size: int) -> tuple[Counts, Nodes]:
    """The keys are sorted, and their nodes are below `size`."""
    first = np.zeros(size + 1, np.int64)
    head = np.empty(len(keys), np.int32)
    for i in range(len(keys)):
        first[(keys[i] >> 32) + 1] += 1
        head[i] = keys[i] & 0xFFFFFFFF
    for u in range(size):
        first[u + 1] += first[u]
    return first, head
