"""Finds the shortest horizon at which an ascent succeeds, with its plan and its certificate."""

from contextlib import suppress
from math import isqrt

from pebbleplan.errors import IllegalPlanError
from pebbleplan.graph.routing import Route
from pebbleplan.model.limits import MAX_SEARCH_BYTES
from pebbleplan.search.budget import Budget, OutOfTimeError
from pebbleplan.search.makespan.bounds import Bound
from pebbleplan.search.makespan.bracket import Bracket
from pebbleplan.search.makespan.trees.ascent import Ascent
from pebbleplan.search.makespan.trees.cut import cut_through
from pebbleplan.search.makespan.trees.merge import Trial
from pebbleplan.search.makespan.trees.playback import Playback
from pebbleplan.search.makespan.trees.quick import quick_bound_on_forest
from pebbleplan.search.makespan.trees.skeleton import skeleton_of
from pebbleplan.search.makespan.trees.turns import take_turns
from pebbleplan.search.result import Progress, SearchResult

_FIRST_LEVELS = 4
"""These nearly always do. With all levels of pairs, an ascent could take n·T for few moves."""

_FIRST_STRIDE = 7
"""The least horizon is mostly within so many steps of the guess."""

_BLOCK_TOKENS = 1 << 22

_BYTES_PER_NODE, _BYTES_PER_MARK, _BYTES_PER_TOKEN = 130, 200, 24
"""What is held beside the turns: three ascents, each with a block and as much in checkpoints."""


def least_makespan_on_forest(
    route: Route,
    time_limit: float | None = None,
    progress: Progress | None = None,
    is_quiet: bool = False,
) -> SearchResult | None:
    """As `least_makespan`, in about (n + moves)·log T. None if there are cycles or spares.

    That it ends with a legal plan and a proof is tested and not proved, so have both checked. It
    raises `IllegalPlanError` if it sees for itself that it has failed.
    """
    problem = route.problem
    if route.graph is None or len(problem.starts) != len(problem.targets):
        return None
    return _ForestSearch(route, time_limit, progress).result(is_quiet)


class _ForestSearch(Bracket):
    def __init__(self, route: Route, time_limit: float | None, progress: Progress | None) -> None:
        super().__init__(route, time_limit, progress)
        self._first_half = self._budget_for(time_limit, share=0.5)
        self._levels, self._guess = _FIRST_LEVELS, 0
        self._played: Trial | None = None
        self._passed: Ascent | None = None
        self._failed: Ascent | None = None
        """The ascents on either side of the least horizon. The one that failed has `_levels`."""

    def run(self) -> None:
        """Halfway through a time limit, a plan is made of what is known, to have one in the end."""
        route, size = self._route, self._route.problem.size
        assert route.graph, "it is a forest"
        self.bound = quick_bound_on_forest(route.problem, route.graph)
        self._budget.check_in()
        if self._is_done():
            return
        marks = 2 * len(route.problem.starts)
        block = min(_BLOCK_TOKENS, MAX_SEARCH_BYTES.value // (4 * _BYTES_PER_TOKEN))
        # The checkpoints take marks·moves/room at worst, so no block should be much smaller.
        self._room = min(8 * (size + route.moves), max(block, isqrt(marks * route.moves)))
        self._budget.set_aside(
            _BYTES_PER_NODE * size + _BYTES_PER_MARK * marks + _BYTES_PER_TOKEN * self._room
        )
        self._skeleton = skeleton_of(route.problem, route.graph)
        with suppress(OutOfTimeError):
            self._prove(self._first_half)
        self._plan()
        self._prove(self._budget)
        self._plan()
        if not self._passed and not self._is_done():
            # The timed plan is as short as can be without lending, but its pebbles may idle.
            self._play(Ascent(self._skeleton, Trial(self._upper, 0), self._room, self._budget))

    @property
    def _lower(self) -> int:
        return self._failed.trial.horizon + 1 if self._failed else self.bound.steps

    @property
    def _upper(self) -> int:
        return self._passed.trial.horizon if self._passed else self.best.makespan

    def _is_done(self) -> bool:
        return not self.has_gap and self.best.sum_of_costs == self._route.moves

    def _prove(self, budget: Budget) -> None:
        """Try horizons until one passes and the one below it fails with a proof."""
        while self.bound.steps < self._upper:
            if self._failed and self._lower == self._upper:
                self.bound = cut_through(self._failed, budget) or self._deepen()
                continue
            trial = Trial(self._next_horizon(), self._levels)
            ascent = Ascent(self._skeleton, trial, self._room, budget)
            if ascent.failure:
                self._failed = ascent
            else:
                self._passed, self._guess = ascent, self._guess or ascent.reach

    def _next_horizon(self) -> int:
        """At first, the one just below the best, which is often the least.

        If that passes, its reach is a guess from which to climb in growing strides, and to bisect.
        """
        if not self._guess:
            return self._upper - 1
        lower = max(self._lower, self._guess) if self._guess <= self._upper else self._lower
        stride = _FIRST_STRIDE + abs(lower - self._guess)
        return min(lower + stride, (lower + self._upper - 1) // 2)

    def _deepen(self) -> Bound:
        """A failure without a proof was for want of levels. Returns the bound that stands."""
        if self._levels >= self._skeleton.marks:
            raise IllegalPlanError("An ascent with all levels of pairs failed without a proof.")
        self._levels, self._failed, self._guess = 4 * self._levels, None, 0
        return self.bound

    def _plan(self) -> None:
        if self._passed and self._passed.trial != self._played:
            self._play(self._passed)

    def _play(self, ascent: Ascent) -> None:
        plan = Playback(self._skeleton, take_turns(ascent, self._budget)).measured(self._budget)
        if plan.makespan <= self.best.makespan:
            self.best, self._played = plan, ascent.trial
