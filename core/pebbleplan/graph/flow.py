"""A minimum-cost flow on any graph, in which an edge costs 1 or its length."""

import math
from typing import NamedTuple

from pebbleplan.errors import NoPlanError
from pebbleplan.graph.components import check_components, name_nodes
from pebbleplan.graph.dijkstra import ShortestPaths
from pebbleplan.graph.links import Costs
from pebbleplan.graph.pivots import flow_forest
from pebbleplan.graph.primal_dual import PrimalDual
from pebbleplan.graph.residual import BACKWARD, FORWARD, Integers, ResidualGraph
from pebbleplan.graph.spares import final_nodes
from pebbleplan.kernels.arrays import Nodes, Pairs, flags
from pebbleplan.model.problem import Problem


class Flow(NamedTuple):
    """Where the pebbles go in a cheapest plan, and the proof that none is cheaper."""

    edges: Pairs
    """The edges that carry flow, each in its direction. They form a forest."""
    targets: Nodes
    """Where the pebbles end: the chosen targets, and the starts of spare pebbles."""
    potential: Integers
    """No move raises it by more than its cost."""
    unit: float
    """The length that a cost of 1 stands for."""
    is_cheapest: bool
    """True unless time ran out. Each move along `edges` then raises the potential by its cost."""


def cheapest_flow(problem: Problem, costs: Costs, deadline: float = math.inf) -> Flow:
    """A minimum-cost flow from starts to targets. Unequal counts mean that spares are allowed.

    The primal-dual method (Ford and Fulkerson) with capacity scaling (Edmonds and Karp). Each round
    returns to Python, so that a long run can be interrupted. At `deadline`, on the monotonic clock,
    it settles for any flow; until then it is deterministic. Raises `NoPlanError`, naming who is
    cut off.
    """
    check_components(problem)
    graph = ResidualGraph(problem, costs)
    solver = PrimalDual(graph)
    is_cheapest = solver.solve(deadline)
    potential = graph.potential()
    if not is_cheapest:
        solver.solve_anyhow()
    if graph.excess.any():
        raise _blame_lanes(problem, graph)
    targets = final_nodes(problem, graph)
    return Flow(flow_forest(graph), targets, potential, costs.unit, is_cheapest)


def _blame_lanes(problem: Problem, graph: ResidualGraph) -> NoPlanError:
    """Name the side without spares of the cut that stops a maximum flow."""
    pebbles_are_stuck = len(problem.starts) < len(problem.targets)
    paths = ShortestPaths(graph)
    paths.run(FORWARD if pebbles_are_stuck else BACKWARD)
    inside = flags(problem.size + 1, graph.node[paths.reached])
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
