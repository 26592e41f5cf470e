"""The choice of spares on a forest, against a minimum-cost flow that shares no code with it."""

import networkx as nx
import numpy as np
import pytest

import pebbleplan


def least_cost(edges, lengths, size, starts, targets):
    fewer, more = sorted([starts.tolist(), targets.tolist()], key=len)
    graph = nx.DiGraph()
    graph.add_nodes_from(range(size))
    graph.add_nodes_from(fewer, demand=-1)
    graph.add_node("sink", demand=len(fewer))
    graph.add_edges_from(((v, "sink") for v in more), capacity=1)
    for (u, v), length in zip(edges.tolist(), lengths.tolist(), strict=True):
        graph.add_edges_from([(u, v), (v, u)], weight=length)
    try:
        return nx.min_cost_flow_cost(graph)
    except nx.NetworkXUnfeasible:
        return None


@pytest.mark.parametrize("by_length", [False, True])
@pytest.mark.parametrize(("most_nodes", "count"), [(12, 200), (400, 30)])
def test_the_spares_are_chosen_best(most_nodes, count, by_length):
    for seed in range(count):
        random = np.random.default_rng(seed)
        size = int(random.integers(2, most_nodes))
        child = np.arange(1, size)
        parent = random.integers(np.maximum(child - random.choice([1, 3, size]), 0), child)
        edges = np.column_stack([parent // random.choice([1, 1, 50]), child])[: size - 1 - seed % 2]
        lengths = random.integers(5, size=len(edges)) if by_length else np.ones(len(edges), int)
        drift = random.choice([0, 1]) * np.arange(size) / size
        starts, targets = (
            np.argsort(random.random(size) + sign * drift)[: random.integers(size + 1)]
            for sign in (1, -1)
        )
        instance = pebbleplan.Instance(edges, starts, targets, nodes=range(size), lengths=lengths)
        expected = least_cost(edges, lengths, size, starts, targets)
        if expected is None:
            with pytest.raises(pebbleplan.NoPlanError):
                pebbleplan.solve(instance, allow_spare=True, by_length=by_length)
            continue
        plan = pebbleplan.solve(instance, allow_spare=True, by_length=by_length)
        assert pebbleplan.check(instance, plan, allow_spare=True).length == expected
        assert plan.stats.optimal
