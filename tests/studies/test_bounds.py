from statistics import fmean

import networkx as nx
import pytest

import pebbleplan
from pebbleplan import expected_moves, generate
from pebbleplan.studies.recipes import FAMILIES


def stats_of(*recipe):
    return pebbleplan.solve(generate(*recipe), "count").stats


@pytest.mark.parametrize("family", FAMILIES)
def test_the_bounds_nest(family):
    for pebbles in 1, 30, 150, 299:
        stats = stats_of(family, 300, pebbles)
        assert expected_moves(generate(family, 300, pebbles)) < stats.average_bound
        assert stats.average_bound <= stats.path_bound * (1 + 1e-12) < stats.moves_upper_bound
        assert stats.moves <= stats.moves_upper_bound


def test_the_corridor_meets_the_worst_case():
    assert stats_of("corridor", 8, 3).moves == pebbleplan.worst_case_bound(8, 3) == 15


def test_the_average_bound_uses_the_mean_distance_of_the_tree_itself():
    tree = nx.Graph(generate("uniform", 60, 20).edges.tolist())
    distance = 2 * nx.wiener_index(tree) / 60**2
    assert stats_of("uniform", 60, 20).average_bound == pytest.approx((distance * 20 * 40) ** 0.5)


def test_the_closed_form_for_paths_is_exact():
    assert pebbleplan.path_bound(9, 4) == pytest.approx(stats_of("path", 9, 4).average_bound)


def test_the_closed_form_for_uniform_trees_is_their_limit():
    distance = fmean(stats_of("uniform", 10_000, 50, seed).mean_distance for seed in range(200))
    typical = pebbleplan.average_bound(10_000, 50, distance)
    assert pebbleplan.uniform_bound(10_000, 50) == pytest.approx(typical, rel=0.03)
