"""A plan that carries out a flow: in each step, every pebble that can take an arc does.

Without cycles in the flow this never stalls. If a pebble with arcs left were blocked by one with
none, that node would end with two pebbles.

Two rules for choosing an arc are tried, each on its own core. Serving the longest way first suits
doors and mazes, and drawing evenly on all arcs suits open floors.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from pebbleplan.graph.adjacency import Adjacency
from pebbleplan.graph.cycles import cancel_cycles
from pebbleplan.kernels.arrays import Counts, Flags, Nodes, flags
from pebbleplan.kernels.jit import fused, kernel
from pebbleplan.model.plan import Chunk
from pebbleplan.search.budget import WORK_PER_CALL, Budget
from pebbleplan.search.heap import pop, push
from pebbleplan.search.makespan.network import Network

_AT_HOME, _BLOCKED = -2, -1


class _Movement(NamedTuple):
    graph: Adjacency
    total: Nodes
    flow: Nodes
    """What is left of `total`."""
    is_even: bool
    order: Nodes
    """The nodes that flow leaves, each after those that it leads to."""
    rank: Nodes
    depth: Nodes
    """The most arcs with flow left on a way from each node."""
    is_taken: Flags
    pebbles: Nodes
    heap: Counts
    plan: Chunk
    """An entry for each unit of flow."""
    tally: Counts
    """The next step, the moves made, and how many of `pebbles` may still move."""


def follow_flow(network: Network, flow: Nodes, budget: Budget) -> Chunk:
    """`flow` is by arc of `network.onward`. O(sum of costs × log k) on a graph of low degree."""
    size, (first, heads), starts = network.size, network.onward, network.starts
    arcs = np.flatnonzero(flow)
    graph, flow = Adjacency(arcs.searchsorted(first), heads[arcs]), flow[arcs]
    order, rank = cancel_cycles(graph, flow), np.zeros(size, np.int32)
    order = order[np.diff(graph.first)[order] > 0]
    rank[order] = np.arange(len(order))

    moves = int(flow.sum())
    one, other = (
        _Movement(
            graph,
            flow,
            flow.copy(),
            is_even,
            order,
            rank,
            depth=np.zeros(size, np.int32),
            is_taken=flags(size, starts),
            pebbles=starts.copy(),
            heap=np.empty(len(starts), np.int64),
            plan=Chunk(np.empty((moves, 2), np.int32), np.empty(moves, np.int64)),
            tally=np.array([0, 0, len(starts)]),
        )
        for is_even in (False, True)
    )
    with ThreadPoolExecutor(1) as second_core:
        moving = len(starts)
        while moving:
            budget.check_in()
            beside = second_core.submit(_take_steps, other)
            moving = _take_steps(one) + beside.result()
    return min(one, other, key=lambda movement: int(movement.tally[0])).plan


@kernel
def _take_steps(movement: _Movement) -> int:
    """Write some more steps; return how many pebbles may still move.

    Pebbles go downstream first, so that they can follow nose to tail. Each is in the heap once.
    """
    first, heads = movement.graph
    pebbles, heap, plan, tally = movement.pebbles, movement.heap, movement.plan, movement.tally
    step, made, moving = tally[0], tally[1], tally[2]
    work = next_measure = 0
    while moving > 0 and work < WORK_PER_CALL // 2:
        if work >= next_measure:
            next_measure = work + len(movement.order) // 4
            _measure_depths(movement)
        size = 0
        for node in pebbles[:moving]:
            size = push(heap, size, movement.rank[node], node)
        moving = 0
        while size > 0:
            size, _, here = pop(heap, size)
            work += 1 + first[here + 1] - first[here]
            arc = _choose_arc(movement, here)
            if arc != _AT_HOME:
                there = pebbles[moving] = here if arc == _BLOCKED else heads[arc]
                moving += 1
            if arc >= 0:
                movement.flow[arc] -= 1
                movement.is_taken[here], movement.is_taken[there] = False, True
                plan.moves[made, 0], plan.moves[made, 1], plan.steps[made] = here, there, step
                made += 1
        step += 1
    tally[0], tally[1], tally[2] = step, made, moving
    return int(moving)


@fused
def _measure_depths(movement: _Movement) -> None:
    (first, heads), depth = movement.graph, movement.depth
    for node in movement.order:
        depth[node] = 0
        for arc in range(first[node], first[node + 1]):
            if movement.flow[arc] > 0:
                depth[node] = max(depth[node], depth[heads[arc]] + 1)


@fused
def _choose_arc(movement: _Movement, node: int) -> int:
    """The free arc with the most left to do, which is its flow and the depth beyond it.

    The even rule multiplies that by the share of its flow that is left.
    """
    (first, heads), flow = movement.graph, movement.flow
    best, most = _AT_HOME, 0.0
    for arc in range(first[node], first[node + 1]):
        if flow[arc] > 0:
            best = max(best, _BLOCKED)
            share = flow[arc] / (movement.total[arc] + 1) if movement.is_even else 1.0
            left = share * (flow[arc] + movement.depth[heads[arc]])
            if not movement.is_taken[heads[arc]] and left > most:
                best, most = arc, left
    return best
