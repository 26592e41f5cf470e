"""`python -m tests.differential.compare COUNT [FIRST]` holds every mode against OR-Tools' flows."""

import sys

import numpy as np

import pebbleplan
from pebbleplan.modes.table import MODES
from tests.differential.structured import structured_layout
from tests.makespan.methods import METHODS, search_with
from tests.oracles.flow import fewest_moves
from tests.oracles.makespan import fits_in, proves, replay


def compare(layout):
    instance, fewest = layout.instance(), fewest_moves(*layout)
    makespans = set()
    plan = legal_plan(layout, instance, "min-makespan")
    assert plan.stats.optimal and proves(plan.certificate, plan.stats.makespan, *layout)
    makespans = {plan.stats.makespan}
    for effort in METHODS.values():
        stats, _ = search_with(effort, "min-makespan", layout)
        assert stats.optimal
        makespans.add(stats.makespan)
    (least,) = makespans
    assert least == 0 or not fits_in(least - 1, *layout)

    for mode in MODES.values():
        stats = legal_plan(
            layout, instance, mode.name, 0.1 if mode.takes == "time_limit" else None
        ).stats
        if mode.objective.name == "moves":
            assert stats.moves == stats.lower_bound == fewest and stats.optimal
        elif mode.objective.name == "makespan":
            assert stats.lower_bound <= least <= stats.makespan
        else:
            assert fewest <= stats.lower_bound <= min(stats.sum_of_costs, plan.stats.sum_of_costs)


def legal_plan(layout, instance, mode, time_limit=None):
    plan = pebbleplan.solve(instance, mode, allow_spare=True, time_limit=time_limit)
    if MODES[mode].has_plan:
        rows = np.column_stack([plan.steps, plan.moves]).tolist()
        moves, *costs = replay(*(array.tolist() for array in layout[1:]), rows)
        assert moves == plan.stats.moves
        assert not MODES[mode].has_time or costs == [plan.stats.makespan, plan.stats.sum_of_costs]
    return plan


def main(count, first=0):
    for seed in range(first, first + count):
        layout = structured_layout(seed)
        print(f"seed {seed}: {layout.size} nodes, {len(layout.starts)} pebbles", flush=True)
        compare(layout)
    print(f"{count} layouts agree")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
