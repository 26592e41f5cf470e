"""The least makespan, closed in on from both sides."""

import logging
from contextlib import AbstractContextManager, suppress

from pebbleplan.graph.routing import Route
from pebbleplan.model.limits import MAX_MOVES, MAX_SEARCH_BYTES
from pebbleplan.model.plan import Chunk
from pebbleplan.search.budget import Budget, OutOfSpaceError, OutOfTimeError
from pebbleplan.search.makespan.assignment import Assignment
from pebbleplan.search.makespan.bounds import quick_bound
from pebbleplan.search.makespan.draft import Draft
from pebbleplan.search.makespan.explore import Costs
from pebbleplan.search.makespan.network import build_network
from pebbleplan.search.makespan.timetable import NONE
from pebbleplan.search.result import Progress, SearchResult
from pebbleplan.search.schedule import remove_waits, timed_schedule

_BUILDING = Costs(step=4, move=2, distance=6, displacement=1)
_TIDYING = Costs(step=4, move=2, distance=6, displacement=NONE)
_SQUEEZING = Costs(step=1, move=0, distance=500, displacement=300, toll=4)
"""Any path will do, so this one rushes to the goal, and cares little for the time."""

_EFFORT, _MOST_EFFORT = 1000, 60_000_000
"""The work that an optional stage may take for each node and move, and in all."""

_CROWD = 10**9
"""Pebbles times moves, beyond which the search begins from above."""

_BYTES_PER_NODE, _BYTES_PER_MOVE = 160, 64
"""What is held beside the timetable's visits and the search's states, which `Budget` counts."""


def least_makespan(
    route: Route, time_limit: float | None = None, progress: Progress | None = None
) -> SearchResult:
    """A plan of the least makespan. Unequal counts mean that spares are allowed.

    Past `time_limit` seconds or `MAX_SEARCH_BYTES`, the best plan so far, which is no worse than
    that of `direct_traffic`. Otherwise deterministic. `progress` is called many times a second
    with a lower and an upper bound, and may raise to cancel.
    """
    search = _Search(route, time_limit, progress)
    try:
        with suppress(OutOfTimeError):
            search.run()
    except OutOfSpaceError:
        if search.has_gap:
            logging.getLogger("pebbleplan").warning(
                f"The search for the least makespan needs more memory than "
                f"{MAX_SEARCH_BYTES.variable} allows ({MAX_SEARCH_BYTES.value:,} bytes). The plan "
                f"takes {search.best.makespan:,} steps, and none takes fewer than "
                f"{search.lower:,}. Raise the setting to close the gap."
            )
    MAX_MOVES.enforce(search.best.moves, "The plan has {} moves")
    search.report()
    return search.best._replace(lower_bound=search.lower, certificate=search.bound.certificate)


class _Search:
    """At every moment, `best` is a legal plan and `lower` is proven."""

    def __init__(self, route: Route, time_limit: float | None, progress: Progress | None) -> None:
        self._progress = progress
        self._budget = Budget(time_limit, MAX_SEARCH_BYTES.value, self.report)
        self._route = route
        self.best = timed_schedule(self._route)
        self._network = build_network(route.problem)
        self.bound = quick_bound(route.problem, self._network)

    @property
    def lower(self) -> int:
        return self.bound.steps

    @property
    def has_gap(self) -> bool:
        return self.lower < self.best.makespan

    def report(self) -> None:
        if self._progress:
            self._progress(self.lower, self.best.makespan)

    def run(self) -> None:
        size, moves, budget = self._network.size, self._route.moves, self._budget
        budget.check_in()
        if self._is_tidy() and not self.has_gap:
            return
        budget.set_aside(_BYTES_PER_NODE * size + _BYTES_PER_MOVE * moves)
        self.best = remove_waits(size, Chunk.join(budget.watch(self.best.chunks)))
        draft, built = Draft(self._network, budget), None

        # Building seldom finishes in a crowd, but its bound helps if squeezing proves hard.
        is_crowd = len(self._network.starts) * moves > _CROWD
        if is_crowd:
            with self._allowance():
                self._squeeze(draft)
        if self.has_gap if is_crowd else not self._is_tidy():
            with self._allowance():
                self._build(draft)
                built = self.best
        self._squeeze(draft)
        if self.best is not built and not self._is_tidy():
            self._rebuild(draft)
        with self._allowance():
            self._tidy(draft)

    def _allowance(self) -> AbstractContextManager[None]:
        size, moves = self._network.size, self._route.moves
        return self._budget.allowance(min(_EFFORT * (size + moves), _MOST_EFFORT + 20 * size))

    def _is_tidy(self) -> bool:
        """Whether no pebble waits, and every plan has to make all these moves."""
        moves_are_forced = self._route.rooting is self._route.graph or self._route.moves == 0
        return moves_are_forced and self.best.sum_of_costs == self._route.moves

    def _build(self, draft: Draft) -> None:
        """From below: send each pebble to an assigned target, and add steps only when forced to.

        That gives the best plans, but it is slow in a crowd.
        """
        assignment = Assignment(self._network, self._budget)
        for bound in assignment.bottlenecks(self.lower):
            self.bound = bound
        pairs = assignment.shortest(self.lower)
        del assignment
        draft.clear(like=self.best)
        draft.enlist(*pairs)
        self._complete(draft, self.lower, self.best.makespan, _BUILDING)

    def _squeeze(self, draft: Draft) -> None:
        """From above: place the latest pebbles anew, and take more of them in each round."""
        stride = 1
        while self.lower < (upper := self.best.makespan):
            horizon = max(upper - stride, (self.lower + upper - 1) // 2)
            draft.load(self.best)
            draft.withdraw_after(horizon)
            self._complete(draft, horizon, upper - 1, _SQUEEZING)
            stride *= 4

    def _rebuild(self, draft: Draft) -> None:
        """Place all pebbles anew, the earliest first, with care for as long as that is cheap."""
        draft.load(self.best)
        draft.withdraw_after(0)
        for costs in (_BUILDING, _SQUEEZING):
            with self._allowance():
                self._complete(draft, self.lower, self.lower, costs)
                return

    def _complete(self, draft: Draft, horizon: int, latest: int, costs: Costs) -> None:
        """Place the waiting pebbles, and raise the horizon, up to `latest`, each time that fails.

        The rate at which steps have let pebbles in tells how many more will be needed. The next
        horizon is one short of that, because only a failure proves a bound.
        """
        rise = waited = 0
        while True:
            waiting, bound = draft.place(horizon, costs)
            if bound is None:
                break
            self.bound = bound
            if horizon == latest:
                return
            rise = (waiting - 1) * rise // (waited - waiting) if waiting < waited else 2 * rise
            rise = min(max(rise, 1), latest - horizon)
            horizon, waited = horizon + rise, waiting
        self._offer(draft.schedule())

    def _tidy(self, draft: Draft) -> None:
        """Reroute one pebble after another, until a whole round gains nothing."""
        costs = None
        while costs != (costs := self.best.costs) and self.best.sum_of_costs > self._route.moves:
            draft.load(self.best)
            try:
                draft.reroute(_TIDYING)
            finally:  # The draft is legal even if the round is cut short.
                self._offer(draft.schedule())

    def _offer(self, schedule: SearchResult) -> None:
        if schedule.costs <= self.best.costs:
            self.best = schedule
