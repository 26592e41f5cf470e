"""The three kinds of mode: counting the fewest moves, putting them in order, and searching.

Solvers are named, and imported where they are used, to keep start-up quick: they load Numba.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, ClassVar

from pebbleplan.model.stats import Stats
from pebbleplan.modes.objectives import MOVES, Objective

if TYPE_CHECKING:
    from pebbleplan.graph.routing import Route
    from pebbleplan.model.plan import Chunk, Plan, PlanStream
    from pebbleplan.search.result import Progress


@dataclass(frozen=True)
class Mode:
    """A mode of this kind gives the numbers of a route, and no plan. The others build on it."""

    name: str
    summary: str
    solver: str = ""
    """As `module:name`."""
    objective: Objective = MOVES
    has_time: bool = False
    """Whether many pebbles may move in one step."""
    warm_up: str | None = None
    """A function that calls each of the solver's kernels, if no one small instance is sure to."""

    takes: ClassVar[str] = "by_length"
    """The option that only some kinds have: this one, or `time_limit`."""
    effort: ClassVar[int] = 1
    """Roughly how long a job takes for its size."""
    has_plan: ClassVar[bool] = False

    @property
    def is_sequential(self) -> bool:
        return self.has_plan and not self.has_time

    def load_solver(self) -> Any:
        return resolve_name(self.solver)

    def stream(
        self, route: "Route", time_limit: float | None, progress: "Progress | None"
    ) -> "PlanStream":
        return self._stream(route, route.stats(), ())

    def solve(self, route: "Route", time_limit: float | None) -> "Plan":
        return self.stream(route, time_limit, None).collect()

    def bound(
        self, route: "Route", time_limit: float | None, stats: Stats, own: "PlanStream | None"
    ) -> float:
        """A lower bound by which to judge a plan with these stats. `own` is it, if we made it."""
        return stats.lower_bound

    def last_bounds(self, stats: Any) -> tuple[int | None, int | None]:
        """What the progress of a job shows beside its moves, once it has succeeded."""
        return None, None

    def _stream(
        self, route: "Route", stats: Stats, chunks: Iterable["Chunk"], separator: Any = None
    ) -> "PlanStream":
        from pebbleplan.model.plan import PlanStream

        problem = route.problem
        return PlanStream(problem.ids, problem.starts, self.name, stats, chunks, separator)


class ForestMode(Mode):
    """Its solver is a `ForestSolver`, which says when each of the route's moves is made."""

    has_plan = True

    def stream(
        self, route: "Route", time_limit: float | None, progress: "Progress | None"
    ) -> "PlanStream":
        route.check_length()
        solver = self.load_solver()(route.forest)
        return self._stream(route, route.stats().with_costs(solver.costs()), solver.chunks())

    def solve(self, route: "Route", time_limit: float | None) -> "Plan":
        from pebbleplan.model.plan import check_fits_in_memory
        from pebbleplan.modes.forests import whole_plan

        route.check_length()
        check_fits_in_memory(route.moves)
        problem, forest, stats = route.problem, route.forest, route.stats()
        del route  # Its memory serves for the moves.
        return whole_plan(problem, forest, self.load_solver()(forest), self.name, stats)


@dataclass(frozen=True)
class SearchMode(Mode):
    """Its solver is a `Search`, which reports two bounds as it goes."""

    shortcut: str | None = None
    """A quicker search, tried first, that gives None for a route that it does not suit."""

    takes = "time_limit"
    effort = 16
    has_plan = True

    def stream(
        self, route: "Route", time_limit: float | None, progress: "Progress | None"
    ) -> "PlanStream":
        from pebbleplan.modes.searches import checked_search

        route.check_length()
        found, stats = checked_search(self, route, time_limit, progress)
        return self._stream(route, stats, found.chunks, found.certificate)

    def bound(
        self, route: "Route", time_limit: float | None, stats: Stats, own: "PlanStream | None"
    ) -> float:
        """The plan's certificate may spare a search."""
        from pebbleplan.modes.searches import certified_bound

        bound = certified_bound(route.problem, own) if own and own.mode == self.name else 0
        if bound >= self.objective.cost(stats):
            return bound
        return max(bound, self.stream(route, time_limit, None).stats.lower_bound)

    def last_bounds(self, stats: Any) -> tuple[int | None, int | None]:
        return stats.lower_bound, self.objective.cost(stats)
