"""`python -m tests.sum_of_costs.compare COUNT [FIRST]` holds the mode against its oracles."""

import sys
from collections import Counter

import numpy as np
import pytest

import pebbleplan
from pebbleplan.search.sum_of_costs.search import Effort
from tests.makespan.methods import search_with
from tests.oracles.makespan import replay
from tests.oracles.rules import both_ways
from tests.oracles.sum_of_costs import least_sum_by_program, least_sum_by_search
from tests.sum_of_costs.shapes import lists_of, rooms, small_layout


def solve(layout, **options):
    """The plan's stats, confirmed by a replay, and its rows."""
    plan = pebbleplan.solve(layout.instance(), "min-sum-of-costs", allow_spare=True, **options)
    rows, stats = np.column_stack([plan.steps, plan.moves]).tolist(), plan.stats
    assert replay(*lists_of(layout), rows) == (stats.moves, stats.makespan, stats.sum_of_costs)
    assert stats.optimal == (stats.lower_bound == stats.sum_of_costs)
    return stats, rows


def solve_with(layout, time_limit=None, **effort):
    return search_with(Effort(**effort), "min-sum-of-costs", layout, time_limit)


def assert_least(layout, least):
    """Return by how much the least sum of costs exceeds the fewest moves."""
    stats, _ = solve(layout)
    alone, _ = solve_with(layout, tries_least_makespan=False)
    assert stats.sum_of_costs == stats.lower_bound == least
    assert alone.sum_of_costs == alone.lower_bound == least
    return least - pebbleplan.solve(layout.instance(), "count", allow_spare=True).stats.moves


def compare_small(seed):
    """Against every configuration. Return what `assert_least` does, or None if there is no plan."""
    layout = small_layout(seed)
    edges, lanes, starts, targets = lists_of(layout)
    least = least_sum_by_search(both_ways(edges) | set(map(tuple, lanes)), starts, targets)
    if least is not None:
        return assert_least(layout, least)
    with pytest.raises(pebbleplan.NoPlanError):
        solve(layout)
    return None


def compare_packed(layout):
    """Against an integer program, which reaches layouts on which the search must branch."""
    edges, lanes, starts, targets = lists_of(layout)
    arcs = both_ways(edges) | set(map(tuple, lanes))
    horizon = solve(layout)[0].makespan + 2
    return assert_least(layout, least_sum_by_program(layout.size, arcs, starts, targets, horizon))


def packed_layout(seed):
    return rooms(seed, 3, 3, 40, [40, 40, 37, 43][seed % 4], lanes=0.3 * (seed % 3 == 0))


def main(count, first=0):
    excess = Counter(compare_small(seed) for seed in range(first, first + count))
    print(f"{count} layouts agree. How many lie how far above the fewest moves: {dict(excess)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
