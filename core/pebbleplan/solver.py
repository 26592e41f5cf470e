"""Solves an instance in this process."""

import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from pebbleplan.kernels.arrays import gather
from pebbleplan.model.instance import Instance, problem_of
from pebbleplan.model.plan import Chunk, Plan, PlanStream, check_fits_in_memory
from pebbleplan.model.stats import Stats
from pebbleplan.modes.forests import ForestSolver
from pebbleplan.modes.options import Keywords, Options
from pebbleplan.modes.routes import checked_route
from pebbleplan.modes.searches import checked_search
from pebbleplan.modes.table import ModeName
from pebbleplan.search.result import Progress


def solve(instance: Instance, mode: ModeName = "sequential", **keywords: Unpack[Keywords]) -> Plan:
    """A plan that takes the pebbles to the targets, held in memory.

    `sequential` makes the fewest moves, one at a time, and `timed` the same moves within n−k steps;
    on a tree both take O(n + moves). `count` gives their stats alone. With `by_length=True`, these
    three go for the least total length instead. `min-makespan` and `min-sum-of-costs` search for
    what they say, and after `time_limit` seconds give the best plan found. With `allow_spare=True`,
    the pebbles may outnumber the targets or the reverse.
    """
    options = Options(mode, **keywords)
    if options.row.is_search or not options.row.has_plan:
        return stream(instance, mode, **keywords).collect()

    began, problem = time.perf_counter(), problem_of(instance)
    route = checked_route(problem, options)
    check_fits_in_memory(route.moves)
    stats, forest, ids = route.stats(), route.forest, problem.ids.values
    del route  # Its memory serves for the moves.
    solver: ForestSolver = options.row.load_solver()(forest)
    if ids.dtype == np.int64:  # Kernels write integer ids themselves, which saves a pass.
        moves, steps = solver.whole(gather(ids, forest.node))
    else:
        moves, steps = solver.whole(forest.node)
        moves = ids[moves]
    stats = _timed(stats, began, **solver.costs())
    return Plan(problem.ids, problem.starts, mode, stats, moves, steps)


def stream(
    instance: Instance,
    mode: ModeName = "sequential",
    *,
    progress: Progress | None = None,
    **keywords: Unpack[Keywords],
) -> PlanStream:
    """The plan of `solve`, made a chunk at a time as it is read. Its stats are known at once.

    In a mode that searches, `progress` is told a lower and an upper bound as the search goes.
    """
    options = Options(mode, **keywords)
    began, problem = time.perf_counter(), problem_of(instance)
    route = checked_route(problem, options)
    chunks: Iterable[Chunk] = ()
    separator = None
    if options.row.is_search:
        found, stats = checked_search(route, options.after(time.perf_counter() - began), progress)
        chunks, separator = found.chunks, found.certificate
    elif options.row.has_plan:
        solver: ForestSolver = options.row.load_solver()(route.forest)
        chunks, stats = solver.chunks(), route.stats().with_costs(solver.costs())
    else:
        stats = route.stats()
    return PlanStream(problem.ids, problem.starts, mode, _timed(stats, began), chunks, separator)


def _timed(stats: Stats, began: float, **costs: Any) -> Stats:
    return replace(stats, **costs, seconds=time.perf_counter() - began)
