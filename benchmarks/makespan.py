"""Mode min-makespan on the public maps and in crowds, and the modes side by side."""

import csv
import multiprocessing
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import pebbleplan
from benchmarks.harness import Figure, best_time, peak_memory
from benchmarks.yardstick import MAPS, clocked_flow, public_maps
from pebbleplan.checker.replay import replay_plan
from pebbleplan.checker.separator import check_separator
from pebbleplan.graph.routing import route
from pebbleplan.modes.table import MODES
from pebbleplan.search.makespan.search import least_makespan
from pebbleplan.search.makespan.warmup import warm_up
from tests.makespan.shapes import layout_of


def run():
    if MAPS.is_dir():
        yield from against_peers()
        yield from cost_of_checking()
        yield from crowds()
        yield from largest_maze()
        yield from modes()
    else:
        yield Figure("`min-makespan` on the public maps", "not run: no data")


def against_peers():
    """Bulk search and TSWAP were run once, elsewhere. OR-Tools' flow is the yardstick for both."""
    rows, seconds, flow, costs = [], [], [], []
    for caption, instance, row in public_maps():
        solve = partial(pebbleplan.solve, instance, "min-makespan")
        stats = pebbleplan.check(instance, solve())
        assert stats.makespan == int(row["least_makespan"]) and stats.optimal
        seconds.append(best_time(solve, 3))
        repeats = 3 if seconds[-1] < 0.03 else 1
        flow.append(min(clocked_flow(*layout_of(instance))[1] for _ in range(repeats)))
        rows.append(row)
        costs.append(stats.sum_of_costs)
        yield Figure(
            caption,
            f"{seconds[-1] * 1000:,.0f} ms, makespan {stats.makespan}, sum of costs {costs[-1]:,}",
            f"OR-Tools' flow: {flow[-1] * 1000:,.0f} ms",
            f"{flow[-1] / seconds[-1]:.1f}× faster",
        )

    ours, theirs = geometric_mean(seconds), geometric_mean(flow)
    yield Figure(
        "time, geometric mean of those maps",
        f"{ours * 1000:.0f} ms",
        f"OR-Tools' flow: {theirs * 1000:.0f} ms",
        f"{theirs / ours:.1f}× faster",
        "≥ 3.3×",
    )
    scale = theirs / geometric_mean(float(row["ortools_flow_ms"]) for row in rows)
    bulk = [scale * float(row["bulk_search_ms"]) for row in rows]
    ours, theirs = max(zip(seconds, bulk, strict=True), key=lambda pair: pair[0] / pair[1])
    yield Figure(
        "time, on the map where the lead is least",
        f"{ours * 1000:.0f} ms",
        f"bulk search, recorded and scaled to this machine: {theirs * 1000:.0f} ms",
        f"{theirs / ours:.1f}× faster",
        "≥ 1×",
    )
    for peer, target in [("tswap_fast", "≤ 1"), ("tswap", "aim: ≤ 1")]:
        texts = [row[f"{peer}_sum_of_costs"] for row in rows]
        pairs = [(own, int(text)) for own, text in zip(costs, texts, strict=True) if text]
        ours, theirs = map(geometric_mean, zip(*pairs, strict=True))
        yield Figure(
            f"sum of costs, geometric mean of {len(pairs)} maps",
            f"{ours:,.0f}",
            f"`{peer}`, recorded: {theirs:,.0f}",
            f"{ours / theirs:.2f}; at worst {max(own / other for own, other in pairs):.2f}",
            target,
        )


def recorded(table):
    return list(csv.DictReader((MAPS / table).read_text().splitlines()))


def cost_of_checking():
    shares = []
    for _, instance, _ in public_maps():
        problem = instance.problem
        found = least_makespan(route(problem, False))

        def check(problem=problem, found=found):
            problem = replace(problem, layout=replace(problem.layout))  # With nothing set up.
            replay_plan(problem, found.chunks, sequential=False)
            check_separator(problem, found.certificate, found.lower_bound)

        checking = best_time(check, 3)
        whole = best_time(partial(pebbleplan.solve, instance, "min-makespan"), 1)
        shares.append(checking / (whole - checking))
    yield Figure(
        "time that replay and certificate add, on the 14 scattered rows",
        f"{geometric_mean(shares):.0%}; at worst {max(shares):.0%}",
        target="≤ 25%",
    )


def solve_crowd(path, agents):
    """The stats of a whole search, this process's peak bytes, and the makespan after a second."""
    warm_up()
    pebbleplan.solve(pebbleplan.read(path, agents=9), "min-makespan")
    early, whole = (
        pebbleplan.solve(pebbleplan.read(path, agents=agents), "min-makespan", time_limit=limit)
        for limit in (1, 120)
    )
    peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    return whole.stats, peak, early.stats.makespan


def crowds():
    seconds, flow, peaks, excess, behind = [], [], [], [], 0
    for row in recorded("crowds.csv"):
        path, agents = MAPS / row["scenario"], int(row["agents"])
        with multiprocessing.get_context("spawn").Pool(1) as fresh:
            stats, peak, early = fresh.apply(solve_crowd, (path, agents))
        assert stats.optimal and stats.makespan == int(row["least_makespan"] or stats.makespan)
        seconds.append(stats.seconds)
        flow.append(clocked_flow(*layout_of(pebbleplan.read(path, agents=agents)))[1])
        peaks.append(peak)
        excess.append(early / stats.makespan)
        behind += early > int(row["tswap_fast_makespan"] or early)
        yield Figure(
            f"{path.stem}, {agents} pebbles",
            f"{stats.seconds:.2f} s, {peak / 2**20:.0f} MiB, makespan {stats.makespan}; "
            f"{early} at a time limit of 1 s",
            f"OR-Tools' flow: {flow[-1]:.2f} s; `tswap_fast`: {row['tswap_fast_makespan'] or '–'}",
            f"{flow[-1] / stats.seconds:.1f}× faster",
        )
    ours, theirs = geometric_mean(seconds), geometric_mean(flow)
    yield Figure(
        "time to a proof, geometric mean of those crowds",
        f"{ours:.2f} s",
        f"OR-Tools' flow: {theirs:.2f} s",
        f"{theirs / ours:.1f}× faster",
        "≥ 1×",
    )
    yield Figure(
        "the most time and memory for a crowd",
        f"{max(seconds):.1f} s, {max(peaks) / 2**20:.0f} MiB",
        target="≤ 60 s, 2 GiB",
    )
    yield Figure(
        "makespan at a time limit of 1 s, over the least",
        f"{geometric_mean(excess):.3f}; above `tswap_fast` on {behind} rows",
        target="≤ 1.1; none",
    )


def largest_maze():
    scenario = MAPS / "maze512-1-0-generated.scen"
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "pebbleplan_api", "solve", scenario, "--agents", "1000"]
        output = Path(folder, "plan.csv")
        _, peak = peak_memory([*command, "--mode", "min-makespan", "--output", output])
    stats = pebbleplan.solve(pebbleplan.read(scenario, agents=1000), "min-makespan").stats
    yield Figure(
        "maze512-1-0, 1000 pebbles",
        f"{stats.seconds:.2f} s, makespan {stats.makespan}, bound {stats.lower_bound}; "
        f"the command's peak is {peak / 2**20:.0f} MiB",
        target="< 4 GiB",
    )


def modes():
    for name in ("maze-128-128-1", "warehouse-10-20-10-2-1", "den520d"):
        instance = pebbleplan.read(MAPS / f"{name}-random-1.scen", agents=1000)
        for mode in MODES:
            solve = partial(pebbleplan.solve, instance, mode)
            stats = solve().stats
            text = f"{stats.moves:,} moves"
            if stats.makespan is not None:
                text += f", makespan {stats.makespan:,}, sum of costs {stats.sum_of_costs:,}"
            if not stats.optimal:
                text += f", bound {stats.lower_bound:,}"
            seconds = stats.seconds if stats.seconds > 5 else best_time(solve, 3)
            yield Figure(f"{name}, `{mode}`", f"{text}, {seconds * 1000:,.1f} ms")
