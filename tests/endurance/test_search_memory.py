"""A search gives its memory back when it ends, and its plan when the memory ends."""

import gc
import itertools
import subprocess
import sys
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest

import pebbleplan
from tests.makespan.shapes import two_rooms

SEARCHES = {"min-makespan": "makespan", "min-sum-of-costs": "sum_of_costs"}
ROOMS = two_rooms(12, 30, [0, 6]).instance()


def failing_at(call, error):
    calls = itertools.count()

    def progress(lower, upper):
        if next(calls) == call:
            raise error

    return progress


@pytest.mark.parametrize("mode", SEARCHES)
@pytest.mark.parametrize("ending", ["proof", "time", "setting", "memory", "cancel"])
def test_however_it_ends_its_memory_is_free_without_the_collector(mode, ending, monkeypatch):
    if ending == "setting":
        monkeypatch.setenv("PEBBLEPLAN_MAX_SEARCH_BYTES", "150000")

    def search():
        error = {"memory": MemoryError, "cancel": ZeroDivisionError}.get(ending)
        progress = failing_at(5, error) if error else None
        with suppress(ZeroDivisionError):
            time_limit = 1e-9 if ending == "time" else None
            pebbleplan.stream(ROOMS, mode, progress=progress, time_limit=time_limit)

    search()  # Loads the kernels.
    gc.disable()
    tracemalloc.start()
    try:
        search()
        only_arrays = tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)
        assert not tracemalloc.take_snapshot().filter_traces([only_arrays]).statistics("lineno")
    finally:
        tracemalloc.stop()
        gc.enable()


@pytest.mark.parametrize(("mode", "objective"), SEARCHES.items())
def test_wherever_an_allocation_fails_the_plan_is_legal_and_the_bound_true(mode, objective):
    calls = []
    best = pebbleplan.stream(ROOMS, mode, progress=lambda *_: calls.append(1)).stats
    proofs = set()
    for call in range(0, len(calls) - 1, len(calls) // 12 + 1):
        plan = pebbleplan.stream(ROOMS, mode, progress=failing_at(call, MemoryError)).collect()
        cost = getattr(pebbleplan.check(ROOMS, plan), objective)
        assert plan.stats.lower_bound <= getattr(best, objective) <= cost
        proofs.add(plan.stats.optimal)
    assert False in proofs


@pytest.mark.full
@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces this limit.")
def test_under_a_real_cap_the_plan_comes_with_its_bound_and_a_notice():
    script = """
import resource, psutil, pebbleplan
from tests.makespan.shapes import two_rooms
from pebbleplan.warmup import warm_up
warm_up(["min-sum-of-costs"])
rooms = two_rooms(48, 400, [0]).instance()
cap = psutil.Process().memory_info().vms + (24 << 20)
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
plan = pebbleplan.solve(rooms, "min-sum-of-costs")
assert 0 < plan.stats.lower_bound < pebbleplan.check(rooms, plan).sum_of_costs
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "needs more memory than this process can get" in done.stderr
