"""The fewest moves on any graph, as a minimum-cost flow in which every edge costs 1."""

from typing import NamedTuple

import numpy as np

from pebbleplan.arrays import Nodes, Pairs, flags
from pebbleplan.errors import NoPlanError
from pebbleplan.graph.components import check_components, name_nodes
from pebbleplan.graph.cycles import flow_forest
from pebbleplan.graph.network import Network, build_network
from pebbleplan.graph.push import push
from pebbleplan.graph.search import tighten
from pebbleplan.problem import Problem


class Flow(NamedTuple):
    """Where the pebbles go in a plan with the fewest moves, and the proof that none has fewer."""

    edges: Pairs
    """The edges that carry flow, each in its direction. They form a forest."""
    targets: Nodes
    """Where the pebbles end: the chosen targets, and the starts of spare pebbles."""
    potential: Nodes
    """No move raises it by more than 1, and each move along `edges` raises it by exactly 1."""


def cheapest_flow(problem: Problem) -> Flow:
    """A minimum-cost flow from starts to targets. Unequal counts mean that spares are allowed.

    The primal-dual method (Ford and Fulkerson, 1957). Each round takes O(n + edges) and settles at
    least one pebble; in practice it settles a good share of those left. Rounds search from the
    pebbles and from the targets in turns, because a crowd shields its rear from a search that
    starts on its own side. Deterministic. Raises `NoPlanError`, naming who is cut off.
    """
    check_components(problem)
    network = build_network(problem)
    sign = 1 if len(problem.starts) >= len(problem.targets) else -1
    while network.excess.any():
        search = tighten(network, sign)
        if not search.found:
            raise _blame_lanes(problem, network)
        sign = -sign
        push(network, search, sign)
    ends = _ends(problem, network)
    return Flow(flow_forest(network), ends, network.potential[:-1])


def _ends(problem: Problem, network: Network) -> Nodes:
    """The nodes that hold a pebble in the end, read off the hub's lanes."""
    lanes = slice(network.first[-2], None)
    spare = network.head[lanes][network.flow[lanes] != 0].astype(np.int32)
    if len(problem.starts) > len(problem.targets):
        return np.concatenate([problem.targets, spare])
    return problem.targets[~flags(problem.size, spare)[problem.targets]]


def _blame_lanes(problem: Problem, network: Network) -> NoPlanError:
    """Name the smallest side of the cut that stops a maximum flow."""
    pebbles_are_stuck = len(problem.starts) < len(problem.targets)
    side = tighten(network, 1 if pebbles_are_stuck else -1).order
    inside = flags(problem.size + 1, side.astype(np.int32))
    pebbles = name_nodes(problem, problem.starts[inside[problem.starts]], "pebble")
    targets = name_nodes(problem, problem.targets[inside[problem.targets]], "target")
    if pebbles_are_stuck:
        fault = f"{pebbles}, which can reach {targets}"
    else:
        fault = f"{targets}, which {pebbles} can reach"
    return NoPlanError(
        f"No plan exists: one-way lanes cut off {fault}. "
        "Reverse a lane or make it two-way, or move starts or targets."
    )
