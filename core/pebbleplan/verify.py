"""Checks a plan from any source, and measures it against the optimum."""

import os
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeAlias, Unpack

import numpy as np

from pebbleplan import formats
from pebbleplan.checker.replay import replay_plan
from pebbleplan.checker.separator import check_separator
from pebbleplan.errors import IllegalPlanError, InputError
from pebbleplan.model import fields
from pebbleplan.model.ids import Ids, show
from pebbleplan.model.instance import Instance, problem_of
from pebbleplan.model.plan import CHUNK_MOVES, Chunk, Plan, PlanStream
from pebbleplan.model.problem import Problem
from pebbleplan.model.stats import Stats
from pebbleplan.modes.options import Keywords, Options
from pebbleplan.modes.routes import checked_route
from pebbleplan.modes.searches import checked_search
from pebbleplan.modes.table import ModeName

AnyPlan: TypeAlias = Plan | PlanStream | str | os.PathLike[str] | Iterable[tuple[Any, Any]]


def check(
    instance: Instance, plan: AnyPlan, *, mode: ModeName | None = None, **keywords: Unpack[Keywords]
) -> Stats:
    """Replay a plan and return its true stats, or raise `IllegalPlanError` at its first bad move.

    `plan` is a plan, a stream, the path of a plan file, or `(moves, steps)` chunks of your own.
    `mode` sets the rules and what `lower_bound` is about; by default it is the plan's own, or else
    `timed`. In a mode that searches, a plan that its certificate does not prove optimal is compared
    with a new search, which `time_limit` cuts short. The other keywords are those of `solve`.
    """
    began, problem = time.perf_counter(), problem_of(instance)
    own = (
        plan.stream() if isinstance(plan, Plan) else plan if isinstance(plan, PlanStream) else None
    )
    if own is not None:  # Such a plan stands for the options that it was solved with.
        own.require_moves("check")
        mode, keywords["allow_spare"] = mode or own.mode, True
        if mode == own.mode and keywords.get("time_limit") is None and not own.stats.optimal:
            keywords["time_limit"] = own.stats.seconds
    options = Options(mode or "timed", **keywords)
    problem.check_counts(options.allow_spare)

    sequential = options.row.has_plan and not options.row.has_time
    replay = replay_plan(problem, _chunks(instance, plan), sequential=sequential)
    route = checked_route(problem, replace(options, mode="count", time_limit=None))
    stats = route.stats().with_costs(replay.stats())
    if not options.row.has_time:
        stats = replace(stats, makespan=None, sum_of_costs=None)
    if options.row.is_search:
        bound = _certified_bound(problem, own) if own and own.mode == mode else 0
        if bound < getattr(stats, options.row.objective):
            bound = max(bound, checked_search(route, options)[0].lower_bound)
        stats = replace(stats, lower_bound=bound)
    optimal = getattr(stats, options.row.objective) == stats.lower_bound
    return replace(stats, optimal=optimal, seconds=time.perf_counter() - began)


def _certified_bound(problem: Problem, plan: PlanStream) -> int:
    """The plan's own lower bound if its certificate holds for this problem, and otherwise 0."""
    if plan.separator is None:
        return 0
    nodes, times = plan.separator.T
    pairs = np.column_stack([problem.ids.find(plan.ids.values[nodes]), times])
    try:
        check_separator(problem, pairs, plan.stats.lower_bound)
    except IllegalPlanError:
        return 0
    return plan.stats.lower_bound


def _chunks(instance: Instance, plan: AnyPlan) -> Iterable[Chunk]:
    """The plan's moves between the instance's node numbers."""
    ids = instance.problem.ids
    if isinstance(plan, str | os.PathLike):
        return formats.read_plan(plan, instance)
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
