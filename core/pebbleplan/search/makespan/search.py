"""The least makespan, closed in on from both sides."""

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import NamedTuple

import numpy as np

from pebbleplan.graph.routing import Route
from pebbleplan.model.plan import Chunk
from pebbleplan.search.makespan.bounds import quick_bound
from pebbleplan.search.makespan.bracket import Bracket
from pebbleplan.search.makespan.crowd.greedy import follow_flow
from pebbleplan.search.makespan.crowd.spreading import Spread
from pebbleplan.search.makespan.crowd.walks import Walks
from pebbleplan.search.makespan.network import build_network
from pebbleplan.search.makespan.sparse.assignment import Assignment
from pebbleplan.search.makespan.sparse.explore import CAREFUL, HASTY
from pebbleplan.search.makespan.sparse.partial_plan import PartialPlan
from pebbleplan.search.result import Progress, SearchResult
from pebbleplan.search.schedule import remove_waits


class Effort(NamedTuple):
    """When each method is used, and for how much work. None of it changes the least makespan."""

    crowd: int = 10
    """A crowd is more pebbles than this passing each node that any passes, on average. Scattered
    ones stay below it, even in a maze."""
    jam: int = 20
    """So is more pebbles than this passing one node, such as a hub, for each step of the bound."""
    optional: int = 1000
    """The work that an optional stage may take for each node and move, up to `_MOST_WORK`."""
    spreading: int = 150
    """The same, for spreading a crowd."""
    glance: int = 30
    """The same, for the descent that comes before a large build."""
    small_build: int = 2 * 10**9
    """Pebbles times moves, beyond which building seldom ends within `_MOST_WORK`."""
    short_trip: int = 10
    """With no more moves than this for each pebble, a larger build still beats the descent."""
    copies_per_move: int = 32
    """Push-relabel pays while the time-expanded graph has so many copies for each move."""
    work_per_copy: int = 16
    """For each copy more, single paths first get the work that push-relabel would spend on it."""


_MOST_WORK = 60_000_000

_SECONDS_PER_NODE, _SECONDS_PER_MOVE = 100e-9, 150e-9
"""Roughly what the longest step takes that cannot be cut short, which is to write out a plan."""

_BYTES_PER_NODE, _BYTES_PER_MOVE = 200, 80
"""What is held beside the arrays that can grow without bound, which `Budget` counts."""


def least_makespan(
    route: Route,
    time_limit: float | None = None,
    progress: Progress | None = None,
    is_quiet: bool = False,
    effort: Effort | None = None,
) -> SearchResult:
    """A plan of the least makespan, and its certificate. Unequal counts allow spares.

    Past `time_limit` seconds, `MAX_SEARCH_BYTES` or the memory that there is, the best plan so far,
    which is no worse than that of `direct_traffic`. Otherwise deterministic. `progress` is called
    many times a second with a lower and an upper bound, and may raise to cancel. A gap that the
    memory leaves gets a notice, unless `is_quiet`.
    """
    return _MakespanSearch(route, time_limit, progress, effort or Effort()).result(is_quiet)


class _MakespanSearch(Bracket):
    def __init__(
        self, route: Route, time_limit: float | None, progress: Progress | None, effort: Effort
    ) -> None:
        super().__init__(route, time_limit, progress)
        self._network, self._effort = build_network(route.problem), effort
        self.bound = quick_bound(route.problem, self._network)

    def run(self) -> None:
        size, moves, budget = self._network.size, self._route.moves, self._budget
        budget.keep_back(_SECONDS_PER_NODE * size + _SECONDS_PER_MOVE * moves)
        budget.check_in()
        if self._is_tidy() and not self.has_gap:
            return
        budget.set_aside(_BYTES_PER_NODE * size + _BYTES_PER_MOVE * moves)
        self.best = remove_waits(size, Chunk.join(budget.watch(self.best.chunks)))
        is_crowd = self._is_crowd()
        if is_crowd:
            with budget.allowance(self._effort.spreading * (size + moves)):
                self._spread()
        elif not self._is_tidy():
            self._build_if_it_pays()
        if self.has_gap:
            self._close_gap()
        # In a crowd, few pebbles can gain, and each search is long.
        with self._allowance(_MOST_WORK // 10 if is_crowd else _MOST_WORK):
            self._tidy()

    def _is_crowd(self) -> bool:
        entries = np.zeros(self._network.size, np.int64)
        for chunk in self.best.chunks:
            np.add.at(entries, chunk.moves[:, 1], 1)
        is_jammed = entries.max(initial=0) > self._effort.jam * self.bound.steps
        return bool(is_jammed or self._route.moves > self._effort.crowd * np.count_nonzero(entries))

    def _allowance(self, most: int = _MOST_WORK) -> AbstractContextManager[None]:
        size, moves = self._network.size, self._route.moves
        return self._budget.allowance(min(self._effort.optional * (size + moves), most + 20 * size))

    def _is_tidy(self) -> bool:
        """Whether no pebble waits, and every plan has to make all these moves."""
        moves_are_forced = self._route.rooting is self._route.graph or self._route.moves == 0
        return moves_are_forced and self.best.sum_of_costs == self._route.moves

    def _spread(self) -> None:
        """Bound the makespan by the capacity of the nodes, and follow the flow that meets it."""
        if not self.has_gap:
            return
        spread = Spread(self._network, self._budget)
        for bound in spread.bounds(self.bound.steps):
            self.bound = bound
            if not self.has_gap:
                return
        plan = follow_flow(self._network, spread.flow, self._budget)
        self._offer(remove_waits(self._network.size, plan))

    def _build_if_it_pays(self) -> None:
        """A large build has no plan to show until its end, so the easy part of a descent leads."""
        pebbles, moves, effort = len(self._network.starts), self._route.moves, self._effort
        if pebbles * moves <= effort.small_build:
            with self._allowance():
                self._build()
        elif moves <= effort.short_trip * pebbles and self.has_gap:
            with self._budget.allowance(effort.glance * (self._network.size + moves)):
                self._descend(self._without_late_pebbles)
            if not self.has_gap:
                self._rebuild()
                return
            with self._budget.allowance(effort.optional * (self._network.size + moves)):
                self._build()

    def _build(self) -> None:
        """From below: send each pebble to an assigned target, and add steps only when forced to."""
        assignment = Assignment(self._network, self._route.potential, self._budget)
        for bound in assignment.bottlenecks(self.bound.steps):
            self.bound = bound
        pairs = assignment.shortest(self.bound.steps)
        del assignment
        partial = PartialPlan(self._network, self._budget, like=self.best)
        partial.enlist(*pairs, CAREFUL)
        self._complete(partial, self.bound.steps, self.best.makespan)

    def _close_gap(self) -> None:
        """By push-relabel, unless single paths are quicker or it does not fit in memory."""
        copies = int(self._network.useful_times(self.best.makespan).sum())
        if (excess := copies - self._effort.copies_per_move * self._route.moves) > 0:
            with self._budget.allowance(self._effort.work_per_copy * excess):
                self._descend(self._without_late_pebbles)
        if self.has_gap:
            with suppress(MemoryError):
                self._descend(lambda _: Walks(self._network, self.best, self._budget))
                return
            self._descend(self._without_late_pebbles)
        self._rebuild()

    def _descend(self, begin: Callable[[int], PartialPlan | Walks]) -> None:
        """From above: cut the best plan off at a horizon, and place the late pebbles anew.

        A wide gap is halved, for the sake of a time limit. After a failure, the horizon that
        succeeded is near the least, so the strides begin again at one step.
        """
        stride = self.best.makespan
        while (lower := self.bound.steps) < (upper := self.best.makespan):
            horizon = lower if upper - lower <= upper // 20 else (lower + upper - 1) // 2
            horizon = max(horizon, upper - stride)
            self._complete(begin(horizon), horizon, upper - 1)
            stride = 1 if self.bound.steps > lower else 4 * stride

    def _without_late_pebbles(self, horizon: int) -> PartialPlan:
        partial = PartialPlan.of(self._network, self._budget, self.best)
        partial.withdraw_after(horizon, HASTY)
        return partial

    def _rebuild(self) -> None:
        """Place all pebbles anew, the earliest first, with care for as long as that is cheap."""
        if self._is_tidy():
            return
        partial = self._without_late_pebbles(0)
        for partial.weights in (CAREFUL, HASTY):
            with self._allowance():
                self._complete(partial, self.bound.steps, self.bound.steps)
                return

    def _complete(self, partial: PartialPlan | Walks, horizon: int, latest: int) -> None:
        """Place the waiting pebbles, and raise the horizon, up to `latest`, each time that fails.

        The rate at which steps have let pebbles in tells how many more will be needed. The next
        horizon is one short of that, because only a failure proves a bound.
        """
        rise = waited = 0
        while shortfall := partial.place(horizon):
            waiting, self.bound = shortfall
            if horizon == latest:
                return
            rise = (waiting - 1) * rise // (waited - waiting) if waiting < waited else 2 * rise
            rise = min(max(rise, 1), latest - horizon)
            horizon, waited = horizon + rise, waiting
        self._offer(partial.schedule())

    def _tidy(self) -> None:
        """Replan one pebble after another, until a whole round gains nothing."""
        costs = None
        while costs != (costs := self.best.costs) and self.best.sum_of_costs > self._route.moves:
            partial = PartialPlan.of(self._network, self._budget, self.best)
            try:
                partial.replan(self._route.potential)
            finally:  # The partial is legal even if the round is cut short.
                self._offer(partial.schedule())

    def _offer(self, schedule: SearchResult) -> None:
        if schedule.costs <= self.best.costs:
            self.best = schedule
