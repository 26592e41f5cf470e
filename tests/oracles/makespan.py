"""The least makespan by OR-Tools' maximum flow, and a replay. Shares no code with the product."""

from itertools import count, groupby

import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow


def arcs_of(edges, one_way):
    edges = np.array(edges, int).reshape(-1, 2)
    return np.concatenate([edges, edges[:, ::-1], np.array(one_way, int).reshape(-1, 2)])


def fits_in(steps, size, edges, one_way, starts, targets):
    """Whether a plan of so many steps exists, by a flow through a copy of the graph for each time.

    Each copy of a node is an arc from its entrance to its exit. If pebbles are spare, they are
    real ones that take up room: all must arrive somewhere, and the targets must be among the ends.
    """
    starts, targets, nodes = np.array(starts, int), np.array(targets, int), np.arange(size)
    arcs = np.concatenate([arcs_of(edges, one_way), np.stack([nodes, nodes], 1)])
    entrance = np.arange((steps + 1) * size).reshape(steps + 1, size)
    way_out = entrance + entrance.size
    source, sink, elsewhere = 2 * entrance.size + np.arange(3)
    flow = SimpleMaxFlow()

    def connect(tails, heads, capacity=1):
        flow.add_arcs_with_capacity(*map(np.ravel, np.broadcast_arrays(tails, heads, capacity)))

    connect(source, entrance[0, starts])
    connect(entrance, way_out)
    connect(way_out[:-1, arcs[:, 0]], entrance[1:, arcs[:, 1]])
    connect(way_out[-1, targets], sink)
    connect(way_out[-1, np.setdiff1d(nodes, targets)], elsewhere)
    connect(elsewhere, sink, max(len(starts) - len(targets), 0))
    if flow.solve(source, sink) != flow.OPTIMAL:
        raise RuntimeError("OR-Tools failed")
    return flow.optimal_flow() == len(starts)


def makespan_by_flow(size, edges, one_way, starts, targets):
    """The least makespan, or None if there is no plan."""
    layout = size, edges, one_way, starts, targets
    if not fits_in(size + len(starts), *layout):
        return None
    return next(steps for steps in count() if fits_in(steps, *layout))


def replay(edges, one_way, starts, targets, moves):
    """Assert that the (step, from, to) triples are a plan; return moves, makespan, sum of costs."""
    arcs = set(map(tuple, arcs_of(edges, one_way).tolist()))
    arrival, makespan = dict.fromkeys(starts, 0), 0
    for step, group in groupby(moves, lambda move: move[0]):
        assert step >= makespan, "steps are out of order"
        makespan = step + 1
        pairs = [(here, there) for _, here, there in group]
        assert set(pairs) <= arcs, "no such edge"
        assert not set(pairs) & {(there, here) for here, there in pairs}, "two pebbles swap"
        for here, _ in pairs:
            assert arrival.pop(here, None) is not None, "no pebble to move"
        for _, there in pairs:
            assert there not in arrival, "two pebbles share a node"
            arrival[there] = makespan
    assert len(arrival.keys() & set(targets)) == min(len(starts), len(targets))
    return len(moves), makespan, sum(arrival.values())


def proves(certificate, lower_bound, size, edges, one_way, starts, targets):
    """Whether too few (node, time) pairs meet every walk that would end a step sooner."""
    if lower_bound == 0:
        return True
    tails, heads = arcs_of(edges, one_way).T
    nodes, times = np.array(certificate, int).reshape(-1, 2).T
    reached = np.isin(np.arange(size), starts)
    for time in range(lower_bound):
        if time > 0:
            reached[heads[reached[tails]]] = True
        reached[nodes[times == time]] = False
    return len(nodes) < min(len(starts), len(targets)) and not reached[targets].any()


def is_prompt(moves):
    """Whether each (step, from, to) comes as soon as its pebble has come and the last has left."""
    came, left = {}, {}
    for step, group in groupby(moves, lambda move: move[0]):
        pairs = [(here, there) for _, here, there in group]
        left |= {here: step for here, _ in pairs}
        if any(step > max(came.get(here, 0), left.get(there, 0)) for here, there in pairs):
            return False
        came |= {there: step + 1 for _, there in pairs}
    return True
