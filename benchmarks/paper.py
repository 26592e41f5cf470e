"""Repeats the paper's five experiment plots through the queue, with the exact expectation.

It also measures how far the paper's schedule is from the least makespan.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean

from pebbleplan.plots.sweep import Panel, Trial, draw_panels
from pebbleplan.studies.recipes import Recipe

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "paper.png"
WORST_CASE = ["moves_upper_bound", "expected_moves"]
UNIFORM = ["average_bound", "uniform_bound", "expected_moves"]
PATH = ["path_bound", "expected_moves"]
SCHEDULED = ["path", "star", "maze", "balanced", "uniform", "warehouse"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=10**6, help="the largest n")
    parser.add_argument("--repeats", type=int, default=5, help="trees for each n and k")
    parser.add_argument("--output", type=Path, default=PICTURE, help="a .png or .svg file")
    arguments = parser.parse_args()
    n, repeats, output = arguments.nodes, arguments.repeats, arguments.output

    sizes = [n * twentieths // 20 for twentieths in range(1, 21)]
    shares = [f"{percent}%" for percent in (1, 2, *range(5, 100, 5), 98, 99)]
    counts = [1, *shares, n - 1]
    by_size = sweep("uniform", [n // 100, *sizes], ["50%"], repeats)
    by_count = sweep("uniform", [n], counts, repeats)
    paths = sweep("path", [n], counts, repeats)
    panels = [
        Panel("Figure 6: uniform trees, k = n/2", by_size, "nodes", WORST_CASE),
        Panel(f"Figure 7: uniform trees, n = {n:,}", by_count, "pebbles", WORST_CASE),
        Panel("Figure 8: uniform trees, k = n/2", by_size, "nodes", UNIFORM, False),
        Panel(f"Figure 9: uniform trees, n = {n:,}", by_count, "pebbles", UNIFORM, False),
        Panel(f"Figure 10: paths, n = {n:,}", paths, "pebbles", PATH, False),
    ]
    output.write_bytes(draw_panels(panels, output.suffix.removeprefix(".")))

    print("| sweep | trees | moves / exact expectation | bound on the mean / moves |")
    print("| --- | --- | --- | --- |")
    print(summary("uniform trees, against n", by_size, "uniform_bound"))
    print(summary("uniform trees, against k", by_count, "uniform_bound"))
    print(summary("paths, against k", paths, "path_bound"))
    compare_makespans([n // 1000, n // 100, n // 10], repeats)
    print(f"Wrote {output}", file=sys.stderr)


def compare_makespans(sizes, repeats):
    """Mode `timed` over `min-makespan` on the same trees: the geometric mean, and the worst."""
    sizes = sorted({max(size, 10) for size in sizes})
    timed, least = (
        {row.recipe: row.stats for row in sweep(",".join(SCHEDULED), sizes, ["10%"], repeats, mode)}
        for mode in ("timed", "min-makespan")
    )
    if not all(stats["optimal"] for stats in least.values()):
        raise SystemExit("Some least makespan is not proven.")
    print("\n| the paper's makespan / the least |", *(f"n = {size:,} |" for size in sizes))
    print("|" + " --- |" * (1 + len(sizes)))
    for family in SCHEDULED:
        cells = []
        for size in sizes:
            ratios = [
                max(timed[recipe]["makespan"], 1) / max(stats["makespan"], 1)
                for recipe, stats in least.items()
                if (recipe.family, recipe.nodes) == (family, size)
            ]
            cells.append(f"{geometric_mean(ratios):.2f} (at most {max(ratios):.2f}) |")
        print(f"| {family} |", *cells)


def sweep(family, nodes, pebbles, repeats, mode="count"):
    """The rows of `pebbleplan sweep`, on whichever queue the settings name."""
    command = [sys.executable, "-m", "pebbleplan_api", "sweep", "--json", "--family", family]
    command += [f"--mode={mode}"]
    command += [f"--nodes={n}" for n in nodes] + [f"--pebbles={k}" for k in pebbles]
    ran = subprocess.run([*command, f"--repeats={repeats}"], stdout=subprocess.PIPE, check=True)
    jobs = map(json.loads, ran.stdout.splitlines())
    return [Trial(Recipe(**job["recipe"]), job["stats"]) for job in jobs]


def summary(title, rows, bound):
    moves, expected, bounded = (
        sum(row.stats[name] for row in rows) for name in ("moves", "expected_moves", bound)
    )
    return f"| {title} | {len(rows)} | {moves / expected:.3f} | {bounded / moves:.2f} |"


if __name__ == "__main__":
    main()
