"""How many pebbles cross each edge in a plan with the fewest moves, or the least length."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pebbleplan.checker.certificate import check_certificate, least_rise, proven_length
from pebbleplan.errors import IllegalPlanError, InputError
from pebbleplan.graph.components import check_components
from pebbleplan.graph.flow.cheapest import NEVER, Deadline, Flow, cheapest_flow
from pebbleplan.graph.lengths import crossing_lengths, tree_potential
from pebbleplan.graph.links import Costs, capped_costs, length_costs, unit_links
from pebbleplan.kernels.arrays import Nodes, flags
from pebbleplan.model.layout import Layout, reported_length
from pebbleplan.model.limits import MAX_MOVES
from pebbleplan.model.problem import Problem
from pebbleplan.model.stats import Stats, sequential_stats
from pebbleplan.tree.forest import Forest, lay_out
from pebbleplan.tree.rooting import Rooting, root_forest
from pebbleplan.tree.spares import choose_spares

_TOLERANCE = 1e-9
"""A length counts as the least if it is proven to within this share."""


@dataclass(frozen=True, eq=False)
class Route:
    """A forest with demands, on which the tree algorithms are optimal for the whole graph."""

    problem: Problem
    rooting: Rooting
    graph: Rooting | None
    """The graph itself, if it is a forest."""
    by_length: bool = False
    flow: Flow | None = None
    """What chose the edges. Without one, `rooting` is `graph`."""

    @property
    def moves(self) -> int:
        return self.rooting.moves

    @cached_property
    def length(self) -> float | None:
        layout = self.problem.layout
        if not layout.has_lengths:
            return None
        return reported_length(crossing_lengths(layout, self.rooting)[1])

    @cached_property
    def forest(self) -> Forest:
        return lay_out(self.rooting)

    @property
    def potential(self) -> Nodes:
        """The proof of `lower_bound`: no move raises it by more than 1."""
        if self.flow is None:
            return self.rooting.heights()
        return np.asarray(self.flow.potential, np.int32)

    @cached_property
    def lower_bound(self) -> int:
        """No plan has fewer moves. It is `moves`, unless time ran out. Not for use by length."""
        if self.flow is None or self.flow.is_cheapest:
            return self.moves
        return least_rise(self.problem, self.flow.potential)

    @property
    def length_bound(self) -> float:
        """No plan is shorter. Only for a route by length."""
        length, proven = self.length or 0.0, self._proven_length[0]
        return length if proven >= length * (1 - _TOLERANCE) else proven

    def certify(self) -> None:
        """Have the checker confirm the bound."""
        if not self.by_length:
            check_certificate(self.problem, self.potential, self.lower_bound)
            return
        proven, unit = self._proven_length
        if proven + self.moves * unit < (self.length or 0) * (1 - _TOLERANCE):
            raise IllegalPlanError(f"The certificate does not prove a length of {self.length}.")

    @cached_property
    def _proven_length(self) -> tuple[float, float]:
        """The checker's bound, and the most that rounding takes off a move."""
        if self.flow is None:
            potential, unit = tree_potential(self.problem.layout, self.rooting)
            return proven_length(self.problem, potential, unit), unit
        return proven_length(self.problem, self.flow.potential, self.flow.unit), self.flow.unit

    def check_length(self) -> None:
        MAX_MOVES.enforce(
            self.moves,
            "The plan needs {} moves",
            "Raise the setting, or use mode count to get the numbers without the plan.",
        )

    def stats(self) -> Stats:
        """Those of a sequential plan."""
        problem, graph = self.problem, self.graph
        bound = self.length_bound if self.by_length else self.lower_bound
        return sequential_stats(
            problem.size,
            problem.size - graph.trees if graph else len(unit_links(problem.layout)[0]),
            len(problem.starts),
            self.moves,
            graph.mean_distance if graph and graph.trees == 1 else None,
            length=self.length,
            objective="length" if self.by_length else "moves",
            lower_bound=bound,
            optimal=bound == (self.length if self.by_length else self.moves),
        )


def route(
    problem: Problem, allow_spare: bool, by_length: bool = False, deadline: Deadline = NEVER
) -> Route:
    """By the demands on a forest without spares, in O(n), and otherwise by a minimum-cost flow.

    At the deadline, a flow for the fewest moves settles for any legal route.
    """
    problem.check_counts(allow_spare)
    layout = problem.layout
    if by_length:
        layout.usable_lengths()
    edges = len(layout.edges) + len(layout.one_way)
    may_be_forest = edges < layout.size or len(unit_links(layout)[0]) < max(layout.size, 1)
    graph = root_forest(problem) if may_be_forest else None
    if graph and _needs_no_flow(problem, graph):
        found = Route(problem, graph, graph, by_length)
    elif by_length:
        found = _shortest(problem, graph)
    else:
        found = _along_flow(problem, graph, None, deadline)
    if by_length and found.length is None:
        raise InputError(
            "The plan's length is too large for a floating-point number. Use a larger unit."
        )
    return found


def _needs_no_flow(problem: Problem, graph: Rooting) -> bool:
    """Without spares, a forest leaves no choice, so its demands are least by any measure."""
    if len(problem.starts) != len(problem.targets):
        return False
    if graph.trees > 1 and not graph.is_balanced:
        check_components(problem)
    return not len(problem.one_way) or _obeys_lanes(problem, graph.heights())


def _shortest(problem: Problem, graph: Rooting | None) -> Route:
    """Solve again in a finer unit for as long as very long edges make the last one too coarse.

    An edge that is longer than a whole plan goes unused, and still does at twice that length.
    """
    costs = length_costs(problem.layout)
    while True:
        found = _along_flow(problem, graph, costs)
        length, longest = found.length, costs.largest * costs.unit
        if not length or found.length_bound == length or 4 * length > longest:
            return found
        costs = capped_costs(problem.layout, 2 * length)


def _along_flow(
    problem: Problem, graph: Rooting | None, costs: Costs | None, deadline: Deadline = NEVER
) -> Route:
    """By length if there are `costs`, and otherwise with the fewest moves."""
    if graph and not len(problem.one_way):
        flow = _flow_on_forest(problem, graph, costs)
    else:
        flow = cheapest_flow(problem, costs or unit_links(problem.layout)[1], deadline)
    if not flow.is_cheapest and least_rise(problem, flow.potential) < 0:
        flow = flow._replace(potential=np.zeros_like(flow.potential))
    if len(problem.starts) > len(problem.targets):
        ends = np.concatenate([problem.targets, flow.spares])
    else:
        ends = problem.targets[~flags(problem.size, flow.spares).take(problem.targets)]
    forest = Layout(problem.ids, flow.edges, flow.edges[:0])
    rooting = root_forest(Problem(forest, problem.starts, ends, problem.root), anywhere=True)
    assert rooting, "a flow's edges form a forest"
    return Route(problem, rooting, graph, costs is not None, flow)


def _flow_on_forest(problem: Problem, graph: Rooting, costs: Costs | None) -> Flow:
    """Without lanes, only the spares are to be chosen."""
    if graph.trees > 1:
        check_components(problem)
    if costs is None:
        return Flow(problem.edges, *choose_spares(graph), unit=1.0)
    low, high = unit_links(problem.layout)[0].T
    cost_above = np.zeros(problem.size, np.int64)
    cost_above[np.where(graph.parent[low] == high, low, high)] = costs.values[:, 0]
    return Flow(problem.edges, *choose_spares(graph, cost_above), costs.unit)


def _obeys_lanes(problem: Problem, potential: Nodes) -> bool:
    """Whether each lane that the flow runs against is also given in the other direction."""
    lanes, edges = problem.one_way, problem.edges
    needed = lanes[potential[lanes[:, 1]] < potential[lanes[:, 0]], ::-1].copy()
    if not len(needed):
        return True
    given = np.concatenate([lanes, edges, edges[:, ::-1]])
    return bool(np.isin(needed.view(np.int64), given.view(np.int64)).all())
