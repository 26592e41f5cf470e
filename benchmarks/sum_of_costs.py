"""Mode min-sum-of-costs on the public scenarios, beside ITA-CBS."""

import csv
from functools import partial
from statistics import geometric_mean

import pebbleplan
from benchmarks.harness import Figure, best_time
from benchmarks.yardstick import MAPS

MODE = "min-sum-of-costs"
SECONDS, MOST_PEBBLES = 10, 1000


def run():
    if not MAPS.is_dir():
        yield Figure(f"`{MODE}` on the public maps", "not run: no data")
        return
    with (MAPS / "sum-of-costs.csv").open() as file:
        rows = list(csv.DictReader(file))
    yield from against_ita_cbs([row for row in rows if row["least_sum_of_costs"]])
    yield from beyond_ita_cbs([row for row in rows if not row["least_sum_of_costs"]])


def against_ita_cbs(rows):
    """It was run once, elsewhere. Our time includes the replay and the certificate."""
    seconds, agreeing = [], 0
    for row in rows:
        instance = pebbleplan.read(MAPS / row["scenario"], agents=int(row["agents"]))
        solve = partial(pebbleplan.solve, instance, MODE)
        stats = solve().stats
        agreeing += stats.lower_bound == stats.sum_of_costs == int(row["least_sum_of_costs"])
        seconds.append(best_time(solve, 3))
    ours = geometric_mean(seconds)
    theirs = geometric_mean(float(row["ita_cbs_seconds"]) for row in rows)
    yield Figure("the optimum of ITA-CBS, proven", f"{agreeing} of {len(rows)} rows", target="all")
    yield Figure(
        "time, geometric mean of those rows",
        f"{ours * 1000:.1f} ms",
        f"ITA-CBS, recorded on another machine: {theirs * 1000:.0f} ms",
        f"{theirs / ours:.0f}× faster",
        "≥ 10×",
    )


def beyond_ita_cbs(rows):
    """From the count at which it timed out, every hundred pebbles, and all that a scenario has."""
    ratios = []
    for row in rows:
        scenario, first = MAPS / row["scenario"], int(row["agents"])
        most = min(len(pebbleplan.read(scenario).starts), MOST_PEBBLES)
        results = {}
        for count in sorted({first, *range(first // 100 * 100 + 100, most, 100), most}):
            instance = pebbleplan.read(scenario, agents=count)
            results[count] = pebbleplan.solve(instance, MODE, time_limit=SECONDS).stats
        gaps = {count: stats.sum_of_costs / stats.lower_bound for count, stats in results.items()}
        ratios += gaps.values()
        proven = [count for count, stats in results.items() if stats.optimal]
        unproven = [f"{count}: {gap - 1:.2%}" for count, gap in gaps.items() if gap > 1]
        yield Figure(
            f"{scenario.stem}, most pebbles proven optimal in {SECONDS} s",
            f"{max(proven, default='none')} of {most}; gaps left: {', '.join(unproven) or 'none'}",
            f"ITA-CBS, recorded: no answer for {first} in 20 s",
        )
    yield Figure(
        f"gap to the proven bound after {SECONDS} s, geometric mean of those {len(ratios)} runs",
        f"{geometric_mean(ratios) - 1:.2%}; at worst {max(ratios) - 1:.2%}",
        target="≤ 1%",
    )
