"""Checks a plan from any source, and measures it against the optimum."""

import time
from dataclasses import replace

from pebbleplan.checker.replay import replay_plan
from pebbleplan.formats.plans.given import AnyPlan, plan_chunks
from pebbleplan.model.instance import Instance, problem_of
from pebbleplan.model.plan import Plan, PlanStream
from pebbleplan.model.stats import Stats
from pebbleplan.modes.objectives import LENGTH
from pebbleplan.modes.options import Options
from pebbleplan.modes.routes import checked_route
from pebbleplan.modes.table import ModeName


def check(
    instance: Instance,
    plan: AnyPlan,
    *,
    mode: ModeName | None = None,
    allow_spare: bool = False,
    time_limit: float | None = None,
    by_length: bool | None = None,
) -> Stats:
    """Replay a plan and return its true stats, or raise `IllegalPlanError` at its first bad move.

    `plan` is a plan, a stream, the path of a plan file, or `(moves, steps)` chunks of your own.
    `mode` sets the rules and what `lower_bound` is about; by default it is the plan's own, or else
    `timed`. In a mode that searches, a plan that its certificate does not prove optimal is compared
    with a new search, which `time_limit` cuts short. The other keywords are those of `solve`.
    """
    began, problem = time.perf_counter(), problem_of(instance)
    given = plan.stream() if isinstance(plan, Plan) else plan
    own = given if isinstance(given, PlanStream) else None
    options = Options(
        mode or (own.mode if own else "timed"), allow_spare, time_limit, bool(by_length)
    )
    if own is not None:
        own.require_moves("check")
        options = _as_solved(own, options, may_go_by_length=by_length is None)
    problem.check_counts(options.allow_spare)

    method, objective = options.method, options.objective
    replay = replay_plan(problem, plan_chunks(instance, plan), sequential=method.is_sequential)
    route = checked_route(problem, options)
    stats = route.stats().with_costs(replay.stats(), objective=objective.name)
    if not method.has_time:
        stats = stats.with_costs(makespan=None, sum_of_costs=None)
    stats = stats.with_costs(lower_bound=method.bound(route, options.time_limit, stats, own))
    return stats.with_costs(optimal=objective.is_met(stats), seconds=time.perf_counter() - began)


def _as_solved(plan: PlanStream, options: Options, may_go_by_length: bool) -> Options:
    """A plan of ours stands for the options that it was solved with, where none are given."""
    takes, stats = options.method.takes, plan.stats
    if takes == "by_length" and may_go_by_length:
        options = replace(options, by_length=stats.objective == LENGTH.name)
    was_cut_short = options.mode == plan.mode and not stats.optimal
    if takes == "time_limit" and was_cut_short and options.time_limit is None:
        options = replace(options, time_limit=stats.seconds)
    return replace(options, allow_spare=True)
