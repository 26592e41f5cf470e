"""The fewest moves on graphs with cycles: the whole plan, beside OR-Tools' flow alone."""

import statistics
import sys
from functools import partial

import numpy as np

import pebbleplan
from benchmarks.harness import Figure, best_time, peak_memory
from benchmarks.yardstick import MAPS, clocked_flow, public_maps
from tests.graph.layouts import grid_edges
from tests.makespan.shapes import layout_of

PLACEMENTS = {
    "anywhere": "starts and targets anywhere",
    "edges": "packed at opposite edges",
    "halves": "scattered over opposite halves",
}


def run():
    yield from maps()
    for placement, words in PLACEMENTS.items():
        what = f"200 × 200 grid, 4,000 pebbles, {words}"
        yield against_or_tools(what, open_grid(200, placement))[0]
    yield from large_grids()


def whole_plan(instance):
    return pebbleplan.solve(instance).moves


def against_or_tools(what, instance):
    """The figure and the speed-up. Neither side's time includes reading or building the model."""
    times = []
    while len(times) < 5 and sum(times) < 1:
        moves, seconds = clocked_flow(*layout_of(instance))
        times.append(seconds)
    assert moves == len(whole_plan(instance))
    ours, theirs = best_time(partial(whole_plan, instance)), min(times)
    baseline = f"OR-Tools' flow: {theirs * 1000:,.1f} ms"
    figure = Figure(what, f"{ours * 1000:,.1f} ms", baseline, f"{theirs / ours:,.1f}× faster")
    return figure, theirs / ours


def maps():
    if not MAPS.is_dir():
        yield Figure("MovingAI maps", "skipped: set PEBBLEPLAN_TEST_DATA to their parent folder")
        return
    speed_ups = []
    for caption, instance, _ in public_maps():
        figure, speed_up = against_or_tools(caption, instance)
        speed_ups.append(speed_up)
        yield figure
    mean = statistics.geometric_mean(speed_ups)
    yield Figure("geometric mean of the 14", "", ratio=f"{mean:.0f}× faster", target="≥ 20")


def open_grid(side, placement):
    """A tenth of the cells hold a pebble."""
    cells, random = side**2, np.random.default_rng(1)
    room = {"anywhere": cells, "edges": cells // 10, "halves": cells // 2}[placement]
    starts, targets = (random.choice(room, cells // 10, replace=False) for _ in range(2))
    return pebbleplan.Instance(grid_edges(side, side), starts, cells - 1 - targets)


def large_grids():
    """Each in a process of its own. Time and memory include starting Python and making the grid."""
    for placement, words in PLACEMENTS.items():
        seconds, peak = peak_memory([sys.executable, "-m", "benchmarks.graphs", placement])
        yield Figure(
            f"1,000 × 1,000 grid, 100,000 pebbles, {words}",
            f"{seconds:.1f} s, {peak / 2**20:,.0f} MiB",
            target="< 2,048 MiB" if placement == "anywhere" else "",
        )


if __name__ == "__main__":
    whole_plan(open_grid(1000, sys.argv[1]))
