"""The flow itself: a forest, as cheap as OR-Tools' own, with potentials that prove it."""

import networkx as nx
import numpy as np
import pytest

from pebbleplan.errors import NoPlanError
from pebbleplan.graph.flow.cheapest import Flow, cheapest_flow
from pebbleplan.graph.flow.pivots import flow_forest
from pebbleplan.graph.flow.primal_dual import PrimalDual
from pebbleplan.graph.flow.residual import ResidualGraph
from pebbleplan.graph.flow.spares import spare_nodes
from pebbleplan.graph.links import unit_links
from pebbleplan.model.instance import Instance
from tests.graph.layouts import hard_layouts, random_layout, rounds_of
from tests.oracles.flow import fewest_moves


def unit_flow(problem):
    return cheapest_flow(problem, unit_links(problem.layout)[1])


def final_nodes(problem, flow):
    """A spare start keeps its pebble, and a spare target stays empty."""
    return np.setxor1d(problem.targets, flow.spares)


def forest_cost(problem, flow):
    """Peel the forest's leaves, checking that every edge carries pebbles in its own direction."""
    forest = nx.MultiDiGraph()
    forest.add_nodes_from(range(problem.size))
    forest.add_edges_from(flow.edges.tolist())
    assert nx.is_forest(forest)
    surplus = np.bincount(problem.starts, minlength=problem.size)
    surplus -= np.bincount(final_nodes(problem, flow), minlength=problem.size)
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

    starts, targets = set(problem.starts), set(problem.targets)
    assert len(ends := set(final_nodes(problem, flow))) == len(starts)
    assert ends <= targets or targets <= ends <= targets | starts

    potential = flow.potential.astype(np.int64)
    matched = min(len(starts), len(targets))
    assert (potential[arcs[:, 1]] - potential[arcs[:, 0]] <= 1).all()
    lowest_targets = np.sort(potential[problem.targets])[:matched]
    highest_starts = np.sort(potential[problem.starts])[::-1][:matched]
    assert lowest_targets.sum() - highest_starts.sum() == moves


@pytest.mark.parametrize(("most_nodes", "count"), [(6, 400), (25, 400), (400, 100)])
def test_random_layouts_agree_with_or_tools(most_nodes, count):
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


@pytest.mark.parametrize("spread", [0, 2**30])
def test_scaling_in_many_phases_and_narrowing_the_potentials_keep_the_proof(spread):
    """Small layouts would need neither by themselves."""
    for seed in range(300):
        layout = random_layout(seed, [6, 25, 25, 400][seed // 6 % 4])
        problem, moves = layout.instance().problem, fewest_moves(*layout)
        graph = ResidualGraph(problem, unit_links(problem.layout)[1])
        for _ in PrimalDual(graph).solve_in_phases([8, 4, 2, 1]):
            graph.note_spread(spread)
        assert graph.excess.any() == (moves is None)
        if moves is not None:
            spares = spare_nodes(graph)
            assert_proven(problem, Flow(flow_forest(graph), spares, graph.potential(), 1), moves)


def test_a_spare_pebble_that_starts_on_a_target_stays():
    problem = Instance([[0, 1], [1, 2], [2, 3]], [0, 1, 3], [1, 2]).problem
    assert_proven(problem, unit_flow(problem), 1)


@pytest.mark.parametrize("name", hard_layouts(100))
def test_hard_shapes_agree_with_or_tools(name):
    layout = hard_layouts(1600)[name]
    problem = layout.instance().problem
    assert_proven(problem, unit_flow(problem), fewest_moves(*layout))


@pytest.mark.parametrize("name", hard_layouts(100))
def test_hard_shapes_take_few_rounds(name):
    assert len(list(rounds_of(hard_layouts(40_000)[name]).solve())) < 200


def test_a_hub_serves_its_links_in_a_few_rounds():
    assert len(list(rounds_of(hard_layouts(40_000)["star, spare targets"]).solve())) < 5


def test_the_same_problem_gets_the_same_flow():
    layout = hard_layouts(1600)["grid, spare targets"]
    first, second = (unit_flow(layout.instance().problem) for _ in range(2))
    assert all(map(np.array_equal, first, second))


@pytest.mark.parametrize(
    ("edges", "starts", "targets"),
    [([], [], []), ([[0, 0]], [0], [0]), ([[0, 1]], [], [1]), ([[0, 1]], [0, 1], [])],
)
def test_nothing_moves_where_nothing_needs_to(edges, starts, targets):
    problem = Instance(edges, starts, targets).problem
    flow = unit_flow(problem)
    assert flow.edges.shape == (0, 2)
    assert final_nodes(problem, flow).tolist() == starts
