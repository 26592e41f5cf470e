"""Checks a plan from any source, and measures it against the optimum."""

import time
from dataclasses import replace
from typing import Unpack

import numpy as np

from pebbleplan.checker.replay import replay_plan
from pebbleplan.checker.separator import check_separator
from pebbleplan.errors import IllegalPlanError, own_work
from pebbleplan.formats.plans.given import AnyPlan, plan_chunks
from pebbleplan.model.instance import Instance, problem_of
from pebbleplan.model.plan import Plan, PlanStream
from pebbleplan.model.problem import Problem
from pebbleplan.model.stats import Stats
from pebbleplan.modes.options import Keywords, Options
from pebbleplan.modes.routes import find_route
from pebbleplan.modes.searches import checked_search
from pebbleplan.modes.table import ModeName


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
        if isinstance(own.stats.lower_bound, float) and not Options(mode).row.is_search:
            keywords.setdefault("by_length", True)
    options = Options(mode or "timed", **keywords)
    problem.check_counts(options.allow_spare)

    sequential = options.row.has_plan and not options.row.has_time
    replay = replay_plan(problem, plan_chunks(instance, plan), sequential=sequential)
    route = find_route(problem, options)
    with own_work():
        route.certify()
    stats = route.stats().with_costs(replay.stats())
    if not options.row.has_time:
        stats = replace(stats, makespan=None, sum_of_costs=None)
    if options.row.is_search:
        bound = _certified_bound(problem, own) if own and own.mode == mode else 0
        if bound < getattr(stats, options.row.objective):
            bound = max(bound, checked_search(route, options)[0].lower_bound)
        stats = replace(stats, lower_bound=bound)
    if options.by_length:  # Two sums of the same lengths can differ in their last digits.
        optimal = stats.length is not None and stats.length <= stats.lower_bound * (1 + 2e-11)
    else:
        optimal = getattr(stats, options.row.objective) == stats.lower_bound
    return replace(stats, optimal=optimal, seconds=time.perf_counter() - began)


def _certified_bound(problem: Problem, plan: PlanStream) -> int:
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
