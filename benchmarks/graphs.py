"""The cheapest flow on graphs with cycles, plan included, beside LEMON."""

import csv
import os
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import pebbleplan
from benchmarks.harness import Figure, best_time, clocked, in_new_process
from benchmarks.lemon import fastest_flow
from benchmarks.yardstick import MAPS, public_maps
from tests.graph.layouts import grid_edges

PLACEMENTS = {"scattered": 1, "crossing, scattered over opposite halves": 2}
"""Into how many parts the grid is divided, of which starts get the first and targets the last."""


def run():
    if MAPS.is_dir():
        crowds, scattered = list(crowd_maps()), [row[:2] for row in public_maps()]
        yield from against_lemon(crowds, "the 10 crowds", "≥ 10")
        yield from against_lemon(scattered, "the 14 scattered rows", "")
        yield from by_length([instance for _, instance in crowds + scattered])
    else:
        yield Figure("MovingAI maps", "skipped: set PEBBLEPLAN_TEST_DATA to their parent folder")
    yield from large_grids()
    yield from first_use()


def crowd_maps():
    for row in csv.DictReader((MAPS / "crowds.csv").read_text().splitlines()):
        caption = f"{row['scenario'].removesuffix('.scen')}, {row['agents']} pebbles"
        yield caption, pebbleplan.read(MAPS / row["scenario"], agents=int(row["agents"]))


def whole_plan(instance, **options):
    return pebbleplan.solve(instance, **options).moves


def first_plan(instance):
    """With the set-up that later plans on the same layout are spared."""
    instance.problem.layout.made.clear()
    return whole_plan(instance)


def against_lemon(rows, name, target):
    """Neither side's time includes reading, nor LEMON's the building of its graph."""
    later, first = [], []
    for caption, instance in rows:
        theirs = fastest_flow(instance.problem)
        assert theirs.moves == len(whole_plan(instance))
        first.append(theirs.seconds / best_time(partial(first_plan, instance)))
        ours = best_time(partial(whole_plan, instance))
        later.append(theirs.seconds / ours)
        baseline = f"LEMON's {theirs.method}: {theirs.seconds * 1000:,.2f} ms"
        yield Figure(caption, f"{ours * 1000:,.2f} ms", baseline, f"{later[-1]:.1f}× faster", "≥ 1")
    mean = statistics.geometric_mean
    yield Figure(f"geometric mean of {name}", "", "", f"{mean(later):.1f}× faster", target)
    ratio = f"{mean(first):.1f}× faster, at least {min(first):.1f}×"
    yield Figure("the same, for the first plan on a layout", "", "", ratio)


def by_length(instances):
    """The time for the least length over that for the fewest moves, on the same instance."""
    random = np.random.default_rng(1)
    uneven = [
        pebbleplan.Instance(
            each.edges, each.starts, each.targets, lengths=random.uniform(1, 3, len(each.edges))
        )
        for each in instances
    ]
    for what, group, target in [
        ("the maps' own lengths", instances, "≤ 2"),
        ("random lengths from 1 to 3", uneven, ""),
    ]:
        ratios = [
            best_time(partial(whole_plan, each, by_length=True), 3)
            / best_time(partial(whole_plan, each), 3)
            for each in group
        ]
        ratio = f"{statistics.geometric_mean(ratios):.2f}, at most {max(ratios):.2f}"
        yield Figure(f"by length, all 24 rows, {what}", "", "the fewest moves", ratio, target)


def large_grids(side=1000):
    """A tenth of the cells hold a pebble."""
    cells, edges = side**2, grid_edges(side, side)
    for words, parts in PLACEMENTS.items():
        random = np.random.default_rng(1)
        starts, back = (random.choice(cells // parts, cells // 10, replace=False) for _ in range(2))
        seconds, moves = in_new_process(first_solve, edges, starts, cells - 1 - back)
        what = f"{side:,} × {side:,} grid, {len(starts):,} pebbles, {words}"
        yield Figure(what, f"{seconds:.1f} s", f"{moves:,} moves")


def first_use():
    """A whole process, from its start to its plan, with no kernel compiled and with all."""
    example = Path(__file__).parents[1] / "examples" / "warehouse.scen"
    script = "import sys, pebbleplan; pebbleplan.solve(pebbleplan.read(sys.argv[1]), sys.argv[2])"
    for mode, most in {
        "sequential": 5,
        "timed": 5,
        "min-makespan": 14,
        "min-sum-of-costs": 14,
    }.items():
        with tempfile.TemporaryDirectory() as folder:
            variables = {**os.environ, "NUMBA_CACHE_DIR": folder}
            command = [sys.executable, "-c", script, example, mode]
            solve = partial(subprocess.run, command, env=variables, check=True)
            first, later = (clocked(solve)[1] for _ in range(2))
        what = f"the first `solve` of {example.name}, `{mode}`"
        yield Figure(what, f"{first:.1f} s", f"the next: {later:.1f} s", target=f"≤ {most} s")


def first_solve(edges, starts, targets):
    """The seconds and the moves. A small ring comes first, to load the kernels."""
    pebbleplan.solve(pebbleplan.Instance([(0, 1), (1, 2), (2, 0), (3, 4)], [0], [1]))
    stats = pebbleplan.solve(pebbleplan.Instance(edges, starts, targets)).stats
    return stats.seconds, stats.moves
