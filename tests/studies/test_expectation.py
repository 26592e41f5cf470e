import networkx as nx
import numpy as np
import pytest

import pebbleplan
from pebbleplan import InputError, Instance, expected_moves, generate
from pebbleplan.studies.recipes import FAMILIES
from tests.oracles.placements import mean_on_path, mean_over_placements


@pytest.mark.parametrize("nodes", range(2, 8))
def test_equals_the_mean_over_all_placements(nodes):
    for tree in nx.nonisomorphic_trees(nodes):
        for pebbles in range(min(nodes, 4) + 1):
            instance = Instance(list(tree.edges), range(pebbles), range(pebbles))
            mean = mean_over_placements(tree, pebbles)
            assert expected_moves(instance) == pytest.approx(mean, rel=1e-13)


@pytest.mark.parametrize(("nodes", "pebbles"), [(300, 150), (2500, 2), (2500, 40), (1600, 120)])
def test_long_paths_match_exact_fractions(nodes, pebbles):
    mean = float(mean_on_path(nodes, pebbles))
    assert expected_moves(generate("path", nodes, pebbles)) == pytest.approx(mean, rel=1e-12)
    holes = generate("path", nodes, nodes - pebbles)
    assert expected_moves(holes) == pytest.approx(mean, rel=1e-12)


@pytest.mark.parametrize("family", FAMILIES)
def test_one_pebble_goes_the_mean_distance(family):
    instance = generate(family, 100_000, 1)
    distance = pebbleplan.solve(instance, "count").stats.mean_distance
    assert expected_moves(instance) == pytest.approx(distance, rel=1e-12)


def test_a_million_nodes_meet_the_brownian_bridge():
    n, k = 10**6, 300_000
    # A path's demands tend to a scaled Brownian bridge, whose mean absolute area is √(π/32).
    limit = n * np.sqrt(2 * k * (n - k) / n) * np.sqrt(np.pi / 32)
    assert expected_moves(generate("path", n, k)) == pytest.approx(limit, rel=1e-4)


def test_sampled_placements_scatter_around_it():
    tree, random = generate("uniform", 2000, 500), np.random.default_rng(1)
    moves = [
        pebbleplan.solve(Instance(tree.edges, starts, targets), "count").stats.moves
        for starts, targets in random.random((400, 2, 2000)).argsort()[..., :500]
    ]
    assert abs(np.mean(moves) - expected_moves(tree)) < 4 * np.std(moves) / np.sqrt(len(moves))


def test_trivial_trees_need_no_moves():
    assert expected_moves(Instance([], [], [])) == 0
    assert expected_moves(Instance([], ["A"], ["A"], nodes=["A"])) == 0


def test_repeated_edges_and_paired_lanes_are_one_edge():
    untidy = Instance([[1, 2], [2, 1], [2, 2]], [1], [3], one_way=[[2, 3], [3, 2]])
    assert expected_moves(untidy) == pytest.approx(8 / 9)


@pytest.mark.parametrize(
    ("instance", "cause"),
    [
        (Instance([[1, 2], [2, 3], [3, 1]], [1], [2]), "has a cycle"),
        (Instance([[1, 2], [3, 4]], [1], [2]), "2 components"),
        (Instance([[1, 2]], [1], [3], one_way=[[2, 3]]), "one-way lanes"),
        (Instance([[1, 2]], [1], [1, 2]), "starts has 1 and targets has 2"),
    ],
)
def test_anything_but_a_tree_is_refused(instance, cause):
    with pytest.raises(InputError, match=cause):
        expected_moves(instance)
