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
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.plan import Chunk
from pebbleplan.search.budget import WORK_PER_CALL, Budget
from pebbleplan.search.heap import pop, push
from pebbleplan.search.makespan.network import Network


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
    """A row for each unit of flow."""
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
    return min(one, other, key=lambda traffic: int(traffic.tally[0])).plan


@kernel
def _take_steps(traffic: _Movement) -> int:
    """Write some more steps; return how many pebbles may still move.

    Pebbles go downstream first, so that they can follow nose to tail. Each takes the free arc with
    the most left to do: its flow and the depth beyond it. The even rule multiplies that by the
    share of its flow that is left. A pebble is in the heap once.
    """
    graph, total, flow, is_even, order, rank, depth, is_taken, pebbles, heap, plan, tally = traffic
    first, heads = graph
    step, made, moving = tally[0], tally[1], tally[2]
    work = next_measure = 0
    while moving > 0 and work < WORK_PER_CALL // 2:
        if work >= next_measure:
            next_measure = work + len(order) // 4
            for node in order:
                depth[node] = 0
                for arc in range(first[node], first[node + 1]):
                    if flow[arc] > 0:
                        depth[node] = max(depth[node], depth[heads[arc]] + 1)
        size = 0
        for node in pebbles[:moving]:
            size = push(heap, size, rank[node], node)
        moving = 0
        while size > 0:
            size, _, here = pop(heap, size)
            best, most, is_home = 0, 0.0, True
            for arc in range(first[here], first[here + 1]):
                is_home &= flow[arc] == 0
                share = flow[arc] / (total[arc] + 1) if is_even else 1.0
                left = share * (flow[arc] + depth[heads[arc]])
                if flow[arc] > 0 and not is_taken[heads[arc]] and left > most:
                    best, most = arc, left
            work += 1 + first[here + 1] - first[here]
            if not is_home:
                there = pebbles[moving] = heads[best] if most > 0 else here
                moving += 1
            if most > 0:
                flow[best] -= 1
                is_taken[here], is_taken[there] = False, True
                plan.moves[made, 0], plan.moves[made, 1], plan.steps[made] = here, there, step
                made += 1
        step += 1
    tally[0], tally[1], tally[2] = step, made, moving
    return int(moving)
