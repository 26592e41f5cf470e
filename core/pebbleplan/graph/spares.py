"""Reads off the hub's lanes which targets stay empty, or which pebbles stay at their starts."""

import numpy as np

from pebbleplan.graph.residual import Indices, ResidualGraph
from pebbleplan.kernels.arrays import Counts, Nodes, flags
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.problem import Problem


def choose_spares(graph: ResidualGraph) -> Counts:
    """Put the stand-ins where the potential is nearest the hub's. Returns all its lanes' arcs."""
    lanes, twins = _hub_lanes(graph)
    sign = np.sign(graph.spare_targets)
    potential = graph.rows["potential"][twins // graph.slots]
    chosen = np.lexsort((-sign * graph.flow[lanes], -sign * potential))[: abs(graph.spare_targets)]
    graph.flow[lanes] = 0
    graph.flow[lanes[chosen]] = sign
    graph.flow[twins] = -graph.flow[lanes]
    return np.concatenate([lanes, twins])


def final_nodes(problem: Problem, graph: ResidualGraph) -> Nodes:
    """The nodes that hold a pebble in the end. Takes the stand-ins' moves out of the flow."""
    if not graph.spare_targets:
        return problem.targets
    (lanes, twins), sign = _hub_lanes(graph), 1 if graph.spare_targets > 0 else -1
    stand_ins = np.full(problem.size, -1, np.int32)
    stand_ins[graph.node[twins // graph.slots]] = sign * graph.flow[lanes]
    _spread(stand_ins, sign, graph.first_row, graph.node, graph.rows["twin"], graph.flow)
    spare = np.flatnonzero(stand_ins > 0).astype(np.int32)
    if sign < 0:
        return np.concatenate([problem.targets, spare])
    return problem.targets[~flags(problem.size, spare)[problem.targets]]


def _hub_lanes(graph: ResidualGraph) -> tuple[Counts, Counts]:
    """The arcs that leave the hub, and their twins."""
    first = graph.first_row[-1] * graph.slots
    twins = graph.rows["twin"][graph.first_row[-1] :].ravel().astype(np.int64)
    lanes = np.flatnonzero(twins < first)
    return first + lanes, twins[lanes]


@kernel
def _spread(
    stand_ins: Nodes, sign: int, first_row: Counts, node: Nodes, twin: Indices, flow: Nodes
) -> None:
    """Leave at most one stand-in on each lane. `stand_ins` is −1 at a node without a lane.

    A second one has moved on from its node, which happens only where moves are free. It is followed
    to a node with an unused lane, and its moves are undone. Any other node on the way sends on at
    least the pebbles that enter it, so the scan of its arcs ends within its own rows.
    """
    slots = twin.shape[1]
    for start in range(len(stand_ins)):
        while stand_ins[start] > 1:
            stand_ins[start] -= 1
            v = start
            while stand_ins[v] != 0:
                arc = first_row[v] * slots
                while sign * flow[arc] <= 0 or node[twin[divmod(arc, slots)] // slots] == v:
                    arc += 1
                back = twin[divmod(arc, slots)]
                flow[arc] -= sign
                flow[back] += sign
                v = node[back // slots]
            stand_ins[v] = 1
