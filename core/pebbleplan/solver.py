"""Solves an instance in this process."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from pebbleplan.graph.routing import route
from pebbleplan.kernels.arrays import gather
from pebbleplan.model.instance import Instance, problem_of
from pebbleplan.model.plan import Chunk, Plan, PlanStream, check_fits_in_memory
from pebbleplan.model.stats import Stats
from pebbleplan.modes.options import Mode, Options
from pebbleplan.tree.balance import balance_subtrees, sequential_chunks
from pebbleplan.tree.traffic import direct_traffic
from pebbleplan.tree.windows import Timetable, timed_chunks


def solve(
    instance: Instance,
    mode: Mode = "sequential",
    *,
    allow_spare: bool = False,
    time_limit: float | None = None,
) -> Plan:
    """A plan that takes the pebbles to the targets, held in memory.

    `sequential` makes the fewest moves, one at a time, and `timed` the same moves within n−k steps;
    on a tree both take O(n + moves). `count` gives their stats alone. `min-makespan` takes the
    fewest steps, or after `time_limit` seconds the fewest found. With `allow_spare`, the pebbles
    may outnumber the targets or the reverse.
    """
    Options(mode, allow_spare, time_limit)
    if mode in ("count", "min-makespan"):
        return stream(instance, mode, allow_spare=allow_spare, time_limit=time_limit).collect()

    began, problem = time.perf_counter(), problem_of(instance)
    routed = route(problem, allow_spare)
    routed.check_length()
    check_fits_in_memory(routed.moves)
    stats, forest, ids = routed.stats(), routed.forest, problem.ids.values
    del routed  # Its memory serves for the moves.
    # Kernels write integer ids themselves, which saves a pass over the moves.
    label = gather(ids, forest.node) if ids.dtype == np.int64 else forest.node
    if mode == "sequential":
        moves, steps = balance_subtrees(forest, label), None
    else:
        trips = direct_traffic(forest)
        timetable = Timetable(forest, trips)
        moves = timetable.moves(0, timetable.makespan, label)
        steps = timetable.steps(0, timetable.makespan)
        stats = replace(stats, makespan=timetable.makespan, sum_of_costs=trips.sum_of_costs)
    if label is forest.node:
        moves = ids.take(moves)
    return Plan(problem.ids, problem.starts, mode, _timed(stats, began), moves, steps)


def stream(
    instance: Instance,
    mode: Mode = "sequential",
    *,
    allow_spare: bool = False,
    time_limit: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> PlanStream:
    """The plan of `solve`, made a chunk at a time as it is read. Its stats are known at once.

    In mode `min-makespan`, `progress` is told both bounds on the makespan as the search goes.
    """
    options = Options(mode, allow_spare, time_limit)
    began, problem = time.perf_counter(), problem_of(instance)
    routed = route(problem, allow_spare)
    if mode != "count":
        routed.check_length()
    stats = routed.stats()
    chunks: Iterable[Chunk] = ()
    if mode == "sequential":
        chunks = sequential_chunks(routed.forest)
    elif mode == "timed":
        trips = direct_traffic(routed.forest)
        chunks = timed_chunks(routed.forest, trips)
        stats = replace(stats, makespan=trips.makespan, sum_of_costs=trips.sum_of_costs)
    elif mode == "min-makespan":
        from pebbleplan.search.makespan.search import least_makespan

        time_left = options.after(time.perf_counter() - began).time_limit
        found = least_makespan(problem, time_left, progress, routed)
        chunks = found.chunks
        stats = replace(
            stats,
            moves=found.moves,
            makespan=found.makespan,
            sum_of_costs=found.sum_of_costs,
            lower_bound=found.lower_bound,
            optimal=found.makespan == found.lower_bound,
        )
    return PlanStream(problem.ids, problem.starts, mode, _timed(stats, began), chunks)


def _timed(stats: Stats, began: float) -> Stats:
    return replace(stats, seconds=time.perf_counter() - began)
