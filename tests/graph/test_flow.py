"""The flow itself: a forest, as cheap as OR-Tools' own, with potentials that prove it."""

import networkx as nx
import numpy as np
import pytest

from pebbleplan.errors import NoPlanError
from pebbleplan.graph import primal_dual
from pebbleplan.graph.flow import cheapest_flow
from pebbleplan.graph.links import unit_links
from pebbleplan.graph.residual import ResidualGraph
from pebbleplan.model.instance import Instance
from tests.graph.layouts import hard_layouts, random_layout
from tests.oracles.flow import fewest_moves


def unit_flow(problem):
    return cheapest_flow(problem, unit_links(problem.layout)[1])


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


@pytest.mark.parametrize("is_scaled", [False, True])
@pytest.mark.parametrize(("most_nodes", "count"), [(6, 400), (25, 400), (400, 100)])
def test_random_layouts_agree_with_or_tools(most_nodes, count, is_scaled, monkeypatch):
    if is_scaled:  # Small layouts settle too quickly to need scaling by themselves.
        monkeypatch.setattr(primal_dual, "_is_too_slow", lambda *_: True)
        monkeypatch.setattr(primal_dual, "_SCALE", 2)
        monkeypatch.setattr(primal_dual, "_SCATTERED_UNIT", 2)
    refused = 0
    for seed in range(count):
        layout = random_layout(seed, most_nodes)
        problem, moves = layout.instance().problem, fewest_moves(*layout)
        if moves is None:
            refused += 1
            with pytest.raises(NoPlanError):
                unit_flow(problem)
        else:
            assert_proven(problem, unit_flow(problem), moves)
    assert 0 < refused < count / 2


def test_a_spare_pebble_that_starts_on_a_target_stays():
    problem = Instance([[0, 1], [1, 2], [2, 3]], [0, 1, 3], [1, 2]).problem
    assert_proven(problem, unit_flow(problem), 1)


@pytest.mark.parametrize("name", hard_layouts(100))
def test_hard_shapes_agree_with_or_tools(name):
    layout = hard_layouts(1600)[name]
    problem = layout.instance().problem
    assert_proven(problem, unit_flow(problem), fewest_moves(*layout))


@pytest.mark.parametrize("name", hard_layouts(100))
def test_hard_shapes_take_few_rounds(name, count_rounds):
    unit_flow(hard_layouts(40_000)[name].instance().problem)
    assert count_rounds() < 200


def test_a_node_with_many_links_serves_them_in_a_few_rounds(count_rounds):
    unit_flow(hard_layouts(40_000)["star, spare targets"].instance().problem)
    assert count_rounds() < 5


def test_narrowing_the_potentials_keeps_the_proof(monkeypatch):
    note_spread = ResidualGraph.note_spread
    monkeypatch.setattr(ResidualGraph, "note_spread", lambda graph, _: note_spread(graph, 2**30))
    for seed in range(100):
        layout = random_layout(seed, 100)
        if (moves := fewest_moves(*layout)) is not None:
            problem = layout.instance().problem
            assert_proven(problem, unit_flow(problem), moves)


def test_the_same_problem_gets_the_same_flow():
    layout = hard_layouts(1600)["grid, spare targets"]
    first, second = (unit_flow(layout.instance().problem) for _ in range(2))
    assert all(map(np.array_equal, first, second))


@pytest.mark.parametrize(
    ("edges", "starts", "targets"),
    [([], [], []), ([[0, 0]], [0], [0]), ([[0, 1]], [], [1]), ([[0, 1]], [0, 1], [])],
)
def test_nothing_moves_where_nothing_needs_to(edges, starts, targets):
    flow = unit_flow(Instance(edges, starts, targets).problem)
    assert flow.edges.shape == (0, 2)
    assert sorted(flow.targets) == starts
