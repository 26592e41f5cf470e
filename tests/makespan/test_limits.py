import itertools
import subprocess
import sys
from types import SimpleNamespace

import pytest

import pebbleplan
from pebbleplan.errors import LimitError
from pebbleplan.graph.routing import route
from pebbleplan.search import budget
from pebbleplan.search.makespan.search import least_makespan
from tests.makespan.shapes import two_rooms

ROOMS = two_rooms(16, 150, [0, 6])


@pytest.fixture(scope="module")
def timed():
    return pebbleplan.solve(ROOMS.instance(), "timed").stats


def test_no_time_gives_the_timed_plan(solve, timed):
    found = solve(ROOMS, time_limit=0)
    assert (found.makespan, found.sum_of_costs) == (timed.makespan, timed.sum_of_costs)
    assert 0 < found.lower_bound < solve(ROOMS).makespan < found.makespan


def test_wherever_the_time_runs_out_the_plan_is_legal_and_the_bound_true(
    solve_each_way, monkeypatch, timed
):
    monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=itertools.count().__next__))
    least = solve_each_way(ROOMS).makespan
    found = [
        solve_each_way(ROOMS, time_limit=readings) for readings in (*range(12), *range(12, 120, 9))
    ]
    lower, upper = [each.lower_bound for each in found], [each.makespan for each in found]
    assert lower == sorted(lower) and lower[0] < lower[-1] <= least
    assert upper == sorted(upper, reverse=True) and least <= upper[-1] < upper[0] == timed.makespan


def test_wherever_the_memory_runs_out_a_notice_says_so(solve, monkeypatch, caplog, timed):
    least, proven = solve(ROOMS).makespan, set()
    for size in (1, *(2**power for power in range(17, 27))):
        caplog.clear()
        monkeypatch.setenv("PEBBLEPLAN_MAX_SEARCH_BYTES", str(size))
        found = solve(ROOMS)
        assert found.lower_bound <= least <= found.makespan <= timed.makespan
        is_open = found.lower_bound < found.makespan
        assert ("PEBBLEPLAN_MAX_SEARCH_BYTES" in caplog.text) == is_open
        proven.add(not is_open)
    assert proven == {False, True}


def test_a_plan_too_long_to_search_is_still_proven_by_the_quick_bound(caplog):
    found = least_makespan(route(pebbleplan.generate("corridor", 100_000, 50_000).problem, True))
    assert (found.moves, found.makespan, found.lower_bound) == (50_000**2, 50_000, 50_000)
    assert "PEBBLEPLAN_MAX_SEARCH_BYTES" not in caplog.text


def test_the_limit_on_moves_counts_the_detours_too(solve, monkeypatch, timed):
    moves = solve(ROOMS).moves
    assert moves > timed.moves
    for limit in (timed.moves - 1, moves - 1):
        monkeypatch.setenv("PEBBLEPLAN_MAX_MOVES", str(limit))
        with pytest.raises(LimitError, match="PEBBLEPLAN_MAX_MOVES"):
            solve(ROOMS)


def test_progress_closes_in_from_both_sides(solve_each_way, timed):
    reports = []
    found = solve_each_way(ROOMS, progress=lambda *bounds: reports.append(bounds))
    lower, upper = map(list, zip(*reports, strict=True))
    assert lower == sorted(lower) and upper == sorted(upper, reverse=True)
    assert upper[0] == timed.makespan
    assert reports[-1] == (found.makespan, found.makespan)


@pytest.mark.parametrize("calls", [0, 3, 10])
def test_progress_can_cancel(solve, calls):
    left = iter(range(calls, -1, -1))
    with pytest.raises(ZeroDivisionError):
        solve(ROOMS, progress=lambda lower, upper: 1 / next(left))


def test_a_limit_that_is_not_reached_changes_nothing(solve_each_way):
    assert solve_each_way(ROOMS) == solve_each_way(
        ROOMS, time_limit=1e6, progress=lambda lower, upper: None
    )


def test_warming_up_loads_every_kernel_however_little_memory_is_allowed(monkeypatch):
    monkeypatch.setenv("PEBBLEPLAN_MAX_SEARCH_BYTES", "1")
    script = """
import sys
from pebbleplan.search.makespan.warmup import warm_up
warm_up()
kernels = [
    value
    for name, module in sys.modules.items() if name.startswith("pebbleplan.search")
    for value in vars(module).values()
    if hasattr(value, "targetoptions") and value.__module__ == name
    and not value.targetoptions.get("no_cpython_wrapper")
]
cold = [kernel for kernel in kernels if not kernel.signatures]
assert kernels and not cold, cold
"""
    subprocess.run([sys.executable, "-c", script], check=True)
