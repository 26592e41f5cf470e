"""The residual graph of a flow, laid out so that a search reads one cache line for each node."""

from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pebbleplan.graph.links import CLOSED, Costs, is_floor, node_order, unit_links
from pebbleplan.kernels.arrays import Counts, Nodes, Pairs
from pebbleplan.kernels.jit import kernel
from pebbleplan.model.problem import Problem

Indices: TypeAlias = NDArray[np.uint32]
"""Numbers of rows or arcs. Unsigned, which spares a kernel the test for a negative index."""
Rows: TypeAlias = Any
"""An array of `_row` records."""
Integers: TypeAlias = NDArray[np.signedinteger[Any]]

UNREACHED = 2**32 - 1
FORWARD, BACKWARD = 0, 1
"""A search runs forward from the excess, or backward from the deficits."""
_SPARSE_DEGREE = 5
"""Up to this mean degree a row has four arcs, and beyond it eight."""


@cache
def _row(slots: int, is_narrow: bool) -> np.dtype[Any]:
    """A narrow row of four arcs fills half a cache line, and one of eight is padded to a whole."""
    potential, cost = (np.int32, np.int8) if is_narrow else (np.int64, np.int64)
    fields = [
        ("potential", potential),
        ("rank", np.uint32),  # the row's place in the latest search's order, or UNREACHED
        ("twin", np.uint32, slots),  # for each arc, the one that leads back
        ("cost", cost, (2, slots)),  # of one more pebble FORWARD along each arc, and BACKWARD
    ]
    padding = [("padding", np.int64)] if is_narrow and slots == 8 else []
    return np.dtype(fields + padding, align=True)


class ResidualGraph:
    """A flow in the making, and the cost of each way to change it.

    A pebble may follow any open arc, at the arc's cost. One that goes against the flow takes a move
    back instead, at the negative of its cost. No arc raises the potential by more than its cost,
    which makes the flow a cheapest one once no excess is left. An arc that raises it by just its
    cost is *admissible*, and only such arcs get more flow.

    A node of up to `slots` links is one row, whose unused arcs are closed loops. A node with more
    is a tree of rows, joined at no cost. Neighbours lie close in memory.

    The last node is the hub. It holds a stand-in pebble for each spare target and has a free lane
    to every empty target, or it is the target of each spare pebble and has one from their starts.
    """

    rows: Rows
    slots: int
    """Every row has this many arcs, so arc a is in row a // slots. A kernel reads the number off
    the rows' type, which makes it a constant there."""
    cost: Integers
    """Each arc's own cost, or `closed`."""
    flow: Nodes
    """The pebbles that follow each arc. Its twin holds the same number, negated."""
    supply: Nodes
    """Each row's pebbles minus its targets."""
    excess: Nodes
    """The pebbles that have yet to leave each row or, if negative, to arrive at it."""
    node: Nodes
    """The node that each row belongs to. A node's rows are consecutive."""
    first_row: Counts
    """That of each node."""

    def __init__(self, problem: Problem, costs: Costs) -> None:
        hub, ends = problem.size, unit_links(problem.layout)[0]
        self.spare_targets = len(problem.targets) - len(problem.starts)
        self.mean_degree = 2 * len(ends) / max(hub, 1)
        self.is_floor = is_floor(problem.layout)
        values = costs.values
        if self.spare_targets:
            served = self._may_be_spare(problem)
            ends = np.concatenate([ends, np.column_stack([served, np.full_like(served, hub)])])
            lane = [CLOSED, 0] if self.spare_targets > 0 else [0, CLOSED]
            values = np.concatenate([values, np.tile(lane, (len(served), 1))])

        self.slots = 4 if self.mean_degree <= _SPARSE_DEGREE else 8
        self.first_row = np.zeros(hub + 1, np.int64)
        size = _count_rows(ends, node_order(problem.layout), self.slots, self.first_row)
        self.is_narrow = costs.largest < 127 and costs.largest * (hub + 1) <= 2**28
        self.closed, self._most_spread = (127, 2**29) if self.is_narrow else (CLOSED, 2**60)
        self._largest_cost, self._spread = costs.largest, 0
        self.rows = _aligned(size, _row(self.slots, self.is_narrow))
        self.cost = np.empty(size * self.slots, self.rows["cost"].dtype)
        self.flow = np.zeros(size * self.slots, np.int32)
        self.supply, self.excess, self.node = np.zeros((3, size), np.int32)
        places = node_order(problem.layout), self.first_row, np.empty_like(self.first_row)
        _link(self.rows, self.cost, self.closed, self.node, *places, ends, values)

        self.supply[self.first_row[problem.starts]] = 1
        self.supply[self.first_row[problem.targets]] -= 1
        self.supply[self.first_row[hub]] = self.spare_targets

    def _may_be_spare(self, problem: Problem) -> Nodes:
        """In the order of the rows. A pebble that starts on a target may as well count for it."""
        side = np.zeros(problem.size + 1, np.int8)
        side[problem.targets] = 1
        side[problem.starts] -= 1
        order = node_order(problem.layout)
        served: Nodes = order[side[order] == np.sign(self.spare_targets)]
        return served

    def potential(self) -> Integers:
        """That of each of the problem's nodes, cut off at the hub's, which no flow goes beyond."""
        found: Integers = self.rows["potential"][self.first_row]
        if self.spare_targets:
            found = (np.minimum if self.spare_targets > 0 else np.maximum)(found, found[-1])
        return found[:-1]

    def clear(self) -> None:
        """Drop the flow, and keep the potentials."""
        self.flow[:] = self.excess[:] = 0
        _price(self.rows, self.cost, self.flow)

    def forget_costs(self) -> None:
        """Make every open arc free, so that any flow is a cheapest one."""
        self.cost[self.cost != self.closed] = 0
        self.rows["potential"] = 0
        _price(self.rows, self.cost, self.flow)

    def shut(self, arcs: Counts) -> None:
        """Let the flow on these arcs and their twins change no more, until `forget_costs`."""
        self.rows["cost"][arcs // self.slots, :, arcs % self.slots] = self.closed

    def note_spread(self, level: int) -> None:
        """After a search that ended at `level`, keep the potentials from overflowing.

        A gap between them that no open arc can climb is narrowed to the largest cost. That leaves
        them within the cost of a path, and a search adds at most that cost to twice their spread.
        """
        self._spread += level
        if self._spread > self._most_spread:
            values, index = np.unique(self.rows["potential"], return_inverse=True)
            narrowed = np.minimum(np.diff(values, prepend=values[0]), self._largest_cost).cumsum()
            self.rows["potential"], self._spread = narrowed[index], int(narrowed[-1])


def _aligned(size: int, row: np.dtype[Any]) -> Rows:
    """Rows that begin on a cache line, so that a narrow one never straddles two."""
    space = np.empty(size * row.itemsize + 64, np.uint8)
    return np.frombuffer(space, row, size, -space.ctypes.data % 64)


@kernel
def _price(rows: Rows, cost: Integers, flow: Nodes) -> None:
    """Set the cost of one more pebble each way. `cost` and `flow` have an entry for each arc."""
    slots = len(rows[0].twin)
    for v in range(len(rows)):
        row = rows[v]
        for slot in range(slots):
            arc = np.uint32(v * slots + slot)
            along, against = cost[arc], cost[row.twin[slot]]
            row.cost[FORWARD, slot] = -against if flow[arc] < 0 else along
            row.cost[BACKWARD, slot] = -along if flow[arc] > 0 else against


@kernel
def _count_rows(ends: Pairs, order: Nodes, slots: int, first_row: Counts) -> int:
    """Fill `first_row`, which comes as a zero for each node, and return the number of rows.

    A tree of r rows has (slots − 2) · r + 2 arcs to spare for the links.
    """
    for i in range(len(ends)):
        first_row[ends[i, 0]] += 1
        first_row[ends[i, 1]] += 1
    size = 0
    for v in order:
        links, first_row[v] = first_row[v], size
        size += 1 if links <= slots else (links - 3) // (slots - 2) + 1
    return size


@kernel
def _link(
    rows: Rows,
    cost: Integers,
    closed: int,
    node: Nodes,
    order: Nodes,
    first_row: Counts,
    free: Counts,
    ends: Pairs,
    costs: Counts,
) -> None:
    """Fill the rows. `free` has an entry for each node: none of its earlier arcs is unused."""
    slots = len(rows[0].twin)

    def join(arc: int, twin: int, along: int, against: int) -> None:
        row, slot = rows[np.uint32(arc) // slots], arc % slots
        row.twin[slot], cost[np.uint32(arc)] = twin, along
        row.cost[FORWARD, slot], row.cost[BACKWARD, slot] = along, against

    def take(v: int) -> int:
        arc = free[v]
        while rows[np.uint32(arc) // slots].twin[arc % slots] != arc:
            arc += 1
        free[v] = arc + 1
        return int(arc)

    for i in range(len(order)):
        v = order[i]
        top, end = first_row[v], first_row[order[i + 1]] if i + 1 < len(order) else len(rows)
        free[v] = top * slots
        for r in range(top, end):
            node[r], rows[r].potential, rows[r].rank = v, 0, UNREACHED
            for slot in range(slots):
                join(r * slots + slot, r * slots + slot, closed, closed)
            if r > top:
                parent, child = divmod(r - top - 1, slots - 1)
                above = (top + parent) * slots + 1 + child
                join(r * slots, above, 0, 0)
                join(above, r * slots, 0, 0)
    for i in range(len(ends)):
        along, against = min(costs[i, 0], closed), min(costs[i, 1], closed)
        arc, twin = take(ends[i, 0]), take(ends[i, 1])
        join(arc, twin, along, against)
        join(twin, arc, against, along)
