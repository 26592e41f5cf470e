"""The flow itself: a forest, as cheap as OR-Tools' own, with potentials that prove it."""

import networkx as nx
import numpy as np
import pytest

from pebbleplan.errors import NoPlanError
from pebbleplan.graph.flow import cheapest_flow
from pebbleplan.instance import Instance
from tests.graph.layouts import random_layout
from tests.oracles.flow import fewest_moves


def forest_cost(problem, flow):
    """Peel the forest's leaves, checking that every edge carries pebbles in its own direction."""
    forest = nx.MultiDiGraph()
    forest.add_nodes_from(range(problem.size))
    forest.add_edges_from(flow.edges.tolist())
    assert nx.is_forest(forest)
    surplus = np.bincount(problem.starts, minlength=problem.size)
    surplus -= np.bincount(flow.targets, minlength=problem.size)
    cost = 0
    for parent, child in reversed(list(nx.dfs_edges(forest.to_undirected()))):
        carried = surplus[child] if forest.has_edge(child, parent) else -surplus[child]
        assert carried > 0
        cost += carried
        surplus[parent] += surplus[child]
        surplus[child] = 0
    assert not surplus.any()
    return cost


def assert_proven(problem, flow, moves):
    arcs = np.concatenate([problem.edges, problem.edges[:, ::-1], problem.one_way])
    assert set(map(tuple, flow.edges.tolist())) <= set(map(tuple, arcs.tolist()))
    assert forest_cost(problem, flow) == moves

    starts, targets, ends = set(problem.starts), set(problem.targets), set(flow.targets)
    assert len(ends) == len(flow.targets) == len(starts)
    assert ends <= targets or targets <= ends <= targets | starts

    potential = flow.potential.astype(np.int64)
    matched = min(len(starts), len(targets))
    assert (potential[arcs[:, 1]] - potential[arcs[:, 0]] <= 1).all()
    lowest_targets = np.sort(potential[problem.targets])[:matched]
    highest_starts = np.sort(potential[problem.starts])[::-1][:matched]
    assert lowest_targets.sum() - highest_starts.sum() == moves


@pytest.mark.parametrize(("most_nodes", "count"), [(6, 600), (25, 600), (400, 100)])
def test_random_layouts_agree_with_or_tools(most_nodes, count):
    refused = 0
    for seed in range(count):
        layout = random_layout(seed, most_nodes)
        problem, moves = layout.instance().problem, fewest_moves(*layout)
        if moves is None:
            refused += 1
            with pytest.raises(NoPlanError):
                cheapest_flow(problem)
        else:
            assert_proven(problem, cheapest_flow(problem), moves)
    assert 0 < refused < count / 2


def test_a_spare_pebble_that_starts_on_a_target_stays():
    problem = Instance([[0, 1], [1, 2], [2, 3]], [0, 1, 3], [1, 2]).problem
    assert_proven(problem, cheapest_flow(problem), 1)
