"""The fewest moves on any graph, as a minimum-cost flow in which every edge costs 1."""

from typing import NamedTuple

import numpy as np

from pebbleplan.errors import NoPlanError
from pebbleplan.graph.components import check_components, name_nodes
from pebbleplan.graph.cycles import flow_forest
from pebbleplan.graph.lift import Search
from pebbleplan.graph.network import Network
from pebbleplan.graph.rounds import settle
from pebbleplan.kernels.arrays import Nodes, Pairs, flags
from pebbleplan.model.problem import Problem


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

    The primal-dual method (Ford and Fulkerson) with capacity scaling (Edmonds and Karp). A round
    takes O(n + edges) and then returns to Python, so that a long run can be interrupted.
    Deterministic. Raises `NoPlanError`, naming who is cut off.
    """
    check_components(problem)
    network = Network(problem)
    settle(network)
    if network.unsettled:
        raise _blame_lanes(problem, network)
    ends = _ends(problem, network)
    return Flow(flow_forest(network), ends, -network.height[network.place[:-1]])


def _ends(problem: Problem, network: Network) -> Nodes:
    """The nodes that hold a pebble in the end, read off the hub's lanes."""
    lanes = slice(network.first[-2], None)
    spare = network.node[network.head[lanes][network.flow[lanes] != 0]]
    if len(problem.starts) > len(problem.targets):
        return np.concatenate([problem.targets, spare])
    return problem.targets[~flags(problem.size, spare)[problem.targets]]


def _blame_lanes(problem: Problem, network: Network) -> NoPlanError:
    """Name the side without spares of the cut that stops a maximum flow."""
    pebbles_are_stuck = len(problem.starts) < len(problem.targets)
    if pebbles_are_stuck:
        network.reverse()
    search = Search(network)
    search.lift()
    inside = flags(problem.size, network.node[search.reached])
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
