"""Runs a mode's search, and lets nothing out that the checker has not confirmed."""

from dataclasses import replace

from pebbleplan.checker.prices import check_prices
from pebbleplan.checker.replay import replay_plan
from pebbleplan.checker.separator import check_separator
from pebbleplan.errors import IllegalPlanError, own_work
from pebbleplan.graph.routing import Route
from pebbleplan.model.stats import Stats
from pebbleplan.modes.options import Options
from pebbleplan.search.result import Progress, Search, SearchResult


def checked_search(
    route: Route, options: Options, progress: Progress | None = None
) -> tuple[SearchResult, Stats]:
    """The search's plan, replayed, and its stats. Any fault in it is an `InternalError`."""
    search: Search = options.row.load_solver()
    found = search(route, options.time_limit, progress)
    with own_work():
        replay = replay_plan(route.problem, found.chunks, sequential=False)
        stats = replace(route.stats(), **replay.stats(), lower_bound=found.lower_bound)
        cost = getattr(stats, options.row.objective)
        if (stats.makespan, stats.sum_of_costs, stats.moves) != found.costs:
            raise IllegalPlanError("The plan's costs are not those that the search gave.")
        if cost < found.lower_bound:
            raise IllegalPlanError(f"The plan costs {cost:,}, which is below its lower bound.")
        if options.row.objective == "makespan":
            if found.certificate is None:
                raise IllegalPlanError("The search gave no certificate for its lower bound.")
            check_separator(route.problem, found.certificate, found.lower_bound)
        if found.prices is not None:
            check_prices(route.problem, found.prices)
    return found, replace(stats, optimal=cost == found.lower_bound)
