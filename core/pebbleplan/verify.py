"""Checks a plan from any source, and measures it against the optimum."""

import os
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from pebbleplan.checker.arcs import list_arcs
from pebbleplan.checker.goal import check_goal
from pebbleplan.checker.replay import Replay
from pebbleplan.errors import IllegalPlanError, InputError
from pebbleplan.graph.routing import route
from pebbleplan.model import fields
from pebbleplan.model.ids import Ids, show
from pebbleplan.model.instance import Instance, problem_of
from pebbleplan.model.plan import CHUNK_MOVES, Chunk, Plan, PlanStream
from pebbleplan.model.stats import Stats
from pebbleplan.modes.options import Mode, Options

AnyPlan: TypeAlias = Plan | PlanStream | str | os.PathLike[str] | Iterable[tuple[Any, Any]]


def check(
    instance: Instance,
    plan: AnyPlan,
    *,
    mode: Mode | None = None,
    allow_spare: bool = False,
    time_limit: float | None = None,
) -> Stats:
    """Replay a plan and return its true stats, or raise `IllegalPlanError` at its first bad move.

    `plan` is a plan, a stream, the path of a plan file, or `(moves, steps)` chunks of your own.
    `mode` sets the rules and what `lower_bound` is about; by default it is the plan's own, or else
    `timed`. Bounding the makespan takes a search, which `time_limit` cuts short.
    """
    began, problem = time.perf_counter(), problem_of(instance)
    if isinstance(plan, Plan | PlanStream):
        if plan.mode == "count":
            raise InputError("Mode count makes no plan to check. Solve in another mode.")
        # Such a plan stands for the options that it was solved with.
        mode, allow_spare = mode or plan.mode, True
        if mode == plan.mode == "min-makespan" and time_limit is None and not plan.stats.optimal:
            time_limit = plan.stats.seconds
    options = Options(mode or "timed", allow_spare, time_limit)
    problem.check_counts(allow_spare)

    replay = Replay(problem, list_arcs(problem), sequential=options.mode == "sequential")
    try:
        for chunk in _chunks(instance, plan):
            replay.feed(chunk)
    except IllegalPlanError as error:
        if error.step is not None and error.step >= replay.makespan:
            replay.finish()  # A reader met an unknown node, but the step before may be illegal too.
        raise
    replay.finish()
    check_goal(problem, replay.occupied)

    routed = route(problem, allow_spare)
    routed.certify()
    stats = replace(routed.stats(), moves=replay.moves, optimal=replay.moves == routed.moves)
    if options.has_time:
        stats = replace(stats, makespan=replay.makespan, sum_of_costs=replay.sum_of_costs)
    if options.mode == "min-makespan":
        from pebbleplan.search.makespan.search import least_makespan

        bound = least_makespan(problem, time_limit, None, routed).lower_bound
        stats = replace(stats, lower_bound=bound, optimal=replay.makespan == bound)
    return replace(stats, seconds=time.perf_counter() - began)


def _chunks(instance: Instance, plan: AnyPlan) -> Iterable[Chunk]:
    """The plan's moves between the instance's node numbers."""
    ids = instance.problem.ids
    if isinstance(plan, str | os.PathLike):
        from pebbleplan.formats import read_plan

        return read_plan(plan, instance)
    if isinstance(plan, Plan):
        return _numbered(ids, [(plan.moves, plan.steps)])
    if isinstance(plan, PlanStream):
        number = ids.find(plan.ids.values)
        return (Chunk(number[moves], steps) for moves, steps in plan.chunks)
    if not isinstance(plan, Iterable):
        raise InputError(f"The plan is {show(plan)}. Give a plan, a stream or a file's path.")
    return _numbered(ids, plan)


def _numbered(ids: Ids, chunks: Iterable[Any]) -> Iterator[Chunk]:
    made = 0
    for chunk in chunks:
        if isinstance(chunk, Chunk):
            yield chunk
            continue
        if not isinstance(chunk, tuple | list) or len(chunk) != 2:
            raise InputError(f"The plan holds {show(chunk)}. Give (moves, steps) pairs of arrays.")
        moves = fields.id_pairs(chunk[0], "moves").reshape(-1, 2)
        steps = fields.id_list(chunk[1], "steps")
        if steps.dtype != np.int64 or len(steps) != len(moves):
            raise IllegalPlanError(
                f"The plan has {len(moves):,} moves, and the steps {show(steps[:5])} "
                f"({len(steps):,} in all). Give one whole number for each move."
            )
        for first in range(0, len(moves), CHUNK_MOVES):
            rows = slice(first, first + CHUNK_MOVES)
            numbers = ids.find(moves[rows])
            if numbers.min() < 0:
                row, end = divmod(int(numbers.argmin()), 2)
                yield Chunk(numbers[:row], steps[first : first + row])
                raise IllegalPlanError(
                    f"Move {made + first + row + 1} (step {steps[first + row]}) is illegal: the "
                    f"instance has no node {show(moves[first + row, end])}. "
                    "Is this the plan's own instance?",
                    int(steps[first + row]),
                )
            yield Chunk(numbers, steps[rows])
        made += len(moves)
