"""The least makespan, closed in on from both sides."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

from pebbleplan.limits import MAX_MOVES, MAX_SEARCH_BYTES
from pebbleplan.makespan.assignment import Assignment
from pebbleplan.makespan.bounds import quick_bound
from pebbleplan.makespan.budget import Budget, OutOfSpaceError, OutOfTimeError
from pebbleplan.makespan.draft import Draft
from pebbleplan.makespan.explore import Costs
from pebbleplan.makespan.network import build_network
from pebbleplan.makespan.schedule import Schedule, hasten
from pebbleplan.makespan.timetable import NONE
from pebbleplan.plan import Chunk
from pebbleplan.problem import Problem
from pebbleplan.routing import route
from pebbleplan.tree.traffic import direct_traffic
from pebbleplan.tree.windows import timed_chunks

Progress: TypeAlias = Callable[[int, int], None]

_BUILDING = Costs(step=4, move=2, distance=6, displacement=1)
_SQUEEZING = Costs(step=4, move=2, distance=6, displacement=1)
_TIDYING = Costs(step=4, move=2, distance=6, displacement=NONE)

_EFFORT = 400
"""The work that an optional stage may take for each node and move."""

_BYTES_PER_NODE, _BYTES_PER_MOVE = 160, 64
"""What is held beside the timetable's visits and the search's states, which `Budget` counts."""


def least_makespan(
    problem: Problem, time_limit: float | None = None, progress: Progress | None = None
) -> Schedule:
    """A plan of the least makespan. Unequal counts mean that spares are allowed.

    Past `time_limit` seconds or `MAX_SEARCH_BYTES`, the best plan so far, which is no worse than
    that of `direct_traffic`. Otherwise deterministic. `progress` is called many times a second
    with a lower and an upper bound, and may raise to cancel.
    """
    search = _Search(problem, time_limit, progress)
    try:
        with suppress(OutOfTimeError):
            search.run()
    except OutOfSpaceError:
        if search.lower < search.best.makespan:
            logging.getLogger("pebbleplan").warning(
                f"The search for the least makespan needs more memory than "
                f"{MAX_SEARCH_BYTES.variable} allows ({MAX_SEARCH_BYTES.value:,} bytes). The plan "
                f"takes {search.best.makespan:,} steps, and none takes fewer than "
                f"{search.lower:,}. Raise the setting to close the gap."
            )
    MAX_MOVES.enforce(search.best.moves, "The plan has {} moves")
    search.report()
    return search.best._replace(lower_bound=search.lower)


class _Search:
    """At every moment, `best` is a legal plan and `lower` is proven."""

    def __init__(self, problem: Problem, time_limit: float | None, progress: Progress | None):
        self._progress = progress
        self._budget = Budget(time_limit, self.report)
        self.best = _timed_plan(problem)
        self._network = build_network(problem)
        self.lower = quick_bound(problem, self._network)

    def report(self) -> None:
        if self._progress:
            self._progress(self.lower, self.best.makespan)

    def run(self) -> None:
        size, budget = self._network.size, self._budget
        budget.check_in()
        if self.best.moves == 0:
            return
        budget.set_aside(_BYTES_PER_NODE * size + _BYTES_PER_MOVE * self.best.moves)
        self.best = hasten(size, Chunk.join(self.best.chunks))
        effort = _EFFORT * (size + self.best.moves)
        with budget.allowance(effort):
            self._build()
        self._squeeze()
        with budget.allowance(effort):
            self._tidy()

    def _build(self) -> None:
        """From below: send each pebble to an assigned target, and add steps only when forced to.

        That gives the best plans, but it is slow in a crowd.
        """
        assignment = Assignment(self._network, self._budget)
        self.lower = assignment.bottleneck(self.lower)
        draft = Draft(self._network, self._budget, like=self.best)
        draft.enlist(*assignment.shortest(self.lower))
        while not draft.place(self.lower, _BUILDING):
            self.lower += 1
        self._offer(draft.schedule())

    def _squeeze(self) -> None:
        """From above: move the latest pebbles forward, by more steps each time that it works."""
        stride = 1
        while self.lower < (upper := self.best.makespan):
            horizon = max(upper - stride, (self.lower + upper - 1) // 2)
            draft = Draft.of(self._network, self._budget, self.best)
            draft.withdraw_after(horizon)
            if draft.place(horizon, _SQUEEZING):
                self._offer(draft.schedule())
                stride *= 2
            else:
                self.lower = horizon + 1

    def _tidy(self) -> None:
        """Reroute one pebble after another, until a whole round gains nothing."""
        costs = None
        while costs != (costs := self.best.costs):
            draft = Draft.of(self._network, self._budget, self.best)
            try:
                draft.reroute(_TIDYING)
            except Exception:
                self._offer(draft.schedule())
                raise
            self._offer(draft.schedule())

    def _offer(self, schedule: Schedule) -> None:
        if schedule.costs <= self.best.costs:
            self.best = schedule


def _timed_plan(problem: Problem) -> Schedule:
    found = route(problem, allow_spare=True)
    found.check_length()
    trips = direct_traffic(found.forest)
    chunks = timed_chunks(found.forest, trips)
    return Schedule(found.moves, trips.makespan, trips.sum_of_costs, 0, chunks)
