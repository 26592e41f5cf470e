"""Runs a mode's search, and lets nothing out that the checker has not confirmed."""

import logging
import time
from collections.abc import Iterator
from pkgutil import resolve_name
from typing import TYPE_CHECKING

import numpy as np

from pebbleplan.checker.prices import check_prices
from pebbleplan.checker.replay import replay_plan
from pebbleplan.checker.separator import check_separator
from pebbleplan.errors import IllegalPlanError, own_work
from pebbleplan.graph.routing import Route
from pebbleplan.model.plan import Chunk, PlanStream
from pebbleplan.model.problem import Problem
from pebbleplan.model.stats import Stats
from pebbleplan.modes.objectives import MAKESPAN, Objective
from pebbleplan.search.result import Progress, Search, SearchResult

if TYPE_CHECKING:
    from pebbleplan.modes.kinds import SearchMode


def checked_search(
    mode: "SearchMode", route: Route, time_limit: float | None, progress: Progress | None
) -> tuple[SearchResult, Stats]:
    """The mode's plan, replayed, and its stats.

    If its shortcut goes wrong, the general search takes over. A fault there is an `InternalError`.
    """
    began = time.monotonic()
    try:
        if mode.shortcut and (quick := resolve_name(mode.shortcut)(route, time_limit, progress)):
            return quick, _confirm(quick, mode.objective, route, progress)
    except IllegalPlanError as error:
        logging.getLogger("pebbleplan").warning(
            f"The quick method of mode {mode.name} failed its check, so the general search takes "
            f"over. Please report this with the instance. The checker says: {error}"
        )
        time_limit = time_limit and max(time_limit - (time.monotonic() - began), 0)
    search: Search = mode.load_solver()
    found = search(route, time_limit, progress)
    with own_work():
        return found, _confirm(found, mode.objective, route, progress)


def _confirm(
    found: SearchResult, objective: Objective, route: Route, progress: Progress | None
) -> Stats:
    def chunks() -> Iterator[Chunk]:
        for number, chunk in enumerate(found.chunks):
            if number and progress:  # A long replay can be cancelled too.
                progress(found.lower_bound, objective.cost(found))
            yield chunk

    replay = replay_plan(route.problem, chunks(), sequential=False)
    stats = route.stats().with_costs(
        replay.stats(), objective=objective.name, lower_bound=found.lower_bound
    )
    if (stats.makespan, stats.sum_of_costs, stats.moves) != found.costs:
        raise IllegalPlanError("The plan's costs are not those that the search gave.")
    if (cost := objective.cost(stats)) < found.lower_bound:
        raise IllegalPlanError(f"The plan costs {cost:,}, which is below its lower bound.")
    if found.certificate is not None:
        check_separator(route.problem, found.certificate, found.lower_bound)
    elif objective is MAKESPAN:
        raise IllegalPlanError("The search gave no certificate for its lower bound.")
    if found.prices is not None:
        check_prices(route.problem, found.prices)
    return stats.with_costs(optimal=objective.is_met(stats))


def certified_bound(problem: Problem, plan: PlanStream) -> int:
    """The plan's own lower bound if its certificate holds for this problem, and otherwise 0."""
    if plan.separator is None:
        return 0
    nodes, times = plan.separator.T
    pairs = np.column_stack([problem.ids.find(plan.ids.values[nodes]), times])
    try:
        check_separator(problem, pairs, int(plan.stats.lower_bound))
    except IllegalPlanError:
        return 0
    return int(plan.stats.lower_bound)
