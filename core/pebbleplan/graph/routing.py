"""How many pebbles cross each edge in a plan with the fewest moves."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pebbleplan.checker.certificate import check_certificate
from pebbleplan.graph.components import check_components
from pebbleplan.graph.flow import cheapest_flow
from pebbleplan.kernels.arrays import Nodes
from pebbleplan.model import bounds
from pebbleplan.model.layout import Layout, reported_length
from pebbleplan.model.limits import MAX_MOVES
from pebbleplan.model.problem import Problem
from pebbleplan.model.stats import Stats
from pebbleplan.tree.forest import Forest, lay_out
from pebbleplan.tree.rooting import Rooting, distinct_edges, root_forest


@dataclass(frozen=True, eq=False)
class Route:
    """A forest with demands, on which the tree algorithms are optimal for the whole graph."""

    problem: Problem
    rooting: Rooting
    graph: Rooting | None
    """The graph itself, if it is a forest. It is `rooting` too, unless a flow chose the edges."""

    @property
    def moves(self) -> int:
        return self.rooting.moves

    @cached_property
    def forest(self) -> Forest:
        return lay_out(self.rooting)

    def certify(self) -> None:
        """Have the checker confirm `moves`. A flow's were confirmed when it was found."""
        if self.rooting is self.graph:
            check_certificate(self.problem, self.rooting.heights(), self.moves)

    def check_length(self) -> None:
        MAX_MOVES.enforce(
            self.moves,
            "The plan needs {} moves",
            "Raise the setting, or use mode count to get the numbers without the plan.",
        )

    def stats(self) -> Stats:
        """Those of a sequential plan."""
        problem, graph = self.problem, self.graph
        n, k = problem.size, len(problem.starts)
        distance = graph.mean_distance if graph and graph.trees == 1 else None
        return Stats(
            nodes=n,
            edges=n - graph.trees if graph else len(distinct_edges(problem.all_edges)),
            pebbles=k,
            moves=self.moves,
            length=self._length(),
            lower_bound=self.moves,
            optimal=True,
            moves_upper_bound=bounds.worst_case_bound(n, k),
            makespan_upper_bound=n - k,
            sum_of_costs_upper_bound=bounds.worst_case_bound(n, k),
            mean_distance=distance,
            average_bound=None if distance is None else bounds.average_bound(n, k, distance),
            uniform_bound=None if distance is None else bounds.uniform_bound(n, k),
            path_bound=None if distance is None else bounds.path_bound(n, k),
        )

    def _length(self) -> float | None:
        if not self.problem.layout.has_lengths:
            return None
        below = np.flatnonzero(self.rooting.demand).astype(np.int32)
        above, demand = self.rooting.parent[below], self.rooting.demand[below]
        moves = np.where(demand > 0, [above, below], [below, above]).T
        return reported_length(self.problem.layout.length_of(moves, np.abs(demand, dtype=np.int64)))


def route(problem: Problem, allow_spare: bool, by_length: bool = False) -> Route:
    """By the demand function on a forest, in O(n), and otherwise by a minimum-cost flow."""
    problem.check_counts(allow_spare)
    graph = root_forest(problem)
    if graph and len(problem.starts) == len(problem.targets):
        if graph.trees > 1 and not graph.is_balanced:
            check_components(problem)
        if not len(problem.one_way) or _obeys_lanes(problem, graph.heights()):
            return Route(problem, graph, graph)

    flow = cheapest_flow(problem)
    rooting = root_forest(
        replace(
            problem, layout=Layout(problem.ids, flow.edges, flow.edges[:0]), targets=flow.targets
        )
    )
    assert rooting, "a flow's edges form a forest"
    check_certificate(problem, flow.potential, rooting.moves)
    return Route(problem, rooting, graph)


def _obeys_lanes(problem: Problem, height: Nodes) -> bool:
    """Whether each lane that the flow runs against is also given in the other direction."""
    lanes, edges = problem.one_way, problem.edges
    needed = lanes[height[lanes[:, 1]] < height[lanes[:, 0]], ::-1].copy()
    if not len(needed):
        return True
    given = np.concatenate([lanes, edges, edges[:, ::-1]])
    return bool(np.isin(needed.view(np.int64), given.view(np.int64)).all())
