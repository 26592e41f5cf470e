"""The way into the flow: builds the residual graph, runs the rounds, and reads off the result."""

import math
import time
from itertools import islice
from typing import NamedTuple

from pebbleplan.errors import NoPlanError
from pebbleplan.graph.components import check_components, name_nodes
from pebbleplan.graph.flow.pivots import flow_forest
from pebbleplan.graph.flow.primal_dual import PrimalDual
from pebbleplan.graph.flow.residual import BACKWARD, FORWARD, ResidualGraph
from pebbleplan.graph.flow.spares import spare_nodes
from pebbleplan.graph.links import Costs
from pebbleplan.kernels.arrays import Integers, Nodes, Pairs, flags
from pebbleplan.model.problem import Problem


class Deadline(NamedTuple):
    """When a flow should be done, if need be by settling for any legal one."""

    at: float = math.inf
    """On the monotonic clock."""
    sure_arcs: int = 10_000_000
    """Its rounds may always cover this many arcs, which is a fraction of a second's work. So a
    small flow is the cheapest even if loading or compiling the kernels has used up the time."""


NEVER = Deadline()


class Flow(NamedTuple):
    """Where the pebbles go in a cheapest plan, and the proof that none is cheaper."""

    edges: Pairs
    """A forest that has all the edges which carry flow."""
    spares: Nodes
    """The targets that stay empty, or the starts that keep a pebble."""
    potential: Integers
    """No move raises it by more than its cost."""
    unit: float
    """The length that a cost of 1 stands for."""
    is_cheapest: bool = True
    """True unless time ran out. Each move of the flow then raises the potential by its cost."""


def cheapest_flow(problem: Problem, costs: Costs, deadline: Deadline = NEVER) -> Flow:
    """A minimum-cost flow from starts to targets. Unequal counts mean that spares are allowed.

    The primal-dual method (Ford and Fulkerson) with capacity scaling (Edmonds and Karp). Each round
    returns to Python, so that a long run can be interrupted. Until the deadline it is
    deterministic. Raises `NoPlanError`, naming who is cut off.
    """
    began = time.monotonic()
    check_components(problem)
    graph = ResidualGraph(problem, costs)
    solver = PrimalDual(graph)
    # Finishing anyhow takes about twice as long as setting up did.
    last_round = deadline.at - 2 * (time.monotonic() - began)
    later_rounds = islice(solver.solve(), deadline.sure_arcs // len(graph.flow), None)
    is_cheapest = all(time.monotonic() < last_round for _ in later_rounds)
    potential = graph.potential()
    if not is_cheapest:
        list(solver.solve_anyhow())
    if graph.excess.any():
        raise _blame_lanes(problem, solver)
    spares = spare_nodes(graph)
    return Flow(flow_forest(graph), spares, potential, costs.unit, is_cheapest)


def _blame_lanes(problem: Problem, solver: PrimalDual) -> NoPlanError:
    """Name the side without spares of the cut that stops a maximum flow."""
    pebbles_are_stuck = len(problem.starts) < len(problem.targets)
    inside = flags(problem.size + 1, solver.reachable(FORWARD if pebbles_are_stuck else BACKWARD))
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
