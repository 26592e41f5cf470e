"""`python -m benchmarks [AREA ...]` prints each figure beside its baseline, as Markdown."""

import sys
from importlib import import_module

from benchmarks.harness import Figure

AREAS = [
    "trees",
    "formats",
    "graphs",
    "makespan",
    "tree_makespan",
    "sum_of_costs",
    "growth",
    "fleet",
    "live_fleet",
    "queue",
    "distance",
    "layouts",
    "service",
    "studies",
    "servers",
]

for area in sys.argv[1:] or AREAS:
    print(f"\n## {area}\n\n| {' | '.join(Figure._fields)} |\n|{' --- |' * len(Figure._fields)}")
    for figure in import_module(f"benchmarks.{area}").run():
        print(f"| {' | '.join(figure)} |", flush=True)
