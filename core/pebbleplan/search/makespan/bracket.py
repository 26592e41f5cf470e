"""What the searches for the least makespan share: a plan and a bound that close in on it."""

import logging
import weakref
from abc import ABC, abstractmethod
from contextlib import suppress

from pebbleplan.graph.routing import Route
from pebbleplan.model.limits import MAX_MOVES, MAX_SEARCH_BYTES
from pebbleplan.search.budget import Budget, OutOfTimeError, seconds_to_check, shortage
from pebbleplan.search.makespan.bounds import bound_of
from pebbleplan.search.result import Progress, SearchResult
from pebbleplan.search.schedule import timed_schedule


class Bracket(ABC):
    """At every moment, `best` is a legal plan and `bound` is proven."""

    def __init__(self, route: Route, time_limit: float | None, progress: Progress | None) -> None:
        self._route, self._progress = route, progress
        self._budget = self._budget_for(time_limit)
        self.best, self.bound = timed_schedule(route), bound_of(0)

    @property
    def has_gap(self) -> bool:
        return self.bound.steps < self.best.makespan

    @abstractmethod
    def run(self) -> None:
        """Close the gap, unless the budget raises."""

    def result(self, is_quiet: bool = False) -> SearchResult:
        """Run for as long as time and memory last. A gap that the memory leaves gets a notice."""
        try:
            with suppress(OutOfTimeError):
                self.run()
        except MemoryError as error:
            if self.has_gap and not is_quiet:
                limit, cure = shortage(error)
                logging.getLogger("pebbleplan").warning(
                    f"The search for the least makespan needs more memory than {limit}. The plan "
                    f"takes {self.best.makespan:,} steps, and none takes fewer than "
                    f"{self.bound.steps:,}. {cure} to close the gap."
                )
        MAX_MOVES.enforce(self.best.moves, "The plan has {} moves")
        self.report()
        lower_bound, certificate = self.bound
        return self.best._replace(lower_bound=lower_bound, certificate=certificate)

    def report(self) -> None:
        if self._progress:
            self._progress(self.bound.steps, self.best.makespan)

    def _budget_for(self, time_limit: float | None, share: float = 1) -> Budget:
        """For a share of the time that the checks leave."""
        seconds = (
            None if time_limit is None else share * (time_limit - seconds_to_check(self._route))
        )
        weakly = weakref.proxy(self)
        return Budget(seconds, MAX_SEARCH_BYTES.value, lambda: weakly.report())
