"""The pairing of starts and targets, against SciPy's, on floors where distances are plain."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import pebbleplan
from pebbleplan.graph.routing import route
from pebbleplan.search.makespan.network import build_network
from pebbleplan.search.makespan.sparse.assignment import Assignment
from tests.graph.layouts import grid_edges


def paired(side, spares=0, seed=1):
    """With a fifth of a floor taken: the ends, the bottleneck, the pairs and the work counted."""
    random, count, work = np.random.default_rng(seed), side**2 // 5, []
    ends = [random.permutation(side**2)[: count + max(more, 0)] for more in (-spares, spares)]
    problem = pebbleplan.Instance(grid_edges(side, side), *ends).problem
    budget = SimpleNamespace(check_in=work.append, doubled=lambda array, _: np.tile(array, 2))
    assignment = Assignment(build_network(problem), route(problem, True).potential, budget)
    limit = max(bound.steps for bound in assignment.bottlenecks(0))
    pairs = [problem.ids.values[nodes] for nodes in assignment.shortest(limit)]
    return ends, limit, pairs, sum(work)


def costs(side, starts, targets, limit):
    """Twice the distance and one for moving at all, or a million beyond the limit."""
    apart = abs(starts // side - targets // side) + abs(starts % side - targets % side)
    return np.where(apart > limit, 10**6, 2 * apart + (apart > 0))


@pytest.mark.parametrize(("spares", "excess"), [(0, 0), (40, 0), (-40, 0), (3, 0.02), (-3, 0.02)])
@pytest.mark.parametrize("seed", range(3))
def test_the_limit_and_the_sum_are_the_least(spares, excess, seed):
    (starts, targets), limit, pairs, _ = paired(45, spares, seed)
    below, within = (costs(45, starts[:, None], targets, most) for most in (limit - 1, limit))
    assert below[linear_sum_assignment(below)].max() == 10**6
    least = within[linear_sum_assignment(within)].sum()
    assert least <= costs(45, *pairs, limit).sum() <= (1 + excess) * least


def test_a_large_floor_takes_little_work_for_each_pebble():
    """Searches that spread over all of it take several times as much."""
    assert paired(140)[3] < 1000 * 140**2 // 5
