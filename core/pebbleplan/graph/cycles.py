"""Cancels the directed cycles of a flow. Each node keeps its balance of pebbles in and out."""

from typing import NamedTuple

import numpy as np

from pebbleplan.graph.adjacency import Adjacency
from pebbleplan.kernels.arrays import Counts, Integers, Nodes
from pebbleplan.kernels.jit import kernel, subkernel

_UNSEEN, _FINISHED = -1, -2


class _DepthFirst(NamedTuple):
    """Each array has an entry for each node, as the stack repeats none."""

    stack: Nodes
    place: Nodes
    """Each node's index in the stack, or else _UNSEEN or _FINISHED."""
    current: Counts
    """The arc that each node is trying. Its earlier arcs are empty, or lead to finished nodes."""


def cancel_cycles(graph: Adjacency, flow: Integers) -> Nodes:
    """Lower `flow`, which is by arc, until it has no cycle. O(n + edges + the cycles' lengths).

    Returns the nodes, each after all those that its flow leads to.
    """
    size = len(graph.first) - 1
    stack, order = np.empty((2, size), np.int32)
    place = np.full(size, _UNSEEN, np.int32)
    _search(graph, flow, _DepthFirst(stack, place, graph.first.copy()), order)
    return np.asarray(order)


@kernel
def _search(graph: Adjacency, flow: Integers, search: _DepthFirst, order: Nodes) -> None:
    """Follow the flow depth first. A finished node reaches no cycle, and joins `order`."""
    stack, place, current = search
    finished = 0
    for root in range(len(order)):
        if place[root] != _UNSEEN:
            continue
        stack[0], place[root], top = root, 0, 0
        while top >= 0:
            u = stack[top]
            if current[u] == graph.first[u + 1]:
                place[u], order[finished] = _FINISHED, u
                finished += 1
                top -= 1
                continue
            v = graph.neighbour[current[u]]
            if flow[current[u]] == 0 or place[v] == _FINISHED:
                current[u] += 1
            elif place[v] == _UNSEEN:
                top += 1
                stack[top], place[v] = v, top
            else:
                top = _cancel(flow, search, int(place[v]), top)


@subkernel
def _cancel(flow: Integers, search: _DepthFirst, bottom: int, top: int) -> int:
    """Cancel the cycle `stack[bottom:top + 1]`. Cut the stack at its first empty arc; say where."""
    stack, place, current = search
    cut = bottom
    for i in range(bottom, top + 1):
        if flow[current[stack[i]]] < flow[current[stack[cut]]]:
            cut = i
    least = flow[current[stack[cut]]]
    for i in range(bottom, top + 1):
        flow[current[stack[i]]] -= least
        if i > cut:
            place[stack[i]] = _UNSEEN
    return cut
