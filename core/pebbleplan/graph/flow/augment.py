"""The primal step: send pebbles along admissible arcs, from the sources to the goals.

Each goal *draws* its need from the admissible neighbour of the lowest rank, which then has that
need itself. So needs travel back along the search's shortest paths and add up, and all paths are
augmented in one pass. That settles at least one pebble, and usually a good share. A need gets stuck
where it overdraws a source, or has taken back all the flow of an arc. It then looks for another
source as in the push-relabel method, with the ranks as labels, for a limited number of steps.
"""

from typing import NamedTuple

import numpy as np

from pebbleplan.graph.flow.dijkstra import UNRANKED, Search
from pebbleplan.graph.flow.residual import Indices, Residual, ResidualGraph
from pebbleplan.kernels.jit import fused, prefetch, subkernel

_STEPS = 0.04
"""The push-relabel steps in a round, for each vertex."""
_HUB_STEPS = 0.3
"""More for each further vertex of a hub, which hands its pebbles out one by one."""
_REWARD = 128
"""More for each source that is found, times the share of such vertices, so a star is soon done."""


class PushRelabel(NamedTuple):
    queue: Indices
    """A ring of the vertices in need. None is in it twice, so n + 1 entries do."""
    steps: int
    reward: int


def new_push_relabel(graph: ResidualGraph) -> PushRelabel:
    size = len(graph.vertices)
    further = size - len(graph.first_vertex)
    steps = int(_STEPS * size + _HUB_STEPS * further)
    return PushRelabel(np.empty(size + 1, np.uint32), steps, _REWARD * further // size)


@subkernel
def augment(graph: Residual, search: Search, limits: PushRelabel, way: int) -> None:
    """After a search that has found a goal."""
    tally = search.tally[0]
    stuck = _pass_needs_back(graph, search, limits.queue, way)
    # Neighbours' ranks differ by up to the length of the search's queue, so a relabel adds half.
    _push_relabel(graph, limits, stuck, tally.waits // (2 * tally.ranked) + 1, way)


@fused
def _pass_needs_back(graph: Residual, search: Search, stuck: Indices, way: int) -> int:
    """Draw on lower ranks, from the highest down. List the stuck vertices, and say how many."""
    sign, count = 1 - 2 * way, 0
    for rank in range(search.tally[0].ranked - 1, -1, -1):
        if not search.in_need[np.uint32(rank)]:
            continue
        v = search.order[np.uint32(rank)]
        while sign * graph.excess[v] < 0:
            lowest, slot = _lowest_neighbour(graph, v, way)
            if lowest >= rank:
                stuck[count] = v
                count += 1
                break
            _draw(graph, v, slot, way)
            search.in_need[np.uint32(lowest)] = True
    return count


@fused
def _push_relabel(graph: Residual, limits: PushRelabel, count: int, rise: int, way: int) -> None:
    """Serve the first `count` of the queue, and those they draw on. A relabel adds `rise`."""
    queue, steps, reward = limits
    sign, front, back = 1 - 2 * way, 0, count
    while front != back and steps > 0:
        v = queue[front]
        front = front + 1 if front + 1 < len(queue) else 0
        while sign * graph.excess[v] < 0:
            steps -= 1
            lowest, slot = _lowest_neighbour(graph, v, way)
            if lowest + rise >= UNRANKED:
                break
            if lowest >= graph.vertices[v].rank:
                graph.vertices[v].rank = lowest + rise
            u = np.uint32(graph.vertices[v].twin[slot] // len(graph.vertices[v].twin))
            stock = sign * graph.excess[u]
            _draw(graph, v, slot, way)
            steps += reward * (stock > 0)
            if stock >= 0 > sign * graph.excess[u]:
                queue[back] = u
                back = back + 1 if back + 1 < len(queue) else 0


@fused
def _lowest_neighbour(graph: Residual, v: np.uint32, way: int) -> tuple[int, int]:
    """The lowest rank with an admissible arc to v, or else UNRANKED or more; and its slot."""
    vertex, sign, slots = graph.vertices[v], 1 - 2 * way, len(graph.vertices[v].twin)
    best = UNRANKED << 3  # A rank and a slot in one number, so that no comparison branches.
    for slot in range(slots):
        other = graph.vertices[np.uint32(vertex.twin[slot] // slots)]
        cost = vertex.cost[np.uint32(1 - way), slot]
        is_barred = (sign * (vertex.potential - other.potential) != cost) | (cost == graph.closed)
        best = min(best, (np.int64(is_barred) << 32 | other.rank) << 3 | slot)
    return best >> 3, best & 7


@fused
def _draw(graph: Residual, v: np.uint32, slot: int, way: int) -> None:
    """Meet v's need through this slot.

    Taking flow back has a cost of its own, so it stops at no flow, unless moves are free there.
    """
    vertices, flow, slots = graph.vertices, graph.flow, len(graph.vertices[v].twin)
    sign, along, against = 1 - 2 * way, np.uint32(way), np.uint32(1 - way)
    arc, twin = np.uint32(v * slots + slot), vertices[v].twin[slot]
    u, twin_slot = np.uint32(twin // slots), twin % slots
    for each in range(slots):  # It will soon be u's turn.
        prefetch(vertices, vertices[u].twin[each] // slots)
    cost, amount, opposed = (
        vertices[v].cost[against, slot],
        -sign * graph.excess[v],
        sign * flow[arc],
    )
    if opposed == 0:  # There will be a move to take back.
        vertices[v].cost[along, slot] = vertices[u].cost[against, twin_slot] = -cost
    elif 0 < opposed <= amount:  # There will no longer be.
        own_cost = graph.own_cost[arc if way else twin]
        vertices[v].cost[against, slot] = vertices[u].cost[along, twin_slot] = own_cost
        amount = amount if cost == own_cost else opposed
    flow[arc], flow[twin] = sign * (opposed - amount), sign * (amount - opposed)
    graph.excess[v] += sign * amount
    graph.excess[u] -= sign * amount
