"""Regions: forests on disjoint sets of nodes, whose pebbles cannot get in each other's way.

A split plan has numbers of its own: the nodes of its regions in order, and then the pebbles that
never move. Neighbours get numbers close together, so moves check quickly and compress well.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pebbleplan.kernels.arrays import Flags, Nodes, gather
from pebbleplan.kernels.jit import AHEAD, kernel, prefetch
from pebbleplan.model.ids import Ids, LateIds
from pebbleplan.model.layout import Layout
from pebbleplan.model.problem import Problem
from pebbleplan.tree.forest import Forest


class Region(NamedTuple):
    """Whole parts of a route's forest. Its node v is the plan's node `first` + v."""

    first: int
    parent: Nodes
    pebble: Flags
    target: Flags
    rises: Flags
    """Whether pebbles cross the edge above a node upwards. No pebble may cross it the other way."""

    def as_forest(self) -> Forest:
        nodes = np.arange(len(self.parent), dtype=np.int32)
        return Forest.between(nodes, self.parent, self.pebble, self.target)

    def as_problem(self, plan_ids: Callable[[], Ids]) -> Problem:
        """What the checker replays moves on. The ids are only fetched to word an error."""
        below = np.flatnonzero(self.parent >= 0).astype(np.int32)
        above, rises = self.parent[below], self.rises[below]
        lanes = np.column_stack([np.where(rises, below, above), np.where(rises, above, below)])
        size = len(self.parent)
        ids = LateIds(size, lambda: plan_ids().values[self.first : self.first + size])
        starts, targets = (np.flatnonzero(on).astype(np.int32) for on in (self.pebble, self.target))
        return Problem(Layout(ids, lanes[:0], lanes), starts, targets)


def renumber(problem: Problem, node: Nodes) -> tuple[Ids, Nodes]:
    """The ids and the starts in the plan's numbers, which begin with those of `node`."""
    place = np.full(problem.size, -1, np.int32)
    order, starts = np.empty_like(place), np.empty_like(problem.starts)
    count = _renumber(node, problem.starts, place, order, starts)
    return Ids(gather(problem.ids.values, order[:count])), starts


@kernel
def _renumber(node: Nodes, starts: Nodes, place: Nodes, order: Nodes, placed: Nodes) -> int:
    """Fill in each node's new number, each new number's node, and the starts anew.

    No node is numbered twice, so n entries are enough for `order`. Returns how many it has.
    """
    for i in range(len(node)):
        prefetch(place, node[min(i + AHEAD, len(node) - 1)])
        place[node[i]], order[i] = i, node[i]
    count = len(node)
    for i in range(len(starts)):
        prefetch(place, starts[min(i + AHEAD, len(starts) - 1)])
        if place[starts[i]] < 0:
            place[starts[i]], order[count] = count, starts[i]
            count += 1
        placed[i] = place[starts[i]]
    return count
