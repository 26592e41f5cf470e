"""Ties a forest to its instance, so that a legal plan on the forest is one on the instance."""

from typing import Any

import numpy as np

from pebbleplan.errors import IllegalPlanError
from pebbleplan.kernels.arrays import Flags, Nodes, Pairs
from pebbleplan.kernels.jit import AHEAD, kernel, prefetch
from pebbleplan.model.problem import Problem

_NEED = np.dtype([("parent", np.int32), ("up", np.bool_), ("down", np.bool_)], align=True)
"""Whether a node needs an arc up to its parent, and whether it needs one down from it."""


def check_arcs(problem: Problem, node: Nodes, parent: Nodes, rises: Flags) -> None:
    """A pebble must be allowed from node[v] to node[parent[v]] if rises[v], and else the other way.

    `node` holds distinct nodes, as `check_cover` confirms. A top has the parent −1. So each node
    needs one arc at most, to its parent or from it. Every arc of the problem is crossed off that
    list, which must end empty. O(n + edges).
    """
    if len(parent) and not -1 <= parent.min() <= parent.max() < len(node) == len(parent):
        raise IllegalPlanError("The pieces' forest names a node that it does not have.")
    needs = np.zeros(problem.size, _NEED)
    _list_needs(needs, node, parent, rises)
    _cross_off(needs, problem.edges, True)
    _cross_off(needs, problem.one_way, False)
    if (is_unmet := needs["up"] | needs["down"]).any():
        child = int(is_unmet.argmax())
        ends = [problem.ids.describe([v]) for v in (child, needs[child]["parent"])]
        tail, head = ends if needs[child]["up"] else ends[::-1]
        raise IllegalPlanError(
            f"The pieces move from {tail} to {head}, but no edge leads that way."
        )


@kernel
def _list_needs(needs: Any, node: Nodes, parent: Nodes, rises: Flags) -> None:
    """`needs` has an entry for each of the problem's nodes."""
    for v in range(len(node)):
        prefetch(needs, node[min(v + AHEAD, len(node) - 1)])
        if parent[v] >= 0:
            need = needs[node[v]]
            need.parent, need.up, need.down = node[parent[v]], rises[v], not rises[v]


@kernel
def _cross_off(needs: Any, edges: Pairs, both_ways: bool) -> None:
    """A need remains unless this edge joins its node to the parent, and leads the right way."""
    for i in range(len(edges)):
        ahead = min(i + AHEAD, len(edges) - 1)
        prefetch(needs, edges[ahead, 0])
        prefetch(needs, edges[ahead, 1])
        u, v = edges[i, 0], edges[i, 1]
        needs[u].up &= needs[u].parent != v
        needs[v].down &= needs[v].parent != u
        if both_ways:
            needs[v].up &= needs[v].parent != u
            needs[u].down &= needs[u].parent != v
