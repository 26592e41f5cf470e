from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from pebbleplan import Instance, generate
from pebbleplan.plots.positions import with_positions
from pebbleplan.studies.recipes import FAMILIES


def layout(graph, **keys):
    return with_positions(Instance(list(graph.edges), [], [], nodes=list(graph), **keys))


def test_cells_sit_at_their_column_and_row():
    instance = Instance([["4,0", "4,1"]], [], [])
    assert with_positions(instance).positions == {"4,0": [4, 0], "4,1": [4, 1]}
    assert instance.positions is None


def test_given_positions_are_kept_and_other_nodes_go_beneath():
    placed = layout(nx.path_graph(4), positions={0: [0.12345, 7], 1: [9, 5]}).positions
    assert (placed[0], placed[1]) == ([0.12345, 7], [9, 5])
    assert placed[2] != placed[3]
    assert max(placed[2][1], placed[3][1]) < 5


def test_a_small_tree_hangs_from_its_root_without_crossings():
    tree = nx.random_labeled_tree(14, seed=3)
    placed, parent = layout(tree, root=5).positions, dict(nx.bfs_predecessors(tree, 5))
    assert all(placed[child][1] < placed[parent[child]][1] for child in parent)
    for u, v in combinations(parent, 2):
        if placed[u][1] == placed[v][1]:
            assert (placed[u][0] - placed[v][0]) * (
                placed[parent[u]][0] - placed[parent[v]][0]
            ) >= 0


def test_a_ring_comes_out_round():
    radius = np.linalg.norm(layout(nx.cycle_graph(30)).coordinates, axis=1)
    assert radius.std() < 0.02 * radius.mean()


def test_a_long_path_winds_in_short_edges():
    points = layout(nx.path_graph(3000), root=1500).coordinates
    assert np.linalg.norm(np.diff(points, axis=0), axis=1).max() <= 1.5
    assert np.ptp(points, axis=0).max() < 100


@pytest.mark.parametrize(
    "graph",
    [
        nx.empty_graph(40),
        nx.disjoint_union(nx.star_graph(30), nx.star_graph(30)),
        nx.disjoint_union(nx.cycle_graph(5), nx.path_graph(4)),
        nx.cycle_graph(1500),
        nx.wheel_graph(1500),
        *(
            nx.Graph(generate(each, n, 0).edges.tolist())
            for each in FAMILIES
            for n in (2, 90, 1200)
        ),
    ],
)
def test_nodes_get_places_of_their_own_and_always_the_same(graph):
    points = layout(graph).coordinates
    assert pdist(points).min() > 0.01
    assert np.array_equal(points, layout(graph).coordinates)


def test_no_nodes_and_one_node():
    assert layout(nx.empty_graph(0)).positions == {}
    assert layout(nx.empty_graph(1)).positions == {0: [0, 0]}
