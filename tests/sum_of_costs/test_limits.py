import itertools
import subprocess
import sys
from types import SimpleNamespace

import pytest

import pebbleplan
from pebbleplan.search import budget
from tests.sum_of_costs.compare import solve, solve_with
from tests.sum_of_costs.shapes import rooms

ROOMS = rooms(20, 3, 4, 70)


@pytest.fixture(scope="module")
def timed():
    return pebbleplan.solve(ROOMS.instance(), "timed").stats


@pytest.fixture(scope="module")
def least():
    stats, _ = solve(ROOMS)
    assert stats.optimal
    return stats.sum_of_costs


def assert_closing_in(found, timed, least):
    lower, upper = [each.lower_bound for each in found], [each.sum_of_costs for each in found]
    assert lower == sorted(lower) and timed.moves <= lower[0] < lower[-1] <= least
    assert upper == sorted(upper, reverse=True)
    assert least <= upper[-1] < upper[0] <= timed.sum_of_costs


def test_no_time_gives_the_timed_plan_and_the_fewest_moves():
    tree = pebbleplan.generate("uniform", 300, 100)
    timed = pebbleplan.solve(tree, "timed").stats
    stats = pebbleplan.solve(tree, "min-sum-of-costs", time_limit=0).stats
    assert (stats.lower_bound, stats.sum_of_costs) == (timed.moves, timed.sum_of_costs)
    assert not stats.optimal


def test_wherever_the_time_runs_out_the_plan_is_legal_and_the_bound_true(
    monkeypatch, caplog, timed, least
):
    monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=itertools.count().__next__))
    effort = {"per_call": 500, "tries_least_makespan": False}
    found = [solve_with(ROOMS, int(1.4**power), **effort)[0] for power in range(24)]
    assert_closing_in(found, timed, least)
    assert not caplog.text


def test_without_a_time_limit_it_stops_after_counted_work_and_says_so(caplog, timed, least):
    found = []
    for work in (4**power for power in range(4, 13)):
        caplog.clear()
        stats, rows = solve_with(ROOMS, limit=work)
        assert (f"after {work:,} units of work" in caplog.text) == (not stats.optimal)
        assert solve_with(ROOMS, limit=work)[1] == rows
        found.append(stats)
    assert_closing_in(found, timed, least)
    fastest = pebbleplan.solve(ROOMS.instance(), "min-makespan").stats
    assert found[0].sum_of_costs <= fastest.sum_of_costs
    assert not found[0].optimal and found[-1].optimal


def test_a_time_limit_takes_the_place_of_the_limit_on_work():
    rows = solve(ROOMS)[1]
    assert solve_with(ROOMS, time_limit=1e6, limit=1)[1] == rows


def test_pausing_a_search_does_not_change_its_result(least):
    assert solve_with(ROOMS, per_call=50)[0].sum_of_costs == least


def test_wherever_the_memory_runs_out_a_notice_says_so(monkeypatch, caplog, timed, least):
    found = []
    for size in (1, *(int(2 ** (power / 2)) for power in range(34, 50))):
        caplog.clear()
        monkeypatch.setenv("PEBBLEPLAN_MAX_SEARCH_BYTES", str(size))
        found.append(solve_with(ROOMS, tries_least_makespan=False)[0])
        assert ("sum of costs needs more memory" in caplog.text) == (not found[-1].optimal)
    assert_closing_in(found, timed, least)
    assert found[-1].optimal


def test_a_plan_too_long_to_search_keeps_the_bound_of_the_fewest_moves(caplog):
    tree = pebbleplan.generate("uniform", 20_000, 10_000)
    timed = pebbleplan.solve(tree, "timed").stats
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PEBBLEPLAN_MAX_SEARCH_BYTES", "1000000")
        stats = pebbleplan.stream(tree, "min-sum-of-costs").stats
    assert (stats.lower_bound, stats.sum_of_costs) == (timed.moves, timed.sum_of_costs)
    (notice,) = caplog.messages
    assert "sum of costs needs more memory than PEBBLEPLAN_MAX_SEARCH_BYTES" in notice


def test_progress_closes_in_from_both_sides(timed, least):
    reports = []

    def note(lower, upper):
        reports.append(SimpleNamespace(lower_bound=lower, sum_of_costs=upper))

    pebbleplan.stream(ROOMS.instance(), "min-sum-of-costs", progress=note)
    assert_closing_in(reports, timed, least)
    assert (reports[0].lower_bound, reports[0].sum_of_costs) == (timed.moves, timed.sum_of_costs)
    assert reports[-1].lower_bound == reports[-1].sum_of_costs


@pytest.mark.parametrize("calls", [0, 3, 30, 60])
def test_progress_can_cancel(calls):
    left = iter(range(calls, -1, -1))
    with pytest.raises(ZeroDivisionError):
        pebbleplan.stream(ROOMS.instance(), "min-sum-of-costs", progress=lambda *_: 1 / next(left))


def test_warming_up_loads_every_kernel():
    script = """
import sys
from pebbleplan.search.sum_of_costs import warmup
warmup.warm_up()
kernels = [
    value
    for name, module in sys.modules.items() if name.startswith(warmup.__package__)
    for value in vars(module).values()
    if hasattr(value, "targetoptions") and value.__module__ == name
    and not {"no_cpython_wrapper", "inline"} & {k for k, v in value.targetoptions.items() if v}
]
cold = [kernel for kernel in kernels if not kernel.signatures]
assert len(kernels) > 4 and not cold, cold
"""
    subprocess.run([sys.executable, "-c", script], check=True)
