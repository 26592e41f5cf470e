"""The residual graph of a flow, laid out so that a search reads few cache lines."""

from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pebbleplan.graph.links import CLOSED, Costs, is_floor, node_places, unit_links
from pebbleplan.kernels.arrays import Counts, Integers, Nodes, Pairs
from pebbleplan.kernels.jit import fused, in_place
from pebbleplan.model.layout import Layout, per_layout
from pebbleplan.model.problem import Problem

Indices: TypeAlias = NDArray[np.uint32]
"""Numbers of vertices or arcs. Unsigned, which spares a kernel the test for a negative index."""
Records: TypeAlias = Any

FORWARD, BACKWARD = 0, 1
"""The *way* of a search: forward from the excess, or backward from the deficits."""
_SPARSE_DEGREE = 5
"""Up to this mean degree a vertex has four arcs, and beyond it eight."""


@cache
def _vertex_type(slots: int, is_narrow: bool) -> np.dtype[Any]:
    """A narrow one of four arcs fills half a cache line, and one of eight is padded to a whole."""
    potential, cost = (np.int32, np.int8) if is_narrow else (np.int64, np.int64)
    fields = [
        ("potential", potential),
        ("rank", np.uint32),  # its place in the latest search's order
        ("twin", np.uint32, slots),  # for each arc, the one that leads back
        ("cost", cost, (2, slots)),  # of one more pebble FORWARD along each arc, and BACKWARD
    ]
    padding = [("padding", np.int64)] if is_narrow and slots == 8 else []
    return np.dtype(fields + padding, align=True)


class Residual(NamedTuple):
    """What the kernels work on. Each vertex has as many *slots* for arcs as the next, so arc a
    leaves vertex a // slots. A kernel reads that number off the type, which makes it a constant."""

    vertices: Records
    own_cost: Integers
    """That of each arc where there is no flow to take back."""
    flow: Nodes
    """The pebbles that follow each arc. Its twin holds the same number, negated."""
    excess: Nodes
    """The pebbles that have yet to leave each vertex or, if negative, to arrive at it."""
    closed: int
    """The cost of an arc that no pebble may take."""


class ResidualGraph:
    """A flow in the making, and the cost of each way to change it.

    A pebble may follow any open arc, at the arc's cost. One that goes against the flow takes a move
    back instead, at the negative of its cost. No arc raises the potential by more than its cost,
    which makes the flow a cheapest one once no excess is left. An arc that raises it by just its
    cost is *admissible*, and only such arcs get more flow.

    A node of up to `slots` links is one *vertex*, whose unused arcs are closed loops. A hub is a
    tree of consecutive vertices, joined at no cost. Neighbours lie close in memory.

    The last node is a dummy. It holds a pebble for each spare target and has a free lane to every
    empty target, or it is the target of each spare pebble and has a free lane from their starts.
    """

    supply: Nodes
    """Each vertex's pebbles minus its targets."""
    first_vertex: Counts
    """That of each node."""
    node: Nodes
    """That of each vertex."""

    def __init__(self, problem: Problem, costs: Costs) -> None:
        self.spare_targets = len(problem.targets) - len(problem.starts)
        self.mean_degree = 2 * len(costs.values) / max(problem.size, 1)
        self.is_floor = is_floor(problem.layout)
        self.slots = slots = _slots(problem.layout)
        is_narrow = costs.largest < 127 and costs.largest * (problem.size + 1) <= 2**28
        closed, self.most_spread = (127, 2**29) if is_narrow else (CLOSED, 2**60)
        self._largest_cost, self._spread = costs.largest, 0

        if self.spare_targets:
            ends, values = _with_dummy_lanes(problem, costs)
            self.first_vertex, self.node = _number_vertices(problem.layout, ends)
        else:
            ends, values = unit_links(problem.layout)[0], costs.values
            self.first_vertex, self.node = _own_vertices(problem.layout)
        size, vertex = len(self.node), _vertex_type(slots, is_narrow)
        self.vertices, self.flow = _aligned(size, vertex), np.zeros(size * slots, np.int32)
        self.supply, self.excess, taken = np.zeros((3, size), np.int32)
        own_cost = np.empty(size * slots, vertex["cost"].base)
        self.arrays = Residual(self.vertices, own_cost, self.flow, self.excess, closed)
        _link(self.arrays, self.node, self.first_vertex, taken, ends, values)

        self.supply[self.first_vertex[problem.starts]] = 1
        self.supply[self.first_vertex[problem.targets]] -= 1
        self.supply[self.first_vertex[-1]] = self.spare_targets

    def heads(self, arcs: Counts) -> Nodes:
        """The node that each arc leads to."""
        return np.asarray(self.node.take(self.twins(arcs) // self.slots))

    def twins(self, arcs: Counts) -> Indices:
        return np.asarray(self.vertices["twin"][arcs // self.slots, arcs & self.slots - 1])

    def potential(self) -> Integers:
        """That of each of the problem's nodes, cut off at the dummy's, which no flow passes."""
        found: Integers = self.vertices["potential"][self.first_vertex]
        if self.spare_targets:
            found = (np.minimum if self.spare_targets > 0 else np.maximum)(found, found[-1])
        return found[:-1]

    def clear(self) -> None:
        """Drop the flow, and keep the potentials."""
        used = np.flatnonzero(self.flow != 0)
        self.flow[used] = self.excess[:] = 0
        self.reopen(used)

    def shut(self, arcs: Counts) -> None:
        """Let the flow on these arcs change no more. Their twins must be among them."""
        self.vertices["cost"][arcs // self.slots, :, arcs % self.slots] = self.arrays.closed

    def reopen(self, arcs: Counts) -> None:
        """Give these arcs the costs that their flow implies."""
        (vertex, slot), flow = np.divmod(arcs, self.slots), self.flow[arcs]
        cost, own_cost = self.vertices["cost"], self.arrays.own_cost
        along, against = own_cost[arcs], own_cost[self.twins(arcs)]
        cost[vertex, FORWARD, slot] = np.where(flow < 0, -against, along)
        cost[vertex, BACKWARD, slot] = np.where(flow > 0, -along, against)

    def forget_costs(self) -> None:
        """Make every open arc free, so that any flow is a cheapest one."""
        for costs in (self.vertices["cost"], self.arrays.own_cost):
            costs[costs != self.arrays.closed] = 0
        self.vertices["potential"] = 0

    def note_spread(self, level: int) -> None:
        """After a search that ended at `level`, keep the potentials from overflowing.

        A gap between them that no open arc can climb is narrowed to the largest cost. That leaves
        them within the cost of a path, and a search adds at most that cost to twice their spread.
        """
        self._spread += level
        if self._spread > self.most_spread:
            values, index = np.unique(self.vertices["potential"], return_inverse=True)
            narrowed = np.minimum(np.diff(values, prepend=values[0]), self._largest_cost).cumsum()
            self.vertices["potential"], self._spread = narrowed[index], int(narrowed[-1])


def _with_dummy_lanes(problem: Problem, costs: Costs) -> tuple[Pairs, Counts]:
    """All links, and their costs. A pebble that starts on a target may as well count for it."""
    ends, spare_targets = unit_links(problem.layout)[0], len(problem.targets) - len(problem.starts)
    side = np.zeros(problem.size, np.int8)
    side[problem.targets] = 1
    side[problem.starts] -= 1
    served = np.flatnonzero(side == np.sign(spare_targets)).astype(np.int32)
    served = served[node_places(problem.layout)[served].argsort()]
    lanes = np.column_stack([served, np.full_like(served, problem.size)])
    free = np.tile([CLOSED, 0] if spare_targets > 0 else [0, CLOSED], (len(served), 1))
    return np.concatenate([ends, lanes]), np.concatenate([costs.values, free])


def _slots(layout: Layout) -> int:
    return 4 if 2 * len(unit_links(layout)[0]) <= _SPARSE_DEGREE * layout.size else 8


@per_layout
def _own_vertices(layout: Layout) -> tuple[Counts, Nodes]:
    return _number_vertices(layout, unit_links(layout)[0])


def _number_vertices(layout: Layout, ends: Pairs) -> tuple[Counts, Nodes]:
    """Each node's first vertex, and each vertex's node.

    A tree of r vertices has (slots − 2) · r + 2 arcs to spare for the links.
    """
    place, slots = node_places(layout), _slots(layout)
    order = np.empty_like(place)
    order[place] = np.arange(len(place), dtype=np.int32)
    links = np.bincount(ends.ravel(), minlength=len(place))[order]
    vertices = np.maximum(links - 3, 0) // (slots - 2) + 1
    return (vertices.cumsum() - vertices)[place], order.repeat(vertices)


def _aligned(size: int, record: np.dtype[Any]) -> Records:
    """Records that begin on a cache line, so that one of 32 bytes never straddles two."""
    space = np.empty(size * record.itemsize + 64, np.uint8)
    return np.frombuffer(space, record, size, -space.ctypes.data % 64)


@in_place
def _link(
    graph: Residual, node: Nodes, first_vertex: Counts, taken: Nodes, ends: Pairs, costs: Counts
) -> None:
    """Fill the vertices. `taken` counts each node's arcs in use, at its first vertex."""
    vertices, closed, slots = graph.vertices, graph.closed, len(graph.vertices[0].twin)
    for v in range(len(vertices)):
        vertices[v].potential = 0
        for arc in range(v * slots, (v + 1) * slots):
            _set_arc(graph, arc, arc, closed, closed)
        if v > 0 and node[v] == node[v - 1]:
            above = _take_arc(taken, first_vertex[node[v]], slots)
            _set_arc(graph, v * slots, above, 0, 0)
            _set_arc(graph, above, v * slots, 0, 0)
    for i in range(len(ends)):
        along, against = min(costs[i, 0], closed), min(costs[i, 1], closed)
        arc = _take_arc(taken, first_vertex[ends[i, 0]], slots)
        twin = _take_arc(taken, first_vertex[ends[i, 1]], slots)
        _set_arc(graph, arc, twin, along, against)
        _set_arc(graph, twin, arc, against, along)


@fused
def _take_arc(taken: Nodes, first: int, slots: int) -> int:
    """A node's next unused arc. Each vertex but its first keeps slot 0 for its parent."""
    count = taken[first]
    taken[first] += 1
    return int(first * slots + count + (0 if count < slots else (count - 1) // (slots - 1)))


@fused
def _set_arc(graph: Residual, arc: int, twin: int, along: int, against: int) -> None:
    slots = len(graph.vertices[0].twin)
    vertex, slot = graph.vertices[np.uint32(arc // slots)], arc % slots
    vertex.twin[slot], graph.own_cost[np.uint32(arc)] = twin, along
    vertex.cost[FORWARD, slot], vertex.cost[BACKWARD, slot] = along, against
