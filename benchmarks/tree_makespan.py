"""The proven least makespan on trees with 10% of pebbles, against the paper's schedule."""

from functools import partial
from statistics import mean

import numpy as np

import pebbleplan
from benchmarks.harness import Figure, best_time, clocked, in_new_process

SHAPES = ["path", "caterpillar", "uniform", "maze", "star"]


def run():
    pace = {}
    yield from against_timed(pace)
    yield from at_a_million(pace)
    yield from hub()
    yield from long_plan()


def arrays(shape, nodes):
    if shape != "caterpillar":
        tree = pebbleplan.generate(shape, nodes, nodes // 10, seed=1)
        return tree.edges, tree.starts, tree.targets
    spine, random = np.arange(nodes // 2), np.random.default_rng(1)
    edges = np.column_stack([np.r_[spine[:-1], spine], np.r_[spine[1:], spine + len(spine)]])
    return edges, *(random.permutation(nodes)[: nodes // 10] for _ in range(2))


def solved(given, mode):
    """From the edge array to the whole plan in memory, with every check."""
    return pebbleplan.solve(pebbleplan.Instance(*given), mode).stats


def proof(stats):
    return f"makespan {stats.makespan:,}, " + ("proven" if stats.optimal else "NOT PROVEN")


def against_timed(pace):
    ratios = []
    for shape in SHAPES:
        given = arrays(shape, 10**5)
        least, timed = (partial(solved, given, mode) for mode in ("min-makespan", "timed"))
        seconds, baseline, stats, paper = best_time(least), best_time(timed), least(), timed()
        ratios.append(seconds / baseline)
        pace[shape] = seconds / (stats.nodes + stats.moves)
        yield Figure(
            f"{shape}, n = 10⁵",
            f"{seconds * 1000:.0f} ms, {proof(stats)}, sum of costs {stats.sum_of_costs:,}",
            f"`timed`: {baseline * 1000:.1f} ms, {paper.makespan:,} and {paper.sum_of_costs:,}",
            f"{ratios[-1]:.1f}",
        )
    yield Figure("mean of those ratios", "", ratio=f"{mean(ratios):.1f}", target="≤ 12, aim: 5")


def at_a_million(pace):
    for shape in SHAPES:
        stats, seconds = clocked(partial(solved, arrays(shape, 10**6), "min-makespan"))
        each = seconds / (stats.nodes + stats.moves)
        yield Figure(
            f"{shape}, n = 10⁶",
            f"{seconds:.1f} s, {proof(stats)}; {each * 1e9:.0f} ns for each node and move",
            f"at n = 10⁵: {pace[shape] * 1e9:.0f} ns",
            f"{each / pace[shape]:.2f}",
            "≤ 3",
        )


def hub():
    star = pebbleplan.generate("star", 10**5, 30_000, seed=1)
    plan, seconds = clocked(partial(pebbleplan.solve, star, "min-makespan", time_limit=2))
    what = "a star of 10⁵ nodes with 30,000 pebbles, under a time limit of 2 s"
    yield Figure(what, f"{seconds:.2f} s, {proof(plan.stats)}", target="≤ 2.4 s")


def stream_comb(teeth):
    """Pebbles go from a comb's first teeth to its last. Returns the stats and the peak bytes."""
    from pathlib import Path

    spine = np.arange(teeth)
    edges = np.column_stack([np.r_[spine[:-1], spine], np.r_[spine[1:], spine + teeth]])
    comb = pebbleplan.Instance(edges, *np.split(spine + teeth, 2))
    plan = pebbleplan.stream(comb, "min-makespan")
    assert sum(len(steps) for _, steps in plan) == plan.stats.moves
    peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    return plan.stats, peak


def long_plan():
    (stats, peak), seconds = clocked(partial(in_new_process, stream_comb, 40_000))
    yield Figure(
        f"a comb's plan of {stats.moves:,} moves, checked and streamed",
        f"{seconds:.0f} s, {proof(stats)}; the process's peak is {peak / 2**20:.0f} MiB",
        target="< 1 GiB",
    )
