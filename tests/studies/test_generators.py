import sys
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy.stats import chisquare

from benchmarks.harness import peak_memory
from pebbleplan import InputError, LimitError, generate
from pebbleplan.studies.recipes import FAMILIES


def graph_of(instance):
    graph = nx.Graph(instance.edges.tolist())
    graph.add_nodes_from(instance.nodes.tolist())
    return graph


def contents(instance):
    return instance.edges.tolist(), instance.starts.tolist(), instance.targets.tolist()


@pytest.mark.parametrize("family", FAMILIES)
def test_every_size_gives_a_tree_of_exactly_that_size(family):
    for nodes in [*range(1, 70), 1001]:
        instance = generate(family, nodes, nodes // 2, seed=nodes)
        assert len(instance.nodes) == len(instance.edges) + 1 == nodes
        assert nx.is_tree(graph_of(instance))
        assert len(set(instance.starts)) == len(set(instance.targets)) == nodes // 2


@pytest.mark.parametrize("family", FAMILIES)
def test_the_seed_alone_decides(family):
    first, again, other = (contents(generate(family, 200, 40, seed)) for seed in (5, 5, 6))
    assert first == again
    assert (first == other) == (family == "corridor")


def test_stored_recipes_still_give_their_instances():
    assert contents(generate("uniform", 6, 2, seed=1)) == (
        [[4, 3], [1, 5], [0, 5], [5, 2], [2, 3]],
        [0, 2],
        [4, 5],
    )
    assert (
        " ".join(generate("maze", 15, 0, seed=1).nodes)
        == "0,0 0,1 0,2 1,2 2,2 2,3 2,4 1,4 0,4 3,4 4,4 4,3 4,2 4,1 4,0"
    )


def test_all_labelled_trees_are_equally_likely():
    drawn = (generate("uniform", 5, 0, seed).edges.tolist() for seed in range(5000))
    counts = Counter(frozenset(map(frozenset, edges)) for edges in drawn)
    assert len(counts) == 5**3
    assert chisquare(list(counts.values())).pvalue > 0.001


def test_starts_and_targets_are_uniform_and_independent():
    drawn = (generate("path", 4, 2, seed) for seed in range(1500))
    counts = Counter((frozenset(each.starts), frozenset(each.targets)) for each in drawn)
    assert len(counts) == 6 * 6
    assert chisquare(list(counts.values())).pvalue > 0.001


@pytest.mark.parametrize(
    ("family", "shape"),
    [
        ("path", nx.path_graph(15)),
        ("star", nx.star_graph(14)),
        ("balanced", nx.balanced_tree(2, 3)),
    ],
)
def test_shapes(family, shape):
    assert nx.is_isomorphic(graph_of(generate(family, 15, 0)), shape)


@pytest.mark.parametrize("family", ["maze", "warehouse"])
def test_cells_are_joined_exactly_where_they_touch(family):
    for nodes in *range(2, 40), 500:
        graph = graph_of(generate(family, nodes, 0))
        cell = {id: np.array(id.split(","), int) for id in graph}
        for id, (x, y) in cell.items():
            around = {f"{x + 1},{y}", f"{x - 1},{y}", f"{x},{y + 1}", f"{x},{y - 1}"}
            assert set(graph[id]) == around & cell.keys()


@pytest.mark.parametrize(
    ("recipe", "cause"),
    [
        (("ring", 5, 1), "no family 'ring'"),
        (("path", 0, 0), "nodes is 0"),
        (("path", 5.5, 1), "nodes is 5.5"),
        (("path", 5, 6), "6 pebbles do not fit"),
        (("path", 5, 1, -1), "seed is -1"),
    ],
)
def test_bad_recipes_are_refused(recipe, cause):
    with pytest.raises(InputError, match=cause):
        generate(*recipe)


def test_a_huge_recipe_is_refused_before_any_work():
    with pytest.raises(LimitError, match="PEBBLEPLAN_MAX_NODES"):
        generate("uniform", 10**12, 1)


@pytest.mark.full
def test_ten_million_nodes_fit_well_inside_two_gibibytes():
    script = "import pebbleplan; pebbleplan.generate('uniform', 10**7, 5 * 10**6)"
    _, peak = peak_memory([sys.executable, "-c", script])
    assert peak < 1.3 * 2**30
