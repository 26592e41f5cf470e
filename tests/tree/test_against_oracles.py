from itertools import combinations
from random import Random

import networkx
import pytest

from pebbleplan import Instance, check, solve
from tests.oracles import paper
from tests.oracles.rules import both_ways, play, rows_of
from tests.tree.shapes import random_tree


@pytest.mark.parametrize("size", [*range(2, 7), pytest.param(7, marks=pytest.mark.full)])
def test_sequential_plans_equal_exhaustive_search_on_all_small_trees(size):
    for tree in networkx.nonisomorphic_trees(size):
        edges = list(tree.edges)
        for starts in (s for k in range(size + 1) for s in combinations(range(size), k)):
            for index, (targets, fewest) in enumerate(paper.distances_from(edges, starts).items()):
                rows = rows_of(solve(Instance(edges, starts, targets, root=index % size)))
                assert [row[0] for row in rows] == list(range(fewest))
                assert play(both_ways(edges), starts, rows).keys() == targets


def test_sequential_plans_equal_the_pseudocode():
    random = Random(1)
    for _ in range(1000):
        edges, starts, targets = random_tree(random, 30)
        root = random.choice(edges)[0]
        plan = solve(Instance(edges, starts, targets, root=root))
        expected = paper.balance_subtrees(edges, root, starts, targets)
        # Parts behind a zero-demand edge are independent, and may come in another order.
        for node in range(len(edges) + 1):
            own = [move for move in map(tuple, plan.moves.tolist()) if node in move]
            assert own == [move for move in expected if node in move]


def test_timed_plans_equal_the_pseudocode_and_keep_its_bounds():
    random = Random(2)
    for _ in range(2000):
        edges, starts, targets = random_tree(random, 30)
        root = random.choice([None, random.choice(edges)[0]])
        instance = Instance(edges, starts, targets, root=root)
        plan = solve(instance, "timed")
        rows, stats = rows_of(plan), plan.stats
        expected = paper.direct_traffic(edges, instance.root, starts, targets)
        assert instance.root == (edges[0][0] if root is None else root)
        assert sorted(rows) == sorted(expected)

        arrival = play(both_ways(edges), starts, rows)
        n, k = len(edges) + 1, len(starts)
        assert arrival.keys() == set(targets)
        assert stats.makespan == max(arrival.values(), default=0) <= n - k
        assert stats.sum_of_costs == sum(arrival.values()) <= k * (n - k)
        assert check(instance, plan).sum_of_costs == stats.sum_of_costs


def test_the_mean_distance_is_over_all_ordered_pairs():
    random = Random(3)
    for _ in range(30):
        edges, starts, targets = random_tree(random, 20)
        stats = solve(Instance(edges, starts, targets), "count").stats
        total = 2 * networkx.wiener_index(networkx.Graph(edges))
        assert stats.mean_distance == pytest.approx(total / stats.nodes**2)
