"""Ties a forest to its instance, so that a legal plan on the forest is one on the instance."""

import numpy as np

from pebbleplan.errors import IllegalPlanError
from pebbleplan.kernels.arrays import Flags, Nodes, Pairs
from pebbleplan.kernels.jit import AHEAD, kernel, prefetch
from pebbleplan.model.problem import Problem

_NO_CLAIM = -1


def check_arcs(problem: Problem, node: Nodes, parent: Nodes, rises: Flags) -> None:
    """A pebble must be allowed from node[v] to node[parent[v]] if rises[v], and else the other way.

    `node` holds distinct nodes, as `check_cover` confirms. A top has the parent −1. O(n + edges).
    """
    if len(parent) and not -1 <= parent.min() <= parent.max() < len(node) == len(parent):
        raise IllegalPlanError("The pieces' forest names a node that it does not have.")
    claim = np.full(problem.size, _NO_CLAIM, np.int32)
    _file_claims(node, parent, rises, claim)
    _settle_claims(problem.edges, True, claim)
    _settle_claims(problem.one_way, False, claim)
    if claim.max(initial=_NO_CLAIM) != _NO_CLAIM:
        child = int(claim.argmax())
        above, is_rising = divmod(int(claim[child]), 2)
        ends = [problem.ids.describe([v]) for v in (above, child)]
        tail, head = ends[::-1] if is_rising else ends
        raise IllegalPlanError(
            f"The pieces move from {tail} to {head}, but no edge leads that way."
        )


@kernel
def _file_claims(node: Nodes, parent: Nodes, rises: Flags, claim: Nodes) -> None:
    """A child claims twice its parent, plus 1 if it rises. `claim` has an entry for every node.

    Node numbers are below 2³⁰, so that fits.
    """
    for v in range(len(node)):
        prefetch(claim, node[min(v + AHEAD, len(node) - 1)])
        if parent[v] >= 0:
            claim[node[v]] = 2 * node[parent[v]] + rises[v]


@kernel
def _settle_claims(edges: Pairs, both_ways: bool, claim: Nodes) -> None:
    """Strike out each claim that an edge bears out. That is a coin toss, so nothing branches."""
    for i in range(len(edges)):
        ahead = min(i + AHEAD, len(edges) - 1)
        prefetch(claim, edges[ahead, 0])
        prefetch(claim, edges[ahead, 1])
        u, v = edges[i, 0], edges[i, 1]
        claim[u] |= -int((claim[u] | both_ways) == 2 * v + 1)
        claim[v] |= -int((claim[v] & ~int(both_ways)) == 2 * u)
