"""Mode min-makespan on the public maps and in crowds, and the four modes side by side."""

import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import pebbleplan
from benchmarks.harness import Figure, best_time, peak_memory
from benchmarks.yardstick import MAPS, clocked_flow, public_maps
from pebbleplan.modes.table import MODES
from tests.makespan.shapes import corner_to_corner, layout_of, two_rooms


def run():
    if MAPS.is_dir():
        yield from against_peers()
        yield from largest_maze()
        yield from modes()
    else:
        yield Figure("`min-makespan` on the public maps", "not run: no data")
    yield from crowds()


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
        recorded = [row[f"{peer}_sum_of_costs"] for row in rows]
        pairs = [(own, int(text)) for own, text in zip(costs, recorded, strict=True) if text]
        ours, theirs = map(geometric_mean, zip(*pairs, strict=True))
        yield Figure(
            f"sum of costs, geometric mean of {len(pairs)} maps",
            f"{ours:,.0f}",
            f"`{peer}`, recorded: {theirs:,.0f}",
            f"{ours / theirs:.2f}; at worst {max(own / other for own, other in pairs):.2f}",
            target,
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
            yield Figure(f"{name}, `{mode}`", f"{text}, {best_time(solve, 3) * 1000:.1f} ms")


def crowds():
    instances = {
        "1,000 pebbles through two doors": two_rooms(50, 1000, [0, 20]).instance(),
        "a block of 900 pebbles across a floor": corner_to_corner(80, 30).instance(),
        "uniform tree, n = 10⁵, k = n/2": pebbleplan.generate("uniform", 10**5, 50_000, seed=1),
        "warehouse tree, n = 10⁵, k = n/5": pebbleplan.generate("warehouse", 10**5, 20_000, seed=1),
    }
    for name, instance in instances.items():
        stats = pebbleplan.solve(instance, "min-makespan").stats
        timed = pebbleplan.solve(instance, "timed").stats
        yield Figure(
            name,
            f"{stats.seconds:.1f} s, makespan {stats.makespan}, bound {stats.lower_bound}",
            f"`timed`: makespan {timed.makespan}",
            f"{stats.makespan / timed.makespan:.2f}",
        )
