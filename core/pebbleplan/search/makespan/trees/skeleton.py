"""The part of a forest that pebbles have a use for, with its corridors contracted."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pebbleplan.kernels.arrays import Flags, Nodes, flags
from pebbleplan.kernels.jit import AHEAD, kernel, prefetch
from pebbleplan.model.problem import Problem
from pebbleplan.tree.rooting import Rooting

BARRED = 2**30
"""The time that it takes to go against a lane: more than any horizon."""

_JUNCTION = np.dtype(
    [
        ("end", np.int32),  # the first junction after its subtree
        ("length", np.int32),  # the edges of the corridor up to its parent
        ("rise", np.int32),  # the steps that it takes to go up that corridor
        ("fall", np.int32),  # and to come down
        ("gate", np.int32),  # how many nodes after the parent the corridor begins; 0 at a root
        ("marks_before", np.int32),  # the starts and targets on earlier junctions
        ("is_start", np.bool_),
        ("is_target", np.bool_),
    ],
    align=True,
)

Junctions: TypeAlias = Any
"""An array of `_JUNCTION` records in preorder. The children of v are c = v + 1, and then
c = junctions[c].end, for as long as that is below junctions[v].end."""


class Skeleton(NamedTuple):
    """A forest without the subtrees that hold no start and no target, numbered in preorder.

    A *junction* is a start, a target, a fork, a root or an end of a lane. The other nodes lie in
    the *corridor* above some junction, and come just before it.
    """

    node: Nodes
    """The number that each node has in the problem."""
    parent: Nodes
    """−1 at a root."""
    place: Nodes
    """The node of each junction."""
    junctions: Junctions
    marks: int
    """The starts and the targets, 2k."""


def skeleton_of(problem: Problem, rooting: Rooting) -> Skeleton:
    """O(n). `rooting` is that of the problem's own graph."""
    node, parent, size = _prune(rooting)
    is_start, is_target = rooting.pebble[node], rooting.target[node]
    may_rise, may_fall = (allowed[node] for allowed in _directions(problem, rooting))
    is_lane = ~(may_rise & may_fall) & (parent >= 0)
    is_junction = is_start | is_target | is_lane | (parent < 0)
    is_junction[:-1] |= size[1:] < size[:-1] - 1
    is_junction[parent[is_lane]] = True

    place = np.flatnonzero(is_junction).astype(np.int32)
    length = np.diff(place, prepend=-1)
    top = place - length + 1
    marks = is_start[place].astype(np.int32) + is_target[place]
    junctions = np.empty(len(place), _JUNCTION)
    junctions["end"] = is_junction.cumsum(dtype=np.int32)[place + size[place] - 1]
    junctions["length"] = length
    junctions["rise"] = np.where(may_rise[place], length, BARRED)
    junctions["fall"] = np.where(may_fall[place], length, BARRED)
    junctions["gate"] = (top - parent[top]) * (parent[top] >= 0)
    junctions["marks_before"] = marks.cumsum() - marks
    junctions["is_start"], junctions["is_target"] = is_start[place], is_target[place]
    return Skeleton(node, parent, place, junctions, int(marks.sum()))


def _directions(problem: Problem, rooting: Rooting) -> tuple[Flags, Flags]:
    """For each node, whether a pebble may go up to its parent, and whether one may come down."""
    if not len(problem.one_way):
        return np.ones(problem.size, np.bool_), np.ones(problem.size, np.bool_)
    tail, head = np.concatenate([problem.one_way, problem.edges, problem.edges[:, ::-1]]).T
    rising, falling = tail[rooting.parent[tail] == head], head[rooting.parent[head] == tail]
    return flags(problem.size, rising), flags(problem.size, falling)


def _prune(rooting: Rooting) -> tuple[Nodes, Nodes, Nodes]:
    """For each node that is left, in preorder: its old number, its parent and its size."""
    size, place = np.zeros((2, len(rooting.order) + 1), np.int32)
    _line_up(rooting.order, rooting.above, rooting.pebble | rooting.target, size, place)
    pruned = np.empty((3, size[-1]), np.int32)
    _number(rooting.order, rooting.above, size, place, pruned)
    return pruned[0], pruned[1], pruned[2]


@kernel
def _line_up(order: Nodes, above: Nodes, is_marked: Flags, size: Nodes, place: Nodes) -> None:
    """Count what is left of each subtree, and say how far each node comes after its parent.

    `size` and `place` need n + 1 entries: the last stands above the roots.
    """
    for i in range(len(order)):
        ahead = min(i + AHEAD, len(order) - 1)
        prefetch(size, order[ahead])
        prefetch(size, above[ahead])
        v, u = order[i], above[i]
        size[v] += is_marked[v] | (size[v] > 0)
        place[v] = size[u] + 1
        size[u] += size[v]


@kernel
def _number(order: Nodes, above: Nodes, size: Nodes, place: Nodes, pruned: Nodes) -> None:
    """Make every place final, parents first. `pruned` has a column for each node that is left."""
    place[-1] = -1
    for i in range(len(order) - 1, -1, -1):
        v, u = order[i], above[i]
        if size[v]:
            place[v] += place[u]
            pruned[0, place[v]], pruned[1, place[v]], pruned[2, place[v]] = v, place[u], size[v]
