"""Solves an instance in this process."""

import time
from dataclasses import replace

from pebbleplan.model.instance import Instance, problem_of
from pebbleplan.model.plan import Plan, PlanStream
from pebbleplan.modes.options import Options
from pebbleplan.modes.routes import checked_route
from pebbleplan.modes.table import ModeName
from pebbleplan.search.result import Progress


def solve(
    instance: Instance,
    mode: ModeName = "sequential",
    *,
    allow_spare: bool = False,
    time_limit: float | None = None,
    by_length: bool = False,
) -> Plan:
    """A plan that takes the pebbles to the targets, held in memory.

    `sequential` makes the fewest moves, one at a time, and `timed` the same moves within n−k steps;
    on a tree both take O(n + moves). `count` gives their stats alone. With `by_length=True`, these
    three go for the least total length instead. `min-makespan` and `min-sum-of-costs` search for
    what they say, and after `time_limit` seconds give the best plan found. With `allow_spare=True`,
    the pebbles may outnumber the targets or the reverse.
    """
    options, began = Options(mode, allow_spare, time_limit, by_length), time.perf_counter()
    plan = options.method.solve(
        checked_route(problem_of(instance), options), options.time_left(began)
    )
    plan.stats = plan.stats.with_costs(seconds=time.perf_counter() - began)
    return plan


def stream(
    instance: Instance,
    mode: ModeName = "sequential",
    *,
    allow_spare: bool = False,
    time_limit: float | None = None,
    by_length: bool = False,
    progress: Progress | None = None,
) -> PlanStream:
    """The plan of `solve`, made a chunk at a time as it is read. Its stats are known at once.

    In a mode that searches, `progress` is told a lower and an upper bound as the search goes.
    """
    options, began = Options(mode, allow_spare, time_limit, by_length), time.perf_counter()
    route = checked_route(problem_of(instance), options)
    plan = options.method.stream(route, options.time_left(began), progress)
    return replace(plan, stats=plan.stats.with_costs(seconds=time.perf_counter() - began))
