"""Every mode on each shape at two sizes, to show what grows faster than its output."""

import time
from functools import partial
from itertools import product

import numpy as np

import pebbleplan
from benchmarks.harness import Figure
from pebbleplan.warmup import warm_up
from tests.graph.layouts import grid_edges

SIZES = {
    "count": 20_000,
    "sequential": 10_000,
    "timed": 10_000,
    "min-makespan": 2_000,
    "min-sum-of-costs": 200,
}
"""The smaller size, in nodes. The other is ten times that."""
SEARCH_SECONDS = 2
SPARES = {"no spares": (0.2, 0.2), "spare targets": (0.2, 0.22), "spare pebbles": (0.3, 0.2)}
"""The shares of the nodes that are starts, and that are targets."""


def family(name, nodes, _):
    return pebbleplan.generate(name, nodes, 0, seed=1).problem.edges


def caterpillar(nodes, _):
    child = np.arange(1, nodes)
    return np.column_stack([child - 2 + child % 2, child])


def grid(nodes, _):
    return grid_edges(side := int(nodes**0.5), side)


def ladder(nodes, _):
    return grid_edges(2, nodes // 2)


def wheel(nodes, _):
    """A path, and a hub that is joined to all of it."""
    return np.concatenate([grid_edges(nodes, 1), [[0, v] for v in range(2, nodes)]])


def random_graph(nodes, random):
    return np.concatenate(
        [family("uniform", nodes, random), random.integers(nodes, size=(nodes, 2))]
    )


SHAPES = {
    **{name: partial(family, name) for name in ("uniform", "path", "balanced", "star", "maze")},
    **{each.__name__: each for each in (caterpillar, grid, ladder, wheel, random_graph)},
}


def run(sizes=SIZES, shapes=SHAPES):
    warm_up(sizes)
    for (mode, nodes), shape in product(sizes.items(), shapes):
        is_search = mode.startswith("min-")
        ways = [{"time_limit": SEARCH_SECONDS}] if is_search else [{}, {"by_length": True}]
        cases = [growth(mode, shape, nodes, *case) for case in product(SPARES, ways)]
        ratio, words, small, large = max(cases)
        what = f"`{mode}`, {shape.replace('_', ' ')}, n = {10 * nodes:,}; worst with {words}"
        baseline = f"n = {nodes:,}: {small * 1000:,.1f} ms"
        yield Figure(what, f"{large * 1000:,.1f} ms", baseline, f"{ratio:.1f} per output", "≤ 2")


def growth(mode, shape, nodes, spares, options):
    """By how much the time for each node and move grows; the case in words; and the two times."""
    (small, little, _), (large, much, is_proven) = (
        measure(instance(shape, size, spares), mode, options) for size in (nodes, 10 * nodes)
    )
    words = spares + ", by length" * ("by_length" in options) + ", unproven" * (not is_proven)
    return large / much / (small / little), words, small, large


def instance(shape, nodes, spares):
    random = np.random.default_rng(1)
    edges = SHAPES[shape](nodes, random)
    size = int(edges.max()) + 1
    ends = (random.choice(size, int(share * size), replace=False) for share in SPARES[spares])
    return pebbleplan.Instance(edges, *ends, lengths=random.uniform(1, 3, len(edges)))


def measure(instance, mode, options):
    """The least CPU seconds of a few runs on a new layout, the output, and if it is proven."""
    times = []
    while len(times) < 3 and sum(times) < 0.3:
        instance.problem.layout.made.clear()
        began = time.process_time()
        plan = pebbleplan.stream(instance, mode, allow_spare=True, **options)
        moves = sum(len(steps) for _, steps in plan.chunks)
        times.append(time.process_time() - began)
    return min(times), instance.problem.size + moves, plan.stats.optimal
