"""The steps that several solvers share, each against a plain twin."""

import networkx as nx
import numpy as np

from pebbleplan.graph.adjacency import successors
from pebbleplan.graph.breadth_first import FAR, distances
from pebbleplan.graph.cycles import cancel_cycles
from pebbleplan.graph.handover import hand_over
from pebbleplan.model.plan import Chunk
from tests.graph.layouts import random_layout


def random_graphs():
    """A problem, its adjacency lists, and their arcs."""
    for seed in range(60):
        problem = random_layout(seed, 40).instance().problem
        graph = successors(problem)
        tails = np.repeat(np.arange(problem.size), np.diff(graph.first))
        yield problem, graph, np.column_stack([tails, graph.neighbour])


def test_distances_agree_with_networkx():
    for problem, graph, arcs in random_graphs():
        twin = nx.DiGraph([*arcs.tolist(), *(("source", v) for v in problem.starts.tolist())])
        twin.add_node("source")
        steps = nx.shortest_path_length(twin, "source")
        expected = [steps.get(v, FAR + 1) - 1 for v in range(problem.size)]
        assert distances(graph, problem.starts).tolist() == expected


def test_cancelling_keeps_each_balance_and_leaves_no_cycle():
    for problem, graph, arcs in random_graphs():
        before = np.random.default_rng(1).integers(4, size=len(arcs))
        flow = before.copy()
        place = np.argsort(cancel_cycles(graph, flow))
        assert ((flow >= 0) & (flow <= before)).all()
        left, entered = (np.bincount(ends, before - flow, problem.size) for ends in arcs.T)
        assert (left == entered).all()
        tails, heads = arcs[flow > 0].T
        assert (place[heads] < place[tails]).all()


def test_a_spare_takes_over_a_trip_and_so_does_the_pebble_that_it_relieves():
    """The trips are 1, 2, 3 and 0, 1, 4. The spare on 2 leaves the pebble on 1 in the way."""
    plan = Chunk(np.array([[0, 1], [1, 2], [2, 3], [1, 4]], np.int32), np.array([0, 0, 1, 1]))
    moves, steps = hand_over(5, np.array([0, 1, 2], np.int32), plan)
    assert (moves.tolist(), steps.tolist()) == ([[2, 3], [1, 4]], [1, 1])
