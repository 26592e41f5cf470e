"""Reads off the dummy's lanes which targets stay empty, or which pebbles stay at their starts."""

import numpy as np

from pebbleplan.graph.flow.residual import Residual, ResidualGraph
from pebbleplan.kernels.arrays import Counts, Nodes
from pebbleplan.kernels.jit import in_place


def choose_spares(graph: ResidualGraph) -> Counts:
    """Use the lanes whose potential is nearest the dummy's. Returns the arcs of all its lanes."""
    lanes, sign = _dummy_lanes(graph), np.sign(graph.spare_targets)
    twins = graph.twins(lanes)
    potential = graph.vertices["potential"][twins // graph.slots]
    chosen = np.lexsort((-sign * graph.flow[lanes], -sign * potential))[: abs(graph.spare_targets)]
    graph.flow[lanes] = 0
    graph.flow[lanes[chosen]] = sign
    graph.flow[twins] = -graph.flow[lanes]
    return np.concatenate([lanes, twins])


def spare_nodes(graph: ResidualGraph) -> Nodes:
    """The targets or starts that are left over. Takes the dummy's pebbles out of the flow."""
    if not graph.spare_targets:
        return np.empty(0, np.int32)
    lanes, sign = _dummy_lanes(graph), 1 if graph.spare_targets > 0 else -1
    dummies = np.full(len(graph.first_vertex), -1, np.int32)
    dummies[graph.heads(lanes)] = sign * graph.flow[lanes]
    _spread(graph.arrays, graph.node, graph.first_vertex, dummies, sign)
    return np.flatnonzero(dummies > 0).astype(np.int32)


def _dummy_lanes(graph: ResidualGraph) -> Counts:
    """The arcs that leave the dummy, whose vertices come last."""
    first = graph.first_vertex[-1]
    twins = graph.vertices["twin"][first:].ravel()
    return np.asarray(first * graph.slots + np.flatnonzero(twins < first * graph.slots))


@in_place
def _spread(graph: Residual, node: Nodes, first_vertex: Counts, dummies: Nodes, sign: int) -> None:
    """Leave at most one dummy pebble on each lane. `dummies` is −1 at a node without a lane.

    A second one has moved on from its node, which happens only where moves are free. It is followed
    to a node with an unused lane, and its moves are undone. Any other node on the way sends on at
    least the pebbles that enter it, so the scan of its arcs ends within its own vertices.
    """
    vertices, flow, slots = graph.vertices, graph.flow, len(graph.vertices[0].twin)
    for start in range(len(dummies)):
        while dummies[start] > 1:
            dummies[start] -= 1
            v, arc = start, first_vertex[start] * slots
            while dummies[v] != 0:
                twin = vertices[arc // slots].twin[arc % slots]
                head = node[twin // slots]
                if sign * flow[arc] > 0 and head != v:
                    flow[arc] -= sign
                    flow[twin] += sign
                    v, arc = head, first_vertex[head] * slots
                else:
                    arc += 1
            dummies[v] = 1
