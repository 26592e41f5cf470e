"""The least sum of costs, closed in on from both sides."""

import logging
import math
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count, islice
from typing import NamedTuple

from pebbleplan.checker.prices import Prices
from pebbleplan.errors import IllegalPlanError, LimitError
from pebbleplan.graph.routing import Route
from pebbleplan.model.limits import MAX_MOVES, MAX_SEARCH_BYTES
from pebbleplan.search.budget import (
    Budget,
    OutOfSpaceError,
    OutOfTimeError,
    seconds_to_check,
    shortage,
)
from pebbleplan.search.makespan.search import least_makespan
from pebbleplan.search.makespan.trees.search import least_makespan_on_forest
from pebbleplan.search.result import Progress, SearchResult
from pebbleplan.search.schedule import timed_schedule
from pebbleplan.search.sum_of_costs.branching import Brancher, GaveUpError
from pebbleplan.search.sum_of_costs.flow import SCANS_PER_CALL, RelaxedFlow
from pebbleplan.search.sum_of_costs.trips import plan_of


class Effort(NamedTuple):
    """The unit of work is one scan of a node at one time."""

    limit: int = 100_000_000
    """Where a search without a time limit stops."""
    per_call: int = SCANS_PER_CALL
    tries_least_makespan: bool = True
    """Whether to begin with such a plan, which on a small layout is often the answer."""


_LEAST_EFFORT = 200_000
_TOLL_STEPS, _PATIENCE = 12, 8
"""The first round's subgradient steps, and the dead ends that its descent may meet."""

_BYTES_PER_NODE, _BYTES_PER_MOVE = 32, 96
"""What is held beside the flow's buffers: the layout's arrays, and two plans."""


class _WorkLimitError(Exception):
    """The limit on work is reached."""


class _ProvenError(Exception):
    """The best plan meets the bound."""


def least_sum_of_costs(
    route: Route,
    time_limit: float | None = None,
    progress: Progress | None = None,
    effort: Effort | None = None,
) -> SearchResult:
    """A plan of the least sum of costs, or the best one found. Unequal counts mean spares.

    It stops after `time_limit` seconds, or without one after `effort.limit`, and in either case at
    `MAX_SEARCH_BYTES` or when memory runs out. Only that and the time can make two runs differ. The
    plan is no worse than that of `direct_traffic`, nor than that of `min-makespan`, which is run
    first. `progress` is called many times a second with both bounds, and may raise to cancel.
    """
    effort = effort or Effort()
    search = _Search(route, time_limit, progress, effort)
    try:
        with suppress(OutOfTimeError, _ProvenError):
            search.run()
    except MemoryError as error:
        limit, cure = shortage(error)
        search.tell(f"needs more memory than {limit}", f"{cure} to narrow the gap.")
    except _WorkLimitError:
        search.tell(
            f"stopped after {effort.limit:,} units of work, as it has no time limit",
            "Give it one, and it goes on for that long.",
        )
    MAX_MOVES.enforce(search.best.moves, "The plan has {} moves")
    search.report()
    return search.best._replace(lower_bound=search.lower, certificate=None, prices=search.prices)


class _Search:
    """At every moment, `best` is a legal plan and `lower` is proven."""

    def __init__(
        self, route: Route, time_limit: float | None, progress: Progress | None, effort: Effort
    ) -> None:
        self._route, self._progress, self._effort = route, progress, effort
        self._deadline = None if time_limit is None else time.monotonic() + time_limit
        weakly = weakref.proxy(self)
        self._budget = Budget(time_limit, MAX_SEARCH_BYTES.value, lambda: weakly.report())
        self._budget.keep_back(seconds_to_check(route))
        self.best = timed_schedule(route)
        self.lower = route.lower_bound
        self.prices: Prices | None = None

    @property
    def upper(self) -> int:
        return self.best.sum_of_costs

    def report(self) -> None:
        if self._progress:
            self._progress(self.lower, self.upper)

    def tell(self, cause: str, cure: str) -> None:
        if self.lower < self.upper:
            logging.getLogger("pebbleplan").warning(
                f"The search for the least sum of costs {cause}. The plan costs {self.upper:,}, "
                f"and none costs less than {self.lower:,}. {cure}"
            )

    def run(self) -> None:
        route, budget = self._route, self._budget
        self._offer(self.best)
        budget.check_in()
        if self._effort.tries_least_makespan:
            self._try_least_makespan()
        budget.check_in()
        budget.set_aside(_BYTES_PER_NODE * route.problem.size + _BYTES_PER_MOVE * self.best.moves)
        self._flow = flow = RelaxedFlow(
            route.problem, route.potential, budget, self._effort.per_call
        )
        self._brancher = Brancher(flow)

        with self._stage():
            self._relax()
        # Where pebbles have room, this mostly ends the search before ties have to be broken.
        with self._stage(max(flow.work, _LEAST_EFFORT)):
            self._improve(1)
        flow.break_ties(self.upper, 2 * self.best.makespan)
        with self._stage():
            self._relax()
            self._improve(1)

        strides = (5 / step for step in count(10))
        for round_ in count(1):
            began = flow.work
            with self._stage():
                for stride in islice(strides, _TOLL_STEPS * round_):
                    flow.adjust_tolls(stride)
                    self._relax()
                effort = flow.work - began
                self._improve(round_)
            with self._stage(max(effort, _LEAST_EFFORT)):
                self._prove()

    def _try_least_makespan(self) -> None:
        """As that mode does: the general search runs only if the one for forests gives none."""
        for search in (least_makespan_on_forest, least_makespan):
            time_left = self._deadline and max(self._deadline - time.monotonic(), 0)
            with suppress(LimitError, IllegalPlanError):  # Its detours may be too many moves.
                if fastest := search(
                    self._route, time_left, lambda *_: self.report(), is_quiet=True
                ):
                    self._offer(fastest)
                    return

    @contextmanager
    def _stage(self, work: int = 2**62) -> Iterator[None]:
        """Cut this stage short after so much work, and the whole search at its limits."""
        limit = self._effort.limit if self._deadline is None else 2**62
        with self._budget.allowance(min(work, limit - self._flow.work)):
            yield
        if self._flow.is_out_of_space:
            raise OutOfSpaceError
        if self._flow.work > limit:
            raise _WorkLimitError

    def _relax(self) -> None:
        """Solve the flow with no target restricted. Even cut short, it gives a bound."""
        flow = self._flow
        try:
            flow.solve(flow.ceiling(self.upper))
        finally:
            if flow.lower_bound > self.lower:
                self.lower, self.prices = flow.lower_bound, flow.prices()
        is_plan = flow.survey() and flow.sum_of_costs < self.upper
        self._offer(plan_of(flow.problem, flow.graph) if is_plan else self.best)

    def _improve(self, round_: int) -> None:
        """Descend to any better plan, with more care and more patience in each round."""
        with suppress(GaveUpError):
            self._decide(self.upper - 1, 0.5 / round_, _PATIENCE * round_)

    def _prove(self) -> None:
        """Look for a plan that meets the bound, and raise the bound each time there is none."""
        while True:
            self._decide(self.lower, 0.1, math.inf)

    def _decide(self, sum_of_costs: int, slack: float, patience: float) -> None:
        plan = self._brancher.plan_within(sum_of_costs, slack, patience)
        if plan is None:
            self.lower = sum_of_costs + 1
        self._offer(plan or self.best)

    def _offer(self, plan: SearchResult) -> None:
        self.best = min(self.best, plan, key=lambda p: (p.sum_of_costs, p.makespan, p.moves))
        if self.lower == self.upper:
            raise _ProvenError
