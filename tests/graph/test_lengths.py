"""The least length, against NetworkX's network simplex in exact whole numbers."""

from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import pebbleplan
from pebbleplan import Instance
from pebbleplan.checker.certificate import proven_length
from pebbleplan.errors import IllegalPlanError, InputError, NoPlanError
from pebbleplan.formats import write
from tests.graph.layouts import grid_edges, hard_layouts, random_layout
from tests.oracles.rules import play, rows_of

LENGTHS = {
    "small whole numbers": lambda random, count: random.integers(1, 10, count),
    "equal": lambda random, count: np.full(count, 0.05),
    "irrational": lambda random, count: np.sqrt(random.random(count)),
    "mostly zero": lambda random, count: random.choice([0, 0, 1.5], count),
    "all zero": lambda random, count: np.zeros(count),
    "forbidding": lambda random, count: random.choice([1e-7, 3e-7, 7e-7, 1e15], count),
    "of every magnitude": lambda random, count: 10 ** random.uniform(-200, 200, count),
}
DETOUR = Instance([("A", "C"), ("A", "B"), ("B", "C")], ["A"], ["C"], lengths=[5, 1, 1.5])


def shortest_arcs(layout, lengths):
    arcs = np.concatenate([layout.edges, layout.one_way, layout.edges[:, ::-1]]).tolist()
    lengths = np.concatenate([lengths, lengths[: len(layout.edges)]]).tolist()
    return {tuple(arc): length for length, arc in sorted(zip(lengths, arcs, strict=True))[::-1]}


def least_length(layout, arcs):
    """None if no plan exists."""
    scale = max((Fraction(length).denominator for length in arcs.values()), default=1)
    matched = min(len(layout.starts), len(layout.targets))
    graph = nx.DiGraph()
    graph.add_nodes_from([("in", {"demand": -matched}), ("out", {"demand": matched})])
    graph.add_edges_from((("in", v) for v in layout.starts.tolist()), capacity=1)
    graph.add_edges_from(((v, "out") for v in layout.targets.tolist()), capacity=1)
    for (u, v), length in arcs.items():
        if u != v:
            graph.add_edge(u, v, weight=int(Fraction(length) * scale))
    try:
        return float(Fraction(nx.network_simplex(graph)[0], scale))
    except nx.NetworkXUnfeasible:
        return None


def assert_least(layout, lengths, mode):
    instance, arcs = layout.instance(lengths=lengths), shortest_arcs(layout, lengths)
    least = least_length(layout, arcs)
    if least is None:
        with pytest.raises(NoPlanError):
            pebbleplan.solve(instance, mode, allow_spare=True, by_length=True)
        return
    plan = pebbleplan.solve(instance, mode, allow_spare=True, by_length=True)
    ends = play(set(arcs), layout.starts, rows_of(plan))
    assert len(ends.keys() & set(layout.targets)) == min(map(len, layout[3:]))
    driven = sum(arcs[u, v] for u, v in plan.moves.tolist())
    assert [driven, plan.stats.length] == pytest.approx([least, least], rel=1e-9, abs=0)
    assert plan.stats.optimal
    assert plan.stats.lower_bound == plan.stats.length
    assert pebbleplan.check(instance, plan).optimal


@pytest.mark.parametrize("kind", LENGTHS)
def test_random_layouts_agree_with_networkx(kind):
    for seed in range(60):
        layout = random_layout(seed, 12 if seed < 30 else 80)
        count = len(layout.edges) + len(layout.one_way)
        lengths = LENGTHS[kind](np.random.default_rng(seed), count)
        assert_least(layout, lengths, "timed" if seed % 4 < 2 else "sequential")


@pytest.mark.parametrize("name", hard_layouts(100))
@pytest.mark.parametrize("kind", ["irrational", "mostly zero"])
def test_hard_shapes_agree_with_networkx(name, kind):
    layout = hard_layouts(400)[name]
    assert_least(layout, LENGTHS[kind](np.random.default_rng(0), len(layout.edges)), "timed")


def test_straight_lines_stand_in_for_lengths():
    layout = hard_layouts(400)["grid, spare targets"]
    points = np.random.default_rng(0).random((layout.size, 2))
    lines = np.linalg.norm(points[layout.edges[:, 0]] - points[layout.edges[:, 1]], axis=1)
    instance = layout.instance(positions=dict(enumerate(points.tolist())))
    stats = pebbleplan.solve(instance, "count", allow_spare=True, by_length=True).stats
    assert stats.length == pytest.approx(least_length(layout, shortest_arcs(layout, lines)))


def test_a_check_by_length_judges_the_length():
    direct = pebbleplan.solve(DETOUR)
    assert pebbleplan.check(DETOUR, direct).optimal
    stats = pebbleplan.check(DETOUR, direct, by_length=True)
    assert (stats.length, stats.lower_bound, stats.optimal) == (5, 2.5, False)

    detour = pebbleplan.solve(DETOUR, by_length=True)
    assert pebbleplan.check(DETOUR, detour).optimal
    stats = pebbleplan.check(DETOUR, detour, by_length=False)
    assert (stats.moves, stats.lower_bound, stats.optimal) == (2, 1, False)


def test_the_checker_refuses_a_potential_that_outruns_an_edge():
    a, c, b = 0, 5, 2  # In the order in which the edges name them, and in halves.
    assert proven_length(DETOUR.problem, np.array([a, c, b]), 0.5) == pytest.approx(2.5)
    with pytest.raises(IllegalPlanError):
        proven_length(DETOUR.problem, np.array([a, c + 1, b]), 0.5)


def test_a_tree_without_lengths_is_refused_too():
    with pytest.raises(InputError, match="neither lengths nor positions"):
        pebbleplan.solve(Instance([(0, 1)], [0], [1]), by_length=True)


def test_a_length_that_overflows_is_refused():
    ring = Instance([*grid_edges(4, 1), (3, 0)], [0], [2], lengths=[1e308] * 4)
    with pytest.raises(InputError, match="too large"):
        pebbleplan.solve(ring, by_length=True)


def test_the_commands_go_by_length(cli, tmp_path):
    source, plan = tmp_path / "roads.json", tmp_path / "plan.csv"
    write(DETOUR, source)
    assert cli("solve", source, "--output", plan).status == 0
    assert (
        "its length is 5, where the lower bound is 2.5"
        in cli("check", source, plan, "--by-length").out
    )
    assert cli("solve", source, "--by-length", "--output", plan).status == 0
    assert "legal and optimal" in cli("check", source, plan, "--by-length").out
