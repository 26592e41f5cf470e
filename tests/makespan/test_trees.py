"""The method for forests, through the library. Any notice means that it has had to give way."""

import gc
import itertools
import subprocess
import sys
import tracemalloc
from random import Random
from types import SimpleNamespace

import numpy as np
import pytest

import pebbleplan
from pebbleplan.graph.routing import route
from pebbleplan.model.plan import Chunk
from pebbleplan.search import budget
from pebbleplan.search.makespan.bounds import quick_bound
from pebbleplan.search.makespan.network import build_network
from pebbleplan.search.makespan.trees import search
from pebbleplan.search.makespan.trees.ascent import Ascent
from pebbleplan.search.makespan.trees.cut import cut_through
from pebbleplan.search.makespan.trees.merge import Trial
from pebbleplan.search.makespan.trees.playback import Playback
from pebbleplan.search.makespan.trees.quick import quick_bound_on_forest
from pebbleplan.search.makespan.trees.skeleton import skeleton_of
from pebbleplan.search.makespan.trees.turns import take_turns
from tests.graph.layouts import Layout
from tests.makespan.shapes import FORESTS, NO_LANES, layout_of, random_forest
from tests.oracles.makespan import fits_in, is_prompt, proves, replay

MAZE = layout_of(pebbleplan.generate("maze", 3000, 1500, seed=1))
"""It needs more levels of pairs than the first ascents have."""


def checked(layout, **options):
    """The plan's stats, its moves with their steps, and its certificate, all confirmed."""
    plan = pebbleplan.stream(layout.instance(), "min-makespan", **options).collect()
    stats, moves = plan.stats, np.column_stack([plan.steps, plan.moves]).tolist()
    costs = replay(*(array.tolist() for array in layout[1:]), moves)
    assert costs == (stats.moves, stats.makespan, stats.sum_of_costs)
    assert proves(plan.certificate, stats.lower_bound, *layout)
    return stats, moves, plan.certificate


@pytest.mark.parametrize("shape", FORESTS)
@pytest.mark.parametrize(
    ("most_nodes", "count"),
    [(8, 30), (40, 30), (400, 3), pytest.param(150, 200, marks=pytest.mark.full)],
)
def test_against_the_flow_through_time(shape, most_nodes, count, caplog):
    for seed in range(count):
        layout = random_forest(Random(seed), shape, most_nodes)
        stats, moves, _ = checked(layout)
        assert stats.optimal and is_prompt(moves), seed
        assert stats.makespan == 0 or not fits_in(stats.makespan - 1, *layout), seed
    assert not caplog.text


@pytest.mark.parametrize("family", ["uniform", "balanced", "maze", "warehouse", "star", "path"])
def test_a_large_tree_is_proven_with_few_detours_and_little_waiting(family, caplog):
    tree = pebbleplan.generate(family, 30_000, 3000, seed=2)
    least, timed = (pebbleplan.solve(tree, mode).stats for mode in ("min-makespan", "timed"))
    assert least.optimal and least.makespan <= timed.makespan and not caplog.text
    assert least.moves < 1.05 * timed.moves and least.sum_of_costs <= timed.sum_of_costs


@pytest.mark.parametrize("shape", FORESTS)
def test_the_quick_bound_is_proven_and_without_lanes_that_of_any_graph(shape):
    for seed in range(40):
        layout = random_forest(Random(seed), shape, 40)
        problem = layout.instance().problem
        steps, pairs = quick_bound_on_forest(problem, route(problem, False).graph)
        pairs[:, 0] = problem.ids.values[pairs[:, 0]]
        assert proves(pairs, steps, *layout), seed
        assert len(problem.one_way) or steps == quick_bound(problem, build_network(problem)).steps


def test_blocks_that_are_made_again_give_the_same_plan_and_cut():
    problem = MAZE.instance().problem
    skeleton = skeleton_of(problem, route(problem, False).graph)
    ample, least = budget.Budget(None, 2**30, lambda: None), checked(MAZE)[0].makespan

    def outcome(room):
        failed, passed = (Ascent(skeleton, Trial(t, 8), room, ample) for t in (least - 1, least))
        moves, steps = Chunk.join(Playback(skeleton, take_turns(passed, ample)))
        blocks = len(list(passed.descend(len(skeleton.junctions), ample)))
        cut = cut_through(failed, ample).certificate
        return blocks, moves.tolist(), steps.tolist(), cut.tolist()

    whole, in_blocks = outcome(10**6), outcome(1)
    assert whole[0] == 1 and in_blocks[0] > 10 and whole[1:] == in_blocks[1:]


@pytest.mark.full
def test_a_long_plan_streams_in_little_memory():
    """Pebbles from a comb's first teeth go to its last ones, so no corridor can be contracted."""
    spine, teeth = np.arange(7000), 7000 + np.arange(7000)
    edges = np.column_stack([[*spine[:-1], *spine], [*spine[1:], *teeth]])
    comb = pebbleplan.Instance(edges, teeth[:3500], teeth[3500:])
    pebbleplan.solve(MAZE.instance(), "min-makespan")
    tracemalloc.start()
    try:
        plan = pebbleplan.stream(comb, "min-makespan")
        moves = sum(len(steps) for _, steps in plan)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert plan.stats.optimal and moves == plan.stats.moves > 12_000_000
    assert peak < 6 * moves


def test_wherever_the_time_runs_out_the_plan_is_legal_and_the_bound_true(monkeypatch):
    tree = layout_of(pebbleplan.generate("uniform", 600, 300, seed=1))
    least, timed = checked(tree), pebbleplan.solve(tree.instance(), "timed").stats
    monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=itertools.count().__next__))
    found = [checked(tree, time_limit=readings) for readings in (*range(30), 1e6)]
    spans = {stats.makespan for stats, _, _ in found}
    assert found[0][0].sum_of_costs == timed.sum_of_costs and found[0][0].lower_bound > 0
    assert min(spans) == least[0].makespan and max(spans) == timed.makespan and len(spans) > 2
    assert found[-1][1:] == least[1:]


def test_progress_closes_in_from_both_sides_and_can_cancel():
    reports = []
    least = checked(MAZE, progress=lambda *bounds: reports.append(bounds))[0].makespan
    lower, upper = map(list, zip(*reports, strict=True))
    assert lower == sorted(lower) and upper == sorted(upper, reverse=True)
    assert lower[0] > 0 and upper[0] > least and reports[-1] == (least, least)
    for calls in (0, len(reports) // 2, len(reports) - 1):
        left = iter(range(calls, -1, -1))
        with pytest.raises(ZeroDivisionError):
            checked(MAZE, progress=lambda lower, upper, left=left: 1 / next(left))


def test_without_memory_the_timed_plan_comes_with_a_bound_and_a_notice(monkeypatch, caplog):
    monkeypatch.setenv("PEBBLEPLAN_MAX_SEARCH_BYTES", "1000")
    stats, timed = checked(MAZE)[0], pebbleplan.solve(MAZE.instance(), "timed").stats
    assert 0 < stats.lower_bound < stats.makespan == timed.makespan
    assert caplog.text.count("PEBBLEPLAN_MAX_SEARCH_BYTES") == 1


@pytest.mark.parametrize("time_limit", [None, 0])
def test_a_search_leaves_nothing_for_the_collector(time_limit):
    found = route(MAZE.instance().problem, False)
    search.least_makespan_on_forest(found, time_limit)
    gc.collect()
    gc.disable()
    try:
        search.least_makespan_on_forest(found, time_limit)
        assert gc.collect() == 0
    finally:
        gc.enable()


def refuse(found):
    raise pebbleplan.IllegalPlanError("No plan.")


@pytest.mark.parametrize(
    "spoil",
    [
        lambda found: found._replace(chunks=[]),
        lambda found: found._replace(certificate=found.certificate[1:]),
        refuse,
    ],
)
def test_the_general_search_takes_over_from_a_fault(monkeypatch, caplog, spoil):
    door = Layout(
        5, np.array([(0, 2), (1, 2), (2, 3), (2, 4)]), NO_LANES, *np.array([[0, 1], [3, 4]])
    )
    sound = search.least_makespan_on_forest
    monkeypatch.setattr(search, "least_makespan_on_forest", lambda *given: spoil(sound(*given)))
    stats = checked(door, time_limit=1e6)[0]
    assert stats.optimal and stats.makespan == 3 and "general search takes over" in caplog.text


def test_a_tree_does_not_load_the_general_search():
    script = """
import sys, pebbleplan
assert pebbleplan.solve(pebbleplan.generate("uniform", 99, 30), "min-makespan").stats.optimal
assert not [name for name in sys.modules if ".sparse." in name or ".crowd." in name]
"""
    subprocess.run([sys.executable, "-c", script], check=True)
