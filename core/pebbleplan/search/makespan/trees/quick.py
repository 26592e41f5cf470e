"""The quick bound of a forest without spares, by a few sweeps of its rooting."""

from functools import partial

import numpy as np

from pebbleplan.graph.breadth_first import FAR
from pebbleplan.kernels.arrays import Flags, Nodes
from pebbleplan.kernels.jit import AHEAD, kernel, prefetch
from pebbleplan.model.problem import Problem
from pebbleplan.search.makespan.bounds import Bound, Survey, surveyed_bound
from pebbleplan.tree.rooting import Rooting

_SINCE, _UNTIL, _ENTRIES, _DEMAND = range(4)


def quick_bound_on_forest(problem: Problem, rooting: Rooting) -> Bound:
    """As `quick_bound`, but it takes lanes for edges, which can only shorten distances."""
    nodes = np.empty((problem.size, 4), np.int32)
    nodes[:] = FAR, FAR, 0, 0
    nodes[problem.starts, _SINCE] = nodes[problem.targets, _UNTIL] = 0
    nodes[:, _DEMAND] = rooting.demand
    _sweep(rooting.order, rooting.above, nodes, True)
    _sweep(rooting.above[::-1].copy(), rooting.order[::-1].copy(), nodes, False)
    survey = Survey(problem.starts, problem.targets, *nodes.T[:_DEMAND])
    return surveyed_bound(survey, partial(_in_surplus_parts, rooting))


def _in_surplus_parts(rooting: Rooting, node: int) -> Flags:
    """Other trees have no surplus, so they may go with the part above `node`."""
    has_surplus = np.append(rooting.demand < 0, rooting.demand[node] > 0)
    _inherit(rooting.order, rooting.above, node, has_surplus)
    has_surplus[node] = False
    return has_surplus


@kernel
def _sweep(tails: Nodes, heads: Nodes, nodes: Nodes, is_upward: bool) -> None:
    """Carry both distances over each edge in turn, and count the pebbles that must go that way."""
    for i in range(len(tails)):
        ahead = min(i + AHEAD, len(tails) - 1)
        prefetch(nodes, 4 * tails[ahead])
        prefetch(nodes, 4 * heads[ahead])
        here, there = tails[i], heads[i]
        if min(here, there) >= 0:
            nodes[there, _SINCE] = min(nodes[there, _SINCE], nodes[here, _SINCE] + 1)
            nodes[there, _UNTIL] = min(nodes[there, _UNTIL], nodes[here, _UNTIL] + 1)
            flow = -nodes[here, _DEMAND] if is_upward else nodes[there, _DEMAND]
            nodes[there, _ENTRIES] += max(flow, 0)


@kernel
def _inherit(order: Nodes, above: Nodes, node: int, flag: Flags) -> None:
    """Give all but the children of `node` their parent's flag. The last stands above the roots."""
    for i in range(len(order) - 1, -1, -1):
        if above[i] != node:
            flag[order[i]] = flag[above[i]]
