"""The primal step: move imbalances along tight arcs until they cancel."""

import numpy as np

from pebbleplan.arrays import Bytes, Nodes
from pebbleplan.graph.network import INWARD, OUTWARD, Indices, Network
from pebbleplan.graph.search import FAR, Search
from pebbleplan.jit import kernel


def push(network: Network, search: Search, sign: int) -> None:
    """Move the imbalances of this sign towards the roots of a search from the other sign."""
    _push(*network, search.order, search.hops, sign, len(search.order) // 4)


@kernel
def _push(
    first: Indices,
    head: Indices,
    twin: Indices,
    ways: Bytes,
    flow: Nodes,
    excess: Nodes,
    potential: Nodes,
    order: Indices,
    hops: Nodes,
    sign: int,
    budget: int,
) -> None:
    size = len(excess)
    way = OUTWARD if sign > 0 else INWARD
    queue = np.empty(size + 1, np.uint32)
    queued = np.zeros(size, np.bool_)
    for i in range(len(order)):
        queue[len(order) - 1 - i] = order[i]
        queued[order[i]] = True
    front, back, steps, delivered = 0, len(order), 0, False
    while front != back and (steps < len(order) or budget > 0 or not delivered):
        u = queue[front]
        front = front + 1 if front < size else 0
        queued[u] = False
        steps += 1
        left = sign * excess[u]
        if left <= 0:
            continue
        lowest = FAR
        for arc in range(first[u], first[u + 1]):
            v = head[arc]
            if sign * flow[arc] < 0:
                amount = min(left, -sign * flow[arc])
            elif ways[arc] & way and sign * (potential[v] - potential[u]) == 1:
                amount = left
            else:
                continue
            if hops[v] >= hops[u]:
                lowest = min(lowest, hops[v])
                continue
            delivered |= sign * excess[v] < 0
            flow[arc] += sign * amount
            flow[twin[arc]] -= sign * amount
            excess[v] += sign * amount
            left -= amount
            if sign * excess[v] > 0 and not queued[v]:
                queued[v], queue[back] = True, v
                back = back + 1 if back < size else 0
            if left == 0:
                break
        excess[u] = sign * left
        if steps > len(order):
            budget -= 1 + (first[u + 1] - first[u]) // 8
        if left > 0 and lowest < FAR:
            hops[u] = lowest + 1
            queued[u], queue[back] = True, u
            back = back + 1 if back < size else 0
