"""Runs a mode's search, and lets nothing out that the checker has not confirmed."""

import numpy as np

from pebbleplan.checker.prices import check_prices
from pebbleplan.checker.replay import replay_plan
from pebbleplan.checker.separator import check_separator
from pebbleplan.errors import IllegalPlanError, own_work
from pebbleplan.graph.routing import Route
from pebbleplan.model.plan import PlanStream
from pebbleplan.model.problem import Problem
from pebbleplan.model.stats import Stats
from pebbleplan.modes.objectives import MAKESPAN, Objective
from pebbleplan.search.result import Progress, Search, SearchResult


def checked_search(
    search: Search,
    objective: Objective,
    route: Route,
    time_limit: float | None,
    progress: Progress | None,
) -> tuple[SearchResult, Stats]:
    """The search's plan, replayed, and its stats. Any fault in it is an `InternalError`."""
    found = search(route, time_limit, progress)
    with own_work():
        replay = replay_plan(route.problem, found.chunks, sequential=False)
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
    return found, stats.with_costs(optimal=objective.is_met(stats))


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
